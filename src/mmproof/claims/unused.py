"""Warnings for what a user's file defines to no effect. An older release may have used it."""

import ast
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import NamedTuple

from mmproof.claims.catalog import is_usurper
from mmproof.claims.domains import arguments_of, every_value
from mmproof.claims.harness import Harness
from mmproof.claims.language import Claim
from mmproof.claims.mistakes import definitions, is_used
from mmproof.claims.model import Model
from mmproof.claims.reach import Member, is_shipped, live_members, retired_names, unwrapped
from mmproof.policies.base import Policy

_ONLY_RAISED = ("has_large_folios", "heeds_advice", "longest_request", "migrates")
"""These say which runs there are. A policy may take on more than its base, and never fewer."""


class Unused(NamedTuple):
    line: int
    cause: str


def unused_parts(policy: type[Policy], base: type[Policy]) -> list[Unused]:
    """Those of the policy's own file, in their order."""
    module = sys.modules.get(policy.__module__) or ModuleType(policy.__module__)
    try:
        tree = ast.parse(inspect.getsource(module))
    except (OSError, TypeError):  # It was typed at a prompt.
        tree = ast.parse("")
    misplaced = [*_hidden(tree), *_strays(base, tree), *_looped(module, tree)]
    of_models = [*_actions(module, tree), *_harnesses(module, tree)]
    return sorted([*_overrides(policy, base, tree), *misplaced, *of_models])


def _overrides(policy: type[Policy], base: type[Policy], tree: ast.Module) -> Iterator[Unused]:
    owners = [each for each in policy.__mro__[:-1] if not is_shipped(each)]
    members = [Member(each, name) for each in owners for name in vars(each) if name[0] != "_"]
    members = [each for each in members if each.name not in vars(Policy)]
    live = live_members(policy) if members else set()
    for member in members:
        if cause := _why_unused(member, policy, base, live):
            yield Unused(_line(member, tree), cause)


def _why_unused(
    member: Member, policy: type[Policy], base: type[Policy], live: set[Member]
) -> str | None:
    name = member.name
    is_method = isinstance(unwrapped(vars(member.owner)[name]), FunctionType)
    if name in retired_names(base):
        return f"{name} is no longer a part of {base.name}, so setting it here has no effect"
    if name in _ONLY_RAISED and hasattr(base, name) and _is_lowered(name, policy, base):
        return f"a check ignores that {name} is lowered, and tries all the runs of {base.name}"
    if member in live:
        return None
    first = next(each for each in policy.__mro__ if name in vars(each))
    if first is not member.owner:
        return f"{name} has no effect, as that of {first.__name__} comes before it"
    if hasattr(base, name):
        verb = "calls" if is_method else "reads"
        never = f"{base.name} never {verb} {name}"
        if any(each.name == name for each in live_members(base)):
            never = f"with this file's other overrides, {never}"
        return f"{never}, so this override has no effect"
    return f"nothing calls {name}, and {base.name} has no such method" if is_method else None


def _is_lowered(name: str, policy: type[Policy], base: type[Policy]) -> bool:
    with suppress(Exception):  # The check reports a crash, with the run that leads to it.
        new, old = getattr(policy(), name), getattr(base(), name)
        if callable(old):
            [caller] = arguments_of(getattr(base, name))
            return any(new(each) < old(each) for each in every_value(caller.domain))
        return bool(old and not new)
    return False


def _hidden(tree: ast.Module) -> Iterator[Unused]:
    """Python keeps only the last of two definitions."""
    for kind in _classes(tree):
        last = dict(definitions(kind.body))
        for name, node in definitions(kind.body):
            if last[name] is not node:
                cause = f"{name} has no effect, as line {last[name].lineno} defines it again"
                yield Unused(node.lineno, cause)


def _strays(base: type[Policy], tree: ast.Module) -> Iterator[Unused]:
    """Overrides that are indented too far, or are in a class that nothing extends."""
    for outer in ast.walk(tree):
        if isinstance(outer, ast.FunctionDef):
            where = f"inside {outer.name}"
        elif isinstance(outer, ast.ClassDef) and not outer.bases:
            where = f"in {outer.name}, which the policy does not extend"
        else:
            continue
        for name, node in definitions(outer.body):
            if isinstance(node, ast.FunctionDef) and name[0] != "_" and hasattr(base, name):
                handle = name if isinstance(outer, ast.FunctionDef) else outer.name
                if not _is_named(handle, tree):
                    yield Unused(node.lineno, f"{name} has no effect, as it is {where}")


def _is_named(name: str, tree: ast.Module) -> bool:
    return any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(tree))


def _looped(module: ModuleType, tree: ast.Module) -> Iterator[Unused]:
    """Claims are found by their names in the module, and a loop reuses one name."""
    for loop in (node for node in tree.body if isinstance(node, ast.For | ast.While)):
        for name, node in definitions(loop.body):
            if isinstance(vars(module).get(name), Claim):
                yield Unused(node.lineno, f"{name} is made in a loop, and only the last is checked")


def _actions(module: ModuleType, tree: ast.Module) -> Iterator[Unused]:
    """A model that lacks an action has fewer runs, and so more is proved of it."""
    for kind in _classes(tree):
        model = vars(module).get(kind.name)
        if not (isinstance(model, type) and issubclass(model, Model)):
            continue
        for name, node in definitions(kind.body):
            is_bare = isinstance(node, ast.FunctionDef) and not node.decorator_list
            is_new = not any(hasattr(each, name) for each in model.__bases__)
            if is_bare and is_new and not is_used(name, node, tree):
                yield Unused(node.lineno, f"no run of {kind.name} takes {name}; add @action")


def _harnesses(module: ModuleType, tree: ast.Module) -> Iterator[Unused]:
    for kind in _classes(tree):
        harness = vars(module).get(kind.name)
        if not (isinstance(harness, type) and issubclass(harness, Harness)):
            continue
        if not vars(harness).get("model"):
            continue
        if is_usurper(harness):
            cause = f"{kind.name} has no effect, as {harness.model.__name__} is built in"
            yield Unused(kind.lineno, f"{cause}; give it a subclass of that model")


def _classes(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def _line(member: Member, tree: ast.Module) -> int:
    owners = (each for each in _classes(tree) if each.name == member.owner.__name__)
    lines = {name: node.lineno for each in owners for name, node in definitions(each.body)}
    return lines.get(member.name, 1)
