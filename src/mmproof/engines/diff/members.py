"""What differs between two policy classes, judged over all their ancestors."""

import ast
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from mmproof.policies.base import Policy

_MACHINES = "mmproof.machine."
_ABSENT = object()
_FIXED_INPUTS = frozenset(("blk_cgroup_congested", "vma", "executable", "hugepage"))
"""Readahead can ask for these, and no model varies them."""


class Changes(NamedTuple):
    methods: list[str]
    """Those that both have, with other code. A file's own helpers count with their callers."""
    obstacles: list[str]
    """The differences that no comparison of methods can settle."""


def is_shipped(kind: type) -> bool:
    return kind.__module__.startswith("mmproof.policies.")


def changes_between(first: type[Policy], second: type[Policy]) -> Changes:
    changes = Changes([], [])
    for name in _interface(first, second):
        old, new = (inspect.getattr_static(each, name, _ABSENT) for each in (first, second))
        if old is _ABSENT or new is _ABSENT:
            changes.obstacles.append(f"only one of them has {name}")
        elif all(isinstance(it, FunctionType) for it in (old, new, declaration(first, name))):
            if old is not new or _supers(old, first) != _supers(new, second):
                changes.methods.append(name)
        elif old is not new and (type(old) is not type(new) or old != new):
            changes.obstacles.append(f"the attribute {name} differs")
    known = {id(value) for module in _machine_modules() for value in vars(module).values()}
    if any(id(each) in known for each in set(first.__mro__) ^ set(second.__mro__)):
        changes.obstacles.insert(0, "they may run on different machines")
    return changes


def has_fixed_inputs(policy: type[Policy]) -> bool:
    """Whether it is, or extends, a version of readahead that heeds them: Linux 6.1 or later."""
    return any(vars(each).get("heeds_advice") for each in policy.__mro__)


def fixed_inputs_in(first: type[Policy], second: type[Policy]) -> list[str]:
    """Those that are named in a file that only one of two versions of readahead has."""
    names: set[str] = set()
    if has_fixed_inputs(first):
        for kind in set(first.__mro__) ^ set(second.__mro__):
            with suppress(OSError, TypeError):  # It was typed at a prompt.
                nodes = _nodes(sys.modules.get(kind.__module__))
                names |= {getattr(it, "attr", None) or getattr(it, "id", "") for it in nodes}
    return sorted(names & _FIXED_INPUTS)


def _interface(first: type[Policy], second: type[Policy]) -> list[str]:
    """The names that code outside the two versions' own files can know."""
    shared = set(first.__mro__) & set(second.__mro__)
    owners = (each for each in first.__mro__ + second.__mro__ if each in shared or is_shipped(each))
    names = {name for owner in owners for name in vars(owner)} - vars(Policy).keys()
    return sorted(name for name in names if not name.startswith("_"))


def _supers(method: FunctionType, policy: type[Policy]) -> tuple[type, ...]:
    """Where `super()` leads from a method. A mixin can change that without touching the method."""
    owner = inspect.getclosurevars(method).nonlocals.get("__class__")
    return policy.__mro__[policy.__mro__.index(owner) :] if owner in policy.__mro__ else ()


def declaration(policy: type[Policy], name: str) -> Any:
    """The nearest shipped definition. An override cannot narrow what it is called with."""
    owners = [each for each in policy.__mro__ if name in vars(each)]
    return vars(next(filter(is_shipped, owners), owners[-1]))[name]


def are_called_alike(first: type[Policy], second: type[Policy], name: str) -> bool:
    """Whether each call that fits the declaration hands both methods the same values."""
    declared = list(inspect.signature(declaration(first, name)).parameters.values())
    old, new = (
        list(inspect.signature(getattr(each, name)).parameters.values()) for each in (first, second)
    )
    extra = old[len(declared) :] + new[len(declared) :]
    if min(len(old), len(new)) < len(declared) or any(it.default is it.empty for it in extra):
        return False
    pairs = list(zip(old[: len(declared)], new, strict=False))
    if any((one.kind, one.default) != (other.kind, other.default) for one, other in pairs):
        return False
    renamed = {it.name for one, other in pairs if one.name != other.name for it in (one, other)}
    return not (renamed and {*renamed, None} & _keywords_given(name, first, second))


def _keywords_given(name: str, *policies: type[Policy]) -> set[str | None]:
    """Those with which a method of this name is called anywhere. None stands for `**`."""
    homes = {each.__module__ for policy in policies for each in policy.__mro__[:-1]}
    modules = [*_machine_modules(), *_loaded("mmproof.claims."), *map(sys.modules.get, homes)]
    sources = (each for each in modules if each and name in inspect.getsource(each))
    return {
        keyword.arg
        for module in sources
        for node in _nodes(module)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == name
        for keyword in node.keywords
    }


@cache
def asked_by_machines() -> frozenset[str]:
    """Every attribute that a machine names. The decisions that it asks for are among them.

    A machine's own method may share its name with a policy's helper, which no machine asks.
    """
    nodes = [node for module in _machine_modules() for node in _nodes(module)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    return frozenset(
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and (node.attr not in own or ast.unparse(node.value).endswith("policy"))
    )


def _nodes(module: Any) -> Iterator[ast.AST]:
    return ast.walk(ast.parse(inspect.getsource(module)))


def _machine_modules() -> list[ModuleType]:
    return _loaded(_MACHINES)


def _loaded(prefix: str) -> list[ModuleType]:
    return [module for name, module in sys.modules.items() if name.startswith(prefix)]
