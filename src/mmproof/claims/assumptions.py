"""`assume`, and the reading of its calls from the source, so that what is printed is what runs."""

import ast
import inspect
import linecache
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple


class Unmet(BaseException):
    """An assumption does not hold: the case does not count, or the action is not enabled."""


def assume(condition: object, sentence: str = "") -> None:
    """Go on only if `condition` holds.

    The sentence is printed with every verdict that rests on the call. It is a literal, or an
    f-string of the module's constants. Without one, the condition is printed as it is written.
    """
    if not condition:
        raise Unmet


class _Call(NamedTuple):
    text: str
    is_worded: bool


def assumed_by(function: Callable[..., Any]) -> list[str]:
    """What a claim's function assumes, itself or through its helpers."""
    return [call.text for call in _Reader().calls(function)]


def assumed_by_model(model: type) -> tuple[str, ...]:
    """What the first state assumes, and what the actions assume in so many words.

    A bare `assume` in an action only says when the action is enabled.
    """
    calls = list(_Reader(model).calls(inspect.getattr_static(model, "initial")))
    reader = _Reader(model)
    for _, member in inspect.getmembers(model, _is_action):
        calls += [call for call in reader.calls(member) if call.is_worded]
    return tuple(call.text for call in calls)


class _Reader:
    """Follows every name that may lead to an `assume`. To print one too many is the safe error."""

    def __init__(self, model: type[Any] | None = None) -> None:
        self._lineage = model.__mro__ if model else ()
        self._seen: set[FunctionType] = set()

    def calls(self, value: object) -> Iterator[_Call]:
        if isinstance(value, FunctionType):
            yield from self._in_function(value)
        for part in _parts(value):
            yield from self.calls(part)

    def _in_function(self, function: FunctionType) -> Iterator[_Call]:
        if function in self._seen or not _may_assume(function):
            return
        self._seen.add(function)
        definitions = _definitions(function.__code__)
        if not definitions:
            yield _Call(f"Whatever {function.__name__} assumes: its source cannot be read.", False)
        for definition in definitions:
            names = _names(function, definition)
            body = definition.body if isinstance(definition.body, list) else [definition.body]
            for node in (*body, *definition.args.defaults):
                yield from self._in_node(node, function, names)

    def _in_node(
        self, node: ast.AST, function: FunctionType, names: dict[str, Any]
    ) -> Iterator[_Call]:
        if isinstance(node, ast.Call) and _value(node.func, names) is assume:
            arguments = (*node.args, *(keyword.value for keyword in node.keywords))
            for argument in arguments:
                yield from self._in_node(argument, function, names)
            yield _worded(node, function)
            return
        if _value(node, names) is assume:
            yield _Call(f"Whatever {function.__name__} hands to `assume`.", False)
        yield from self.calls(_value(node, names))
        for child in ast.iter_child_nodes(node):
            yield from self._in_node(child, function, names)
        if isinstance(node, ast.Attribute):
            yield from self.calls(self._methods(node, function, names))

    def _methods(
        self, node: ast.Attribute, function: FunctionType, names: dict[str, Any]
    ) -> tuple[object, ...]:
        """What an attribute may be: the model's own, or that of any class in sight."""
        owner = ast.unparse(node.value)
        if self._lineage and owner in ("self", "super()"):
            found = [vars(each)[node.attr] for each in self._lineage if node.attr in vars(each)]
            below = found.index(function) + 1 if owner != "self" and function in found else 0
            return tuple(found[below : below + 1] if owner == "self" or below else found)
        classes = (each for each in names.values() if isinstance(each, type))
        members = (inspect.getattr_static(each, node.attr, None) for each in classes)
        return tuple(member for member in members if not _is_action(member))


def _is_action(member: object) -> bool:
    return isinstance(member, FunctionType) and "is_action" in vars(member)


def _parts(value: object) -> tuple[object, ...]:
    """What may be called by way of a value that is no plain function."""
    if isinstance(value, tuple | list):
        return tuple(value)
    if isinstance(value, property):
        return (value.fget,)
    if isinstance(value, partial):
        return (value.func, *value.args)
    if isinstance(value, type | ModuleType):
        return ()
    # A method, a cached function, or a claim whose function another claim calls.
    wrapped = (getattr(value, name, None) for name in ("__func__", "__wrapped__", "function"))
    return tuple(each for each in wrapped if isinstance(each, FunctionType))


def _may_assume(function: FunctionType) -> bool:
    """The layers below the claims cannot import `assume`."""
    return not (function.__module__ or "").startswith(
        ("mmproof.policies.", "mmproof.machine.", "mmproof.cint", "namedtuple_", "collections")
    )


def _definitions(code: CodeType) -> list[ast.FunctionDef | ast.Lambda]:
    """More than one only where lambdas share a line."""
    return _by_line("".join(linecache.getlines(code.co_filename))).get(code.co_firstlineno, [])


@cache
def _by_line(source: str) -> dict[int, list[ast.FunctionDef | ast.Lambda]]:
    found: dict[int, list[ast.FunctionDef | ast.Lambda]] = {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = (*getattr(node, "decorator_list", ()), node)[0]
            found.setdefault(first.lineno, []).append(node)
    return found


def _names(function: FunctionType, definition: ast.AST) -> dict[str, Any]:
    """The globals and the closure, less what the function's own variables hide."""
    code = function.__code__
    own = {*code.co_varnames, *code.co_cellvars}
    names = {name: value for name, value in function.__globals__.items() if name not in own}
    for node in ast.walk(definition):
        if isinstance(node, ast.ImportFrom):
            names |= {it.asname or it.name: assume for it in node.names if it.name == "assume"}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            names[name] = cell.cell_contents
    return names


def _value(node: ast.AST, names: dict[str, Any]) -> object:
    if isinstance(node, ast.Attribute):
        owner = _value(node.value, names)
        return getattr(owner, node.attr, None) if isinstance(owner, ModuleType) else None
    return names.get(node.id) if isinstance(node, ast.Name) else None


def _worded(call: ast.Call, function: FunctionType) -> _Call:
    given = dict(zip(("condition", "sentence"), call.args, strict=False))
    given |= {keyword.arg or "": keyword.value for keyword in call.keywords}
    if "sentence" in given:
        # A sentence that needs the function's variables has no one wording.
        with suppress(Exception):
            code = compile(ast.Expression(given["sentence"]), "", "eval")
            if sentence := str(eval(code, _names(function, call))).strip():
                return _Call(sentence, is_worded=True)
    condition = ast.unparse(given.get("condition", call))
    return _Call(f"`{condition}`.", is_worded="sentence" in given)
