"""Every change of one operator, constant or condition in policies/."""

import ast
import copy
import inspect
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cache
from types import ModuleType
from typing import NamedTuple

from mmproof.claims.catalog import built_in

PACKAGE = "mmproof.policies."
SHARED = "replacement"
"""The area of the modules that lie directly in policies/."""

_OPPOSITES = [
    *[(ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot)],
    *[(ast.In, ast.NotIn), (ast.Add, ast.Sub), (ast.Mult, ast.FloorDiv), (ast.And, ast.Or)],
    *[(ast.LShift, ast.RShift), (ast.BitAnd, ast.BitOr)],
]
_OTHER = dict(_OPPOSITES) | {second: first for first, second in _OPPOSITES}
_OTHER |= {ast.Mod: ast.FloorDiv, ast.BitXor: ast.BitOr, ast.Pow: ast.Mult}


def users_of(area: str) -> list[str]:
    """The areas whose claims, vectors and recordings answer for the code of this one."""
    return ["mglru", "twolist"] if area == SHARED else [area]


@dataclass(frozen=True, eq=False)
class Unit:
    """A function, or the assignment of a constant, in a module or in one of its classes."""

    module: ModuleType
    owner: str | None
    name: str
    node: ast.stmt

    @property
    def path(self) -> str:
        return self.module.__name__.removeprefix(PACKAGE).replace(".", "/")

    @property
    def area(self) -> str:
        return self.path.partition("/")[0] if "/" in self.path else SHARED

    @property
    def is_function(self) -> bool:
        return isinstance(self.node, ast.FunctionDef)

    @property
    def title(self) -> str:
        return f"{self.path}:{self.owner + '.' if self.owner else ''}{self.name}"


class Mutant(NamedTuple):
    name: str
    """`file:function:change:occurrence`. It does not move with the lines around it."""
    unit: Unit
    statement: ast.stmt
    old: ast.AST
    new: ast.AST

    def tree(self) -> ast.stmt:
        """A copy of the unit, with the change made."""
        return copy.deepcopy(self.unit.node, {id(self.old): self.new})

    def describe(self) -> str:
        before, after = (ast.unparse(each).partition("\n")[0] for each in (self.old, self.new))
        return f"line {self.old.lineno}: {before} => {after}"


@cache
def units() -> list[Unit]:
    found = []
    for module in built_in().modules:
        if not module.__name__.startswith(PACKAGE) or module.__name__ == f"{PACKAGE}opaque":
            continue
        for node in ast.parse(inspect.getsource(module)).body:
            if not isinstance(node, ast.ClassDef):
                found += _unit(module, None, node)
            elif not issubclass(vars(module)[node.name], Enum):
                found += [unit for each in node.body for unit in _unit(module, node.name, each)]
    return found


def _unit(module: ModuleType, owner: str | None, node: ast.stmt) -> Iterator[Unit]:
    if isinstance(node, ast.FunctionDef):
        yield Unit(module, owner, node.name, node)
    elif name := assigned_name(node):
        # This leaves out types, and the fields of named tuples.
        value = vars(vars(module)[owner] if owner else module).get(name)
        if isinstance(value, int | tuple):
            yield Unit(module, owner, name, node)


def assigned_name(node: ast.stmt) -> str | None:
    match node:
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return name if node.value else None
    return None


@cache
def mutants() -> dict[str, Mutant]:
    found = {}
    for unit in units():
        seen: Counter[str] = Counter()
        for root in unit.node.body if unit.is_function else [unit.node]:
            for statement, node in _nodes(root, root):
                for change, old, new in _changes(node):
                    seen[change] += 1
                    name = f"{unit.title}:{change}:{seen[change]}"
                    found[name] = Mutant(name, unit, statement, old, ast.copy_location(new, old))
    return found


def _nodes(node: ast.AST, statement: ast.stmt) -> Iterator[tuple[ast.stmt, ast.AST]]:
    """Each node outside annotations, with the innermost statement that holds it."""
    statement = node if isinstance(node, ast.stmt) else statement
    yield statement, node
    declarations = (getattr(node, "annotation", None), getattr(node, "returns", None))
    for child in ast.iter_child_nodes(node):
        if child not in declarations:
            yield from _nodes(child, statement)


def _changes(node: ast.AST) -> Iterator[tuple[str, ast.AST, ast.AST]]:
    match node:
        case ast.Compare(ops=operators):
            for place, operator in enumerate(operators):
                changed = [*operators[:place], _OTHER[type(operator)](), *operators[place + 1 :]]
                yield _label(operator), node, _with(node, ops=changed)
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in _OTHER:
            yield _label(op), node, _with(node, op=_OTHER[type(op)]())
        case ast.UnaryOp(op=operator, operand=operand):
            yield f"drop-{type(operator).__name__.lower()}", node, copy.copy(operand)
        case ast.Name(id="min" | "max" | "any" | "all" as name):
            other = {"min": "max", "max": "min", "any": "all", "all": "any"}[name]
            yield f"{name}-to-{other}", node, _with(node, id=other)
        case ast.Constant(value=int(value)):
            other = (not value) if isinstance(value, bool) else value + 1
            yield f"{value}-to-{other}".lower(), node, _with(node, value=other)
        case ast.If(test=test) | ast.IfExp(test=test) if not _is_negated_anyway(test):
            yield "negate", test, ast.UnaryOp(ast.Not(), test)


def _is_negated_anyway(test: ast.expr) -> bool:
    match test:
        case ast.UnaryOp(op=ast.Not()):
            return True
        case ast.Compare(ops=[operator]):
            return not isinstance(operator, ast.Lt | ast.LtE | ast.Gt | ast.GtE)
    return False


def _label(operator: ast.AST) -> str:
    return f"{type(operator).__name__}-to-{_OTHER[type(operator)].__name__}".lower()


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed
