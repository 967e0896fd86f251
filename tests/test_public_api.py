"""Pins what users may rely on. Each public_api*.txt lists a release's API, and is never edited."""

import ast
import inspect
from importlib.util import find_spec
from pathlib import Path

import pytest

import pdrawdown
from pdrawdown import datasets, distribution, errors, models, rules, theory

PINNED = sorted(Path(__file__).parent.glob("public_api*.txt"))
MODULES = (pdrawdown, datasets, distribution, errors, models, rules, theory)
MODULES += (pdrawdown.skfolio,) if find_spec("skfolio") else ()
# Users get these from methods, and never build them.
RESULTS = (
    "Allocation WalkForward BandBacktest FittedModel Drawdown Distribution Coefficient Forecast"
    " Control Account"
)
# A package may import those before it, and the small modules at the top level.
LAYERS = (
    *("_dates", "_time", "_inputs", "_checks", "_files", "_history", "_plotting", "distribution"),
    *(
        "_optimiser",
        "_portfolio",
        "rules",
        "models",
        "_scenarios",
        "theory",
        "_report",
        "_accessor",
    ),
)


def signature(function):
    full = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in full.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def members(name, cls):
    built = not any(word in name for word in RESULTS.split()) and not issubclass(cls, Exception)
    built = built or name.endswith("Optimization")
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


def parameters(line):
    """Return a line's name, and the (name, default) of its positional and keyword parameters."""
    name, bracket, rest = line.partition("(")
    if not bracket:
        return name, None
    text = f"def f({rest}: pass".replace("<factory>", "factory")
    found = ast.parse(text).body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults

    def pairs(arguments, defaults):
        return [
            (each.arg, value and ast.unparse(value)) for each, value in zip(arguments, defaults)
        ]

    stars = bool(found.vararg), bool(found.kwarg)
    return name, (pairs(found.args, defaults), pairs(found.kwonlyargs, found.kw_defaults), stars)


def is_compatible(released, current):
    """Tell whether every call that suited the released parameters means the same today."""
    if released is None or current is None:
        return released == current
    (positional, keywords, stars), (now_positional, now_keywords, now_stars) = released, current
    later = {*now_positional[len(positional) :], *now_keywords}
    return (
        len(now_positional) >= len(positional)
        and all(
            now == then or (now[0], None) == then for then, now in zip(positional, now_positional)
        )
        and later >= set(keywords)
        and all(default is not None for _, default in later - set(keywords))
        and all(now >= then for then, now in zip(stars, now_stars))
    )


@pytest.mark.parametrize("pinned", PINNED, ids=[file.stem for file in PINNED])
def test_every_released_name_and_call_still_works(pinned):
    current, lines = dict(map(parameters, public_api())), pinned.read_text().splitlines()
    installed = (line for line in lines if find_spec("skfolio") or ".skfolio." not in line)
    released = dict(map(parameters, installed))
    assert released.keys() - current.keys() == set()
    assert [name for name in released if not is_compatible(released[name], current[name])] == []


@pytest.mark.parametrize(
    ("current", "compatible"),
    [
        ("f(a, b=1, *, c=2, d=3)", True),
        ("f(a, b=1, d=3, *, c=2)", True),
        ("f(a=0, b=1, *, c=2)", True),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, d=3, b=1, *, c=2)", False),
        ("f(a, b=1, *, c=2, d)", False),
        ("f(a, b=1)", False),
        ("f(x, b=1, *, c=2)", False),
        ("f", False),
    ],
)
def test_what_counts_as_compatible(current, compatible):
    assert is_compatible(parameters("f(a, b=1, *, c=2)")[1], parameters(current)[1]) == compatible


def test_every_public_method_has_an_example():
    for module in MODULES:
        for value in (getattr(module, name) for name in module.__all__):
            found = inspect.getmembers(value) if inspect.isclass(value) else [("itself", value)]
            for name, each in found:
                ours = inspect.isfunction(each) and each.__module__.startswith("pdrawdown")
                if ours and not name.startswith("_"):
                    assert ">>>" in inspect.getdoc(each), each


def test_imports_point_one_way():
    for rank, layer in enumerate(LAYERS):
        for file in (Path(pdrawdown.__file__).parent / layer).glob("*.py"):
            nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
            for line in (node for node in nodes if isinstance(node, ast.ImportFrom)):
                package = (line.module or line.names[0].name).split(".")[0]
                assert line.level < 2 or package not in LAYERS[rank + 1 :], (file, package)


def test_the_report_uses_no_private_part_of_anything():
    for file in (Path(pdrawdown.__file__).parent / "_report").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                public = node.attr.endswith("__") or node.attr == "_replace"  # A named tuple's.
                assert ast.unparse(node.value) == "self" or public, file
