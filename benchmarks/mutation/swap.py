"""Putting changed code in force in a running process, and taking it out again."""

import ast
import copy
import inspect
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any
from unittest.mock import patch

from .mutants import Mutant, Unit, assigned_name, units

Probes = frozenset[int]
"""Statements of policies/, each known by the identity of its node."""

_LAYERS = ("mmproof.policies", "mmproof.machine", "mmproof.claims")


def owner_of(unit: Unit) -> Any:
    return vars(unit.module)[unit.owner] if unit.owner else unit.module


def function_of(unit: Unit) -> FunctionType:
    member = vars(owner_of(unit))[unit.name]
    return inspect.unwrap(getattr(member, "fget", member))


def code_of(unit: Unit, tree: ast.stmt) -> CodeType:
    """A method is compiled inside a class, for the sake of `super()`."""
    module = ast.parse(f"class {unit.owner}: pass" if unit.owner else "pass")
    (module.body[0] if unit.owner else module).body = [tree]
    code = compile(ast.fix_missing_locations(module), unit.module.__file__, "exec")
    for name in filter(None, (unit.owner, unit.name)):
        code = next(each for each in code.co_consts if getattr(each, "co_name", None) == name)
    return code


@contextmanager
def _running(unit: Unit, tree: ast.stmt) -> Iterator[None]:
    function = function_of(unit)
    original, function.__code__ = function.__code__, code_of(unit, tree)
    try:
        yield
    finally:
        function.__code__ = original


@cache
def _modules() -> list[ModuleType]:
    return [module for name, module in sys.modules.items() if name.startswith(_LAYERS)]


@cache
def _caches() -> list[Any]:
    machines = [module for module in _modules() if module.__name__.startswith("mmproof.machine")]
    return [it for module in machines for it in vars(module).values() if hasattr(it, "cache_clear")]


def forget_decisions() -> None:
    """Machines remember what a policy answered."""
    for each in _caches():
        each.cache_clear()


@contextmanager
def applied(mutant: Mutant) -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(forget_decisions)
        forget_decisions()
        if mutant.unit.is_function:
            stack.enter_context(_running(mutant.unit, mutant.tree()))
        else:
            _assign(stack, mutant.unit, mutant.tree())
        yield


def _assign(stack: ExitStack, unit: Unit, tree: ast.stmt) -> None:
    """Give a constant a new value, also where it was imported and in what is computed from it."""
    owner, name = owner_of(unit), unit.name
    expression = ast.fix_missing_locations(ast.Expression(tree.value))
    old = vars(owner)[name]
    new = eval(compile(expression, unit.title, "eval"), vars(unit.module), dict(vars(owner)))
    if new == old:
        return
    holders = [owner] if unit.owner else [it for it in _modules() if vars(it).get(name) is old]
    for holder in holders:
        stack.enter_context(patch.object(holder, name, new))
        if not unit.owner:
            for derived in _constants_of(holder):
                if name in _names_in(derived.node.value):
                    _assign(stack, derived, derived.node)


@cache
def _constants_of(module: ModuleType) -> list[Unit]:
    found = []
    for node in ast.parse(inspect.getsource(module)).body:
        owner = node.name if isinstance(node, ast.ClassDef) else None
        for each in node.body if owner else [node]:
            unit = Unit(module, owner, assigned_name(each) or "", each)
            if type(vars(owner_of(unit)).get(unit.name)) in (int, bool, tuple):
                found.append(unit)
    return found


def _names_in(node: ast.AST) -> set[str]:
    return {getattr(each, "id", None) or getattr(each, "attr", "") for each in ast.walk(node)}


def statements_of(unit: Unit) -> Probes:
    return frozenset(id(each) for each in ast.walk(unit.node) if isinstance(each, ast.stmt))


def probes_of(mutant: Mutant, whole_function: bool = False) -> Probes:
    """A case can tell the mutant from the original only if it runs one of these."""
    unit = mutant.unit
    if unit.is_function:
        return statements_of(unit) if whole_function else frozenset([id(mutant.statement)])
    kin = [each for each in units() if each.is_function and each.area == unit.area]
    readers = [each for each in kin if unit.name in _names_in(each.node)]
    return frozenset().union(*map(statements_of, readers or kin))


class Coverage:
    """Which statements have run since it was last asked."""

    def __init__(self) -> None:
        self.hit: set[int] = set()
        self._known: dict[Probes, Probes] = {}

    def take(self) -> Probes:
        found = frozenset(self.hit)
        self.hit.clear()
        forget_decisions()
        return self._known.setdefault(found, found)


@contextmanager
def covered() -> Iterator[Coverage]:
    """A call before each statement costs far less than a trace function would."""
    coverage = Coverage()
    with ExitStack() as stack:
        stack.enter_context(patch("builtins._probe", coverage.hit.add, create=True))
        for unit in units():
            if unit.is_function:
                stack.enter_context(_running(unit, _probed(unit.node)))
        yield coverage


def _probed(statement: ast.stmt) -> ast.stmt:
    changed = copy.copy(statement)
    for field in ("body", "orelse"):
        if block := getattr(statement, field, None):
            pairs = ((ast.parse(f"_probe({id(each)})").body[0], _probed(each)) for each in block)
            setattr(changed, field, [each for pair in pairs for each in pair])
    return changed
