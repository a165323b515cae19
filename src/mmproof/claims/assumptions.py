"""`assume`, and the reading of its calls from the source, so that what is printed is what runs."""

import ast
import inspect
import linecache
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FrameType, FunctionType, GeneratorType, ModuleType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from mmproof.cint import U32, U64, Range
from mmproof.errors import ClaimError


class Unmet(BaseException):
    """An assumption does not hold: the case does not count, or the action is not enabled."""


def assume(condition: object, sentence: str = "") -> None:
    """Go on only if `condition` holds.

    The sentence is printed with every verdict that rests on the call. It is a literal, or an
    f-string of the module's constants. Without one, the condition is printed as it is written.
    """
    if type(condition) is not bool:
        _refuse_slip(condition, caller=sys._getframe(1))
    if not condition:
        raise Unmet


def _refuse_slip(condition: object, caller: FrameType) -> None:
    """Python would take these for false or true, whatever their author meant to test."""
    if condition is None:
        slip = "None; is a `return` missing?"
    elif type(condition) is GeneratorType:
        slip = "a generator; is all() missing?"
    elif type(condition) is tuple and condition and all(type(it) is bool for it in condition):
        slip = "a tuple of conditions; is there a stray comma?"
    else:
        return
    place = f"{Path(caller.f_code.co_filename).name}:{caller.f_lineno}"
    raise ClaimError(f"{place}: assume is given {slip}")


class _Call(NamedTuple):
    text: str
    is_worded: bool


def assumed_by(function: Callable[..., Any]) -> list[str]:
    """What a claim's function assumes, itself or through its helpers."""
    return [call.text for call in _calls(function, (), set())]


def ranges_of(function: Callable[..., Any]) -> list[str]:
    """The declared ranges of a function's numbers, where they are not simply a C type's."""
    named: dict[Range, dict[str, None]] = {}
    for name, annotation in get_type_hints(function, include_extras=True).items():
        for part in get_args(annotation) if get_origin(annotation) is tuple else (annotation,):
            declared = [each for each in get_args(part) if isinstance(each, Range)]
            if declared and part not in (U32, U64):
                named.setdefault(declared[-1], {})[f"`{name}`"] = None
    return [
        f"{', '.join(names)}: {_number(each.low)} to {_number(each.high)}."
        for each, names in named.items()
    ]


def _number(value: int) -> str:
    bits = (value + 2).bit_length() - 1
    short = 2**bits - value
    if bits < 20 or short < 0:
        return f"{value:,}"
    return f"2^{bits} - {short}" if short else f"2^{bits}"


def assumed_by_model(model: type) -> tuple[str, ...]:
    """What the first state assumes, and what the actions assume in so many words.

    A bare `assume` in an action only says when the action is enabled.
    """
    actions = [member for _, member in inspect.getmembers(model, _is_action)]
    calls = list(_calls(_members(model.__mro__, "initial")[:1], model.__mro__, set()))
    calls += [call for call in _calls(actions, model.__mro__, set()) if call.is_worded]
    return tuple(call.text for call in calls)


def _calls(value: object, lineage: tuple[type, ...], seen: set[FunctionType]) -> Iterator[_Call]:
    """Follows every name that may lead to an `assume`. To print one too many is the safe error."""
    for function in _functions(value):
        if function not in seen:
            seen.add(function)
            for each in _mentions(function, lineage):
                yield from (each,) if isinstance(each, _Call) else _calls(each, lineage, seen)


@cache
def _mentions(function: FunctionType, lineage: tuple[type, ...]) -> list[_Call | FunctionType]:
    """A function's own calls of `assume`, and the functions that it names, in order."""
    definitions = _definitions(function.__code__)
    if not definitions:
        return [_Call(f"Whatever {function.__name__} assumes: its source cannot be read.", False)]
    found: list[_Call | FunctionType] = []
    for definition in definitions:
        reader = _Reader(function, _names(function, definition), lineage)
        body = definition.body if isinstance(definition.body, list) else [definition.body]
        for node in (*body, *definition.args.defaults):
            found += reader.mentions(node)
    return found


class _Reader(NamedTuple):
    function: FunctionType
    names: dict[str, Any]
    lineage: tuple[type, ...]
    """The model's classes, where `self` is a model."""

    def mentions(self, node: ast.AST) -> Iterator[_Call | FunctionType]:
        if isinstance(node, ast.Call) and _value(node.func, self.names) is assume:
            for argument in (*node.args, *node.keywords):
                yield from self.mentions(argument)
            yield _worded(node, self.names)
            return
        value = _value(node, self.names)
        if value is assume:
            yield _Call(f"Whatever {self.function.__name__} hands to `assume`.", False)
        else:
            yield from _functions(value)
        for child in ast.iter_child_nodes(node):
            yield from self.mentions(child)
        if isinstance(node, ast.Attribute):
            yield from _functions(self.methods(node))

    def methods(self, node: ast.Attribute) -> list[object]:
        """What an attribute may be: the model's own, or that of any class in sight."""
        own = _members(self.lineage, node.attr)
        match node.value:
            case ast.Name(id="self") if own:
                return own[:1]
            case ast.Call(func=ast.Name(id="super")) if own:
                return own[own.index(self.function) + 1 :][:1] if self.function in own else own
        classes = (each for each in self.names.values() if isinstance(each, type))
        members = (_members(each.__mro__, node.attr)[:1] for each in classes)
        return [member for found in members for member in found if not _is_action(member)]


def _members(classes: tuple[type, ...], name: str) -> list[object]:
    return [vars(each)[name] for each in classes if name in vars(each)]


def _functions(value: object) -> Iterator[FunctionType]:
    if isinstance(value, FunctionType) and _may_assume(value):
        yield value
    for part in _parts(value):
        yield from _functions(part)


def _is_action(member: object) -> bool:
    return isinstance(member, FunctionType) and "is_action" in vars(member)


def _parts(value: object) -> tuple[object, ...]:
    """What may be called by way of a value that is no plain function."""
    if isinstance(value, dict):
        return tuple(value.values())
    if isinstance(value, tuple | list):
        return tuple(value)
    if isinstance(value, property):
        return (value.fget,)
    if isinstance(value, partial):
        return (value.func, *value.args)
    if value is None or isinstance(value, type | ModuleType):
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


def _worded(call: ast.Call, names: dict[str, Any]) -> _Call:
    given = dict(zip(("condition", "sentence"), call.args, strict=False))
    given |= {keyword.arg or "": keyword.value for keyword in call.keywords}
    if "sentence" in given:
        # A sentence that needs the function's variables has no one wording.
        with suppress(Exception):
            code = compile(ast.Expression(given["sentence"]), "", "eval")
            if sentence := str(eval(code, names)).strip():
                return _Call(sentence, is_worded=True)
    condition = ast.unparse(given.get("condition", call))
    return _Call(f"`{condition}`.", is_worded="sentence" in given)
