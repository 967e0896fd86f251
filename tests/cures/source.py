"""The library's messages, read from its syntax trees, wherever they stand.

A message is often put together from names and from what functions return. So an expression is
traced to all the texts that it may hold, with {} for each value that is filled in.
"""

import ast
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pdrawdown

ROOT = Path(pdrawdown.__file__).parent
PASSED_ON = "<an error's cure>"
_PARTS = ["code", "cause", "cure"]


class Message(NamedTuple):
    place: str
    codes: set[str]
    causes: set[str]
    cures: set[str]


class _Item(NamedTuple):
    """One of the values that an expression is unpacked into."""

    whole: ast.AST
    place: int


def _name(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", None)


def _own_nodes(scope):
    for node in ast.iter_child_nodes(scope):
        yield node
        if not isinstance(node, ast.FunctionDef):
            yield from _own_nodes(node)


class Source:
    def __init__(self, modules):
        self.calls, self.functions = defaultdict(list), defaultdict(list)
        self.assigned, self.constants = defaultdict(list), defaultdict(list)
        self.scopes, self.files = {}, {}
        for file, text in modules.items():
            self._index(ast.parse(text), file)

    @classmethod
    def of_library(cls):
        return cls({path.relative_to(ROOT): path.read_text("utf-8") for path in ROOT.rglob("*.py")})

    def _index(self, scope, file):
        for node in _own_nodes(scope):
            self.scopes[node], self.files[node] = scope, file
            match node:
                case ast.FunctionDef():
                    self.functions[node.name].append(node)
                    self._index(node, file)
                case ast.Call():
                    self.calls[_name(node)].append(node)
                case ast.Assign(targets=[target]):
                    self._assign(scope, target, node.value)
                case ast.AugAssign() | ast.AnnAssign() | ast.NamedExpr() if node.value:
                    self._assign(scope, node.target, node.value)
                case ast.For() | ast.comprehension():
                    self._assign(scope, node.target, node.iter)

    def _assign(self, scope, target, value):
        if isinstance(target, ast.Name):
            self.assigned[scope, target.id].append(value)
            if isinstance(scope, ast.Module):
                self.constants[target.id].append(value)
        elif isinstance(target, ast.Tuple):
            for place, part in enumerate(target.elts):
                self._assign(scope, part, _Item(value, place))

    def _values(self, node):
        """Return what a name is set to: in its function, by callers, or in any module."""
        scope = self.scopes[node]
        while isinstance(scope, ast.FunctionDef):
            found = self.assigned[scope, node.id] + self._passed(scope, node.id)
            if found:
                return found
            scope = self.scopes[scope]
        return self.assigned[scope, node.id] or self.constants[node.id]

    def _passed(self, function, name):
        ordered = [each.arg for each in function.args.args if each.arg not in ("self", "cls")]
        found = []
        if len(self.functions[function.name]) == 1:
            for call in self.calls[function.name]:
                given = dict(zip(ordered, call.args)) | {k.arg: k.value for k in call.keywords}
                found += [given[name]] if name in given else []
        return found

    def _origins(self, node):
        match node:
            case _Item(whole, place):
                tuples = [n for n in self._trace(whole, ast.Tuple) if isinstance(n, ast.Tuple)]
                return [each for n in tuples for each in n.elts[place : place + 1]] or [whole]
            case ast.Name():
                return self._values(node)
            case ast.IfExp():
                return [node.body, node.orelse]
            case ast.BinOp():
                return [node.left, node.right]
            case ast.BoolOp() | ast.JoinedStr():
                return node.values
            case ast.FormattedValue() | ast.Subscript() | ast.NamedExpr() | ast.Starred():
                return [node.value]
            case ast.Dict():
                return [*filter(None, node.keys), *node.values]
            case ast.List() | ast.Tuple():
                return node.elts
            case ast.GeneratorExp() | ast.ListComp():
                return [node.elt]
            case ast.Call(func=ast.Attribute(attr="join" | "format" | "items" | "get" | "values")):
                return [node.func.value, *node.args]
            case ast.Call() if len(found := self.functions[_name(node)]) == 1:
                returns = (each for each in _own_nodes(found[0]) if isinstance(each, ast.Return))
                return [each.value for each in returns if each.value]
        return []

    def _trace(self, node, stop=()):
        seen, waiting = {}, [node]
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen[node] = None
                waiting += [] if isinstance(node, stop) else self._origins(node)
        return list(seen)

    def _texts(self, expression):
        texts, nodes = set(), self._trace(expression)
        pieces = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in nodes:
            match node:
                case ast.Constant(value=str(text)) if node not in pieces:
                    texts.add(text)
                case ast.JoinedStr(values=parts):
                    texts.add("".join(p.value if type(p) is ast.Constant else "{}" for p in parts))
                case ast.Attribute(attr="cure"):
                    texts.add(PASSED_ON)
        return texts

    def _spread(self, arguments):
        """Return each list of arguments that a call may have, once any starred one is unpacked."""
        if not arguments or not isinstance(arguments[-1], ast.Starred):
            return [arguments]
        tuples = [n for n in self._trace(arguments[-1], ast.Tuple) if isinstance(n, ast.Tuple)]
        return [arguments[:-1] + each.elts for each in tuples] or [arguments[:-1]]

    def messages(self, name, parts=_PARTS):
        """Return a message for each call of a function or class, whose arguments are `parts`."""
        found = []
        for call in self.calls[name]:
            if getattr(getattr(call.func, "value", None), "id", None) == "warnings":
                continue
            for arguments in self._spread(call.args):
                given = dict(zip(parts, arguments)) | {k.arg: k.value for k in call.keywords}
                texts = (self._texts(given[part]) if part in given else set() for part in _PARTS)
                found.append(Message(f"{self.files[call]}:{call.lineno}", *texts))
        return found
