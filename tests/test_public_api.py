"""Pins what users may rely on. Add lines to public_api.txt; never change or remove one."""

import ast
import inspect
from pathlib import Path

import pdrawdown
from pdrawdown import datasets, distribution, errors, models, theory

PINNED = Path(__file__).with_name("public_api.txt")
MODULES = (pdrawdown, datasets, distribution, errors, models, theory)
# Users get these from methods, and never build them.
RESULTS = "Allocation WalkForward BandBacktest FittedModel Drawdown Distribution Coefficient"
# A package may import those before it, and the small modules at the top level.
LAYERS = (
    *("_inputs", "_history", "_plotting", "distribution", "_portfolio", "models", "theory"),
    *("_report", "_accessor"),
)


def signature(function):
    full = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in full.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def members(name, cls):
    built = not any(word in name for word in RESULTS.split()) and not issubclass(cls, Exception)
    yield name + (signature(cls) if built and not inspect.isabstract(cls) else "")
    found = dict.fromkeys(getattr(cls, "__dataclass_fields__", ()))
    for base in reversed(cls.__mro__):
        found |= vars(base) if base.__module__.startswith("pdrawdown") else {}
    for member, value in sorted(found.items()):
        if not member.startswith("_") or member == "__call__":
            method = inspect.isroutine(value)
            yield f"{name}.{member}" + (signature(getattr(cls, member)) if method else "")


def public_api():
    seen = []
    for module in MODULES:
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value) and value not in seen:
                yield from members(full, value)
            else:
                yield full + (signature(value) if inspect.isfunction(value) else "")
            seen.append(value)


def test_the_public_names_and_signatures_are_those_pinned():
    assert set(public_api()) == set(PINNED.read_text().splitlines())


def test_every_public_method_has_an_example():
    for module in MODULES:
        for value in (getattr(module, name) for name in module.__all__):
            found = inspect.getmembers(value) if inspect.isclass(value) else [("itself", value)]
            for name, each in found:
                if inspect.isfunction(each) and not name.startswith("_"):
                    assert ">>>" in each.__doc__, each


def imports(node):
    if isinstance(node, ast.ImportFrom):
        yield node
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_imports_point_one_way():
    for rank, layer in enumerate(LAYERS):
        for file in (Path(pdrawdown.__file__).parent / layer).glob("*.py"):
            for line in imports(ast.parse(file.read_text(encoding="utf-8"))):
                package = (line.module or line.names[0].name).split(".")[0]
                assert line.level < 2 or package not in LAYERS[rank + 1 :], (file, package)
