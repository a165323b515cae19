"""All the code that a check can reach, and the demand that it keeps no state.

Whatever a module, a class or a default argument holds must be a constant, or a function or a class
whose own module passes in turn. This guards against mistakes; it is no sandbox.
"""

import __future__

import ast
import builtins
import collections.abc
import enum
import inspect
import sys
import typing
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, ModuleType, UnionType
from typing import Any

import typing_extensions

from mmproof.claims import language, model, versions
from mmproof.claims.reach import unwrapped
from mmproof.engines.z3 import subset
from mmproof.engines.z3.branching import Unsupported
from mmproof.machine import pageset
from mmproof.policies import replace
from mmproof.policies.base import Policy
from mmproof.policies.opaque import is_opaque

_STATEFUL_PACKAGE = "mmproof.machine."
"""A machine is changed in place, but it is built anew from a frozen state for each step."""

_TRUSTED_NAMES: dict[ModuleType, Iterable[str]] = {
    builtins: subset.BUILTINS,
    collections.abc: ("Callable", "Iterable", "Iterator", "Sequence"),
    enum: ("IntEnum", "auto"),
    typing: (
        *("Annotated", "Any", "ClassVar", "Final", "Generic", "Literal", "NamedTuple"),
        *("Protocol", "Self", "TypeAlias", "TypeVar", "Union", "cast", "final", "override"),
    ),
    typing_extensions: ("override",),
    __future__: ("annotations",),
    language: ("always", "assume", "claim", "eventually", "lemma"),
    model: ("Action", "AnyModel", "AnyStep", "Model", "Outcome", "Step", "action"),
    versions: ("extends", "has_fields"),
    replace: ("quick_replace",),
    pageset: ("PageSet", "no_pages", "span"),
}
_TRUSTED = {
    id(getattr(module, name))
    for module, names in _TRUSTED_NAMES.items()
    for name in names
    if hasattr(module, name)
}
_FIELD = type(model.Action.name)


class _NotConstant(Exception):
    pass


def modules_reached(roots: Iterable[Any]) -> list[ModuleType]:
    """The modules behind some functions and classes. Raises `Unsupported` for a violation."""
    try:
        found = list(dict.fromkeys(module for root in roots for module in _needs(root)))
    except _NotConstant as error:
        raise Unsupported(f"{error} is outside the checked subset") from None
    for module in found:
        found += [needed for needed in _checked(module) if needed not in found]
    return found


@cache
def _syntax(module: ModuleType) -> tuple[str, tuple[subset.Violation, ...]]:
    """A module's source, and what is wrong with it."""
    try:
        source = inspect.getsource(module)
    except (OSError, TypeError):
        raise Unsupported(f"the source of {module.__name__} cannot be read") from None
    has_state = module.__name__.startswith(_STATEFUL_PACKAGE)
    return source, tuple(subset.violations(source, vars(module), has_state))


def _checked(module: ModuleType) -> tuple[ModuleType, ...]:
    """The modules that a module's globals come from. Not cached, since those can be rebound."""
    source, in_syntax = _syntax(module)
    found = list(in_syntax)
    needed: dict[ModuleType, None] = {}
    for name, value in _bindings(module):
        try:
            needed |= dict.fromkeys(_needs(value))
        except _NotConstant as error:
            found.append(subset.Violation(_line_of(name, source), f"{name} ({error})"))
    if found:
        line, construct = min(found, key=lambda violation: violation.line)
        place = f"{Path(module.__file__ or module.__name__).name}:{line}"
        raise Unsupported(f"{place}: {construct} is outside the checked subset")
    return tuple(needed)


def own_classes(module: ModuleType) -> list[type]:
    classes = (value for value in vars(module).values() if isinstance(value, type))
    return [each for each in classes if each.__module__ == module.__name__]


def _bindings(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """What outlives a call. Private attributes are left out, since no checked code can name one."""
    yield from ((name, value) for name, value in vars(module).items() if name[:2] != "__")
    for each in own_classes(module):
        yield from ((name, value) for name, value in vars(each).items() if name[0] != "_")
        yield from getattr(each, "_field_defaults", {}).items()
        yield from ((each.__name__, base) for base in each.__bases__ if base is not object)


def _needs(value: Any) -> Iterator[ModuleType]:
    """The modules on whose code a constant depends."""
    if id(value) in _TRUSTED or value is None or type(value) in (int, bool, str, _FIELD):
        return
    if is_opaque(value):
        return
    if isinstance(value, type | FunctionType):
        yield _home(value)
    for part in _parts(value):
        yield from _needs(part)


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, type | typing.TypeVar | UnionType):
        return ()
    if isinstance(value, FunctionType):
        if set(value.__code__.co_freevars) - {"__class__"}:
            raise _NotConstant("a closure or a decorated function")
        attributes = (each for name, each in vars(value).items() if name[0] != "_")
        return (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values(), *attributes)
    if isinstance(value, tuple):
        return (type(value), *value)
    if isinstance(value, enum.IntEnum) or (isinstance(value, Policy) and not vars(value)):
        return (type(value),)
    if isinstance(value, property | staticmethod | classmethod):
        return (unwrapped(value),)
    if isinstance(value, language.Claim | language.Lemma):
        return (value.function, value.model)
    if isinstance(value, BuiltinFunctionType):
        raise _NotConstant(f"{value.__name__}, which is compiled; write it out in integers")
    if typing.get_origin(value) is not None:
        return (value.__origin__,)
    raise _NotConstant(f"a {type(value).__name__}; a constant is a number, a string or a tuple")


def _home(value: type | FunctionType) -> ModuleType:
    module = sys.modules.get(value.__module__)
    if module is None or value.__module__.partition(".")[0] in sys.stdlib_module_names:
        raise _NotConstant(f"{value.__name__} from {value.__module__}")
    is_at_home = (
        value.__globals__ is vars(module) and value.__code__.co_filename == module.__file__
        if isinstance(value, FunctionType)
        else vars(module).get(value.__qualname__) is value
    )
    if not is_at_home:
        raise _NotConstant(f"{value.__name__}, which is not defined at the top of a module")
    return module


def _line_of(name: str, source: str) -> int:
    """Where a name is first bound."""
    lines = (
        node.lineno
        for node in ast.walk(ast.parse(source))
        if (isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name)
        or (isinstance(node, ast.alias) and (node.asname or node.name) == name)
        or (isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store))
    )
    return next(lines, 1)
