"""Which members of a policy have any effect, worked out from the code that could call them.

A member is known by its name alone. So a dead one may pass for live, but not the other way round.
"""

import ast
import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from mmproof.claims.language import Claim, Lemma
from mmproof.policies.base import Policy

_PACKAGE = Path(__file__).parents[1]
_BYSTANDERS = ("cli", "engines", "report", "traces")
"""The packages that know no member of any one policy."""


class Member(NamedTuple):
    owner: type
    name: str


def live_members(policy: type[Policy]) -> set[Member]:
    """The definitions that a machine, a claim or the simulator can come to, in this policy."""
    asked = {*vars(Policy), *_asked_by_mmproof(), *_asked_by_own_files(policy)}
    waiting = [member for name in asked for member in _lookup(policy.__mro__, name)]
    live = set()
    while waiting:
        if (member := waiting.pop()) not in live:
            live.add(member)
            waiting += _used_by(member, policy)
    return live


def retired_names(policy: type[Policy]) -> set[str]:
    return {name for each in policy.__mro__ for name in vars(each).get("retired", ())}


def is_shipped(definition: Any) -> bool:
    return str(definition.__module__).startswith("mmproof.")


def _lookup(classes: Iterable[type], name: str) -> list[Member]:
    return [Member(each, name) for each in classes if name in vars(each)][:1]


def _used_by(member: Member, policy: type[Policy]) -> Iterator[Member]:
    """What it names on `self`, on `super()` or on one of the classes."""
    definition = unwrapped(vars(member.owner)[member.name])
    names, order = _names_in(definition), policy.__mro__
    searches = [order]
    if "super" in names:
        searches.append(order[order.index(member.owner) + 1 :])
    if isinstance(definition, FunctionType):
        named = [definition.__globals__.get(name) for name in names]
        searches += [each.__mro__ for each in order if any(each is value for value in named)]
    return (found for classes in searches for name in names for found in _lookup(classes, name))


def _names_in(function: Any) -> set[str]:
    if not isinstance(function, FunctionType):
        return set()
    functions = [function]
    for cell in function.__closure__ or ():  # A decorator keeps what it wraps in one.
        with suppress(ValueError):
            if isinstance(cell.cell_contents, FunctionType):
                functions.append(cell.cell_contents)
    return {
        name
        for code in _with_inner([each.__code__ for each in functions])
        for name in (*code.co_names, *code.co_consts)
        if isinstance(name, str)
    }


def _asked_by_own_files(policy: type[Policy]) -> Iterator[str]:
    """The names in a user's functions, claims and other classes."""
    homes = {each.__module__ for each in policy.__mro__[:-1] if not is_shipped(each)}
    modules = [sys.modules[home] for home in homes if home in sys.modules]
    for value in (each for module in modules for each in vars(module).values()):
        if isinstance(value, Claim | Lemma):
            yield from _names_in(value.function)
        elif isinstance(value, FunctionType):
            yield from _names_in(value)
        elif isinstance(value, type) and value not in policy.__mro__ and not is_shipped(value):
            for member in vars(value).values():
                yield from _names_in(unwrapped(member))


@cache
def _asked_by_mmproof() -> frozenset[str]:
    """The attributes that are read of another object. Those of `self` are followed by class."""
    paths = _PACKAGE.rglob("*.py")
    callers = (path for path in paths if path.relative_to(_PACKAGE).parts[0] not in _BYSTANDERS)
    return frozenset(
        node.attr
        for path in callers
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute) and not _is_self(node.value)
    )


def _is_self(node: ast.expr) -> bool:
    match node:
        case ast.Name(id="self") | ast.Call(func=ast.Name(id="super")):
            return True
    return False


def code_of(kind: type) -> Iterator[CodeType]:
    """The code of all that a class defines or inherits, with the lambdas and generators in it."""
    members = [member for ancestor in kind.__mro__ for member in vars(ancestor).values()]
    functions = (unwrapped(member) for member in members)
    return _with_inner([each.__code__ for each in functions if inspect.isfunction(each)])


def code_called_by(kind: type) -> Iterator[CodeType]:
    """That of `code_of`, and of every function or class of the user's that it may come to."""
    found: list[Any] = [kind]
    for value in found:
        named: Iterable[Any] = ()
        if isinstance(value, FunctionType):
            yield from _with_inner([value.__code__])
            defaults = (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
            named = (*map(value.__globals__.get, _names_in(value)), *defaults)
        elif isinstance(value, tuple):
            named = (type(value), *value)
        elif isinstance(value, type) and (value is kind or not is_shipped(value)):
            named = (unwrapped(it) for each in value.__mro__ for it in vars(each).values())
        for each in named:
            if isinstance(each, FunctionType | tuple | type) and id(each) not in map(id, found):
                found.append(each)


def _with_inner(found: list[CodeType]) -> Iterator[CodeType]:
    for code in found:
        inner = (each for each in code.co_consts if isinstance(each, CodeType))
        found += [each for each in inner if each.co_flags & inspect.CO_OPTIMIZED]  # No class body.
        yield code


def unwrapped(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    return member.__func__ if isinstance(member, staticmethod | classmethod) else member
