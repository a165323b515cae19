"""Mistakes in a user's file. Most would leave its change unused, and so let it pass."""

import ast
import difflib
import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from types import ModuleType
from typing import Annotated, Any, get_origin, get_type_hints

from mmproof.claims.catalog import Catalog, area_of
from mmproof.claims.domains import NoDomainError, arguments_of
from mmproof.claims.language import Claim, Kind
from mmproof.claims.reach import is_shipped, retired_names
from mmproof.errors import ClaimError
from mmproof.policies.base import Policy


class Mistake(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


def the_policy(
    module: ModuleType, tree: ast.Module, known: Catalog
) -> tuple[type[Policy], type[Policy]]:
    """The one policy that a module defines, and the version that it extends."""
    classes = dict.fromkeys(value for value in vars(module).values() if isinstance(value, type))
    own = [each for each in classes if each.__module__ == module.__name__]
    policies = [each for each in own if issubclass(each, Policy)]
    if not policies:
        raise Mistake(1, "no class here extends a version; `mmproof new POLICY` prints one")
    if len(policies) > 1:
        first, second = (each.__name__ for each in policies[:2])
        raise Mistake(_line(tree, second), f"{second} is a second policy after {first}; keep one")
    policy = policies[0]
    base = next((each for each in policy.__mro__ if each in known.policies.values()), None)
    if base is None:
        cause = f"{policy.__name__} extends no version; `mmproof new POLICY` prints one that does"
        raise Mistake(_line(tree, policy.__name__), cause)
    return policy, base


def check_claims(
    claims: Sequence[Claim], policy: type[Policy], tree: ast.Module, known: Catalog
) -> None:
    defined = [node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    last = {node.name: node for node in defined}
    for node in defined:
        if last[node.name] is not node:
            raise Mistake(last[node.name].lineno, f"{node.name} hides that of line {node.lineno}")
        for decorator in map(ast.unparse, node.decorator_list):
            if decorator.rpartition(".")[2] in ("claim", "always", "eventually", "lemma"):
                bare = f"@{decorator} needs its arguments, or {node.name} is never checked"
                raise Mistake(node.decorator_list[0].lineno, bare)
    taken = set(known.claims)
    for claim in claims:
        if cause := _flaw_of_claim(claim, policy, taken):
            raise Mistake(claim.function.__code__.co_firstlineno, cause)
        taken.add(claim.id)


def _flaw_of_claim(claim: Claim, policy: type[Policy], taken: set[str]) -> str | None:
    if not isinstance(claim.id, str) or not re.fullmatch(r"[a-z0-9_.-]{1,80}", claim.id):
        return f"a claim's id is in lower case, like '{area_of(policy)}.my-promise'"
    if claim.id in taken:
        return f"there is a claim {claim.id} already"
    try:
        applies = claim.applies_to(policy)
    except (KeyError, StopIteration, TypeError):
        return f"the first parameter of {claim.id} must be annotated with a policy's class"
    if not applies:
        return f"{claim.id} does not apply to {policy.__name__}; see its first annotation"
    return flaw_of_function(claim) or _flaw_of_arguments(claim)


def _flaw_of_arguments(claim: Claim) -> str | None:
    if claim.model is None:
        try:
            with suppress(ClaimError):  # Checking the claim says so, and the others can be checked.
                arguments_of(claim.function)
        except NoDomainError as error:
            return f"in {claim.id}, {error}"
    return None


def flaw_of_function(claim: Claim) -> str | None:
    """Why a claim's function would not be checked as its author means it, if it would not."""
    if claim.function.__code__.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        return f"{claim.id} is async, so that calling it does not run it"
    if inspect.isgeneratorfunction(claim.function) and claim.kind is not Kind.EVENTUALLY:
        return f"{claim.id} yields; it must return True or False"
    if claim.model is not None:
        return _flaw_of_step_claim(claim)
    return None


def _flaw_of_step_claim(claim: Claim) -> str | None:
    signature = inspect.signature(claim.function)
    if not _accepts(signature, 2):
        return f"{claim.id} must take a policy and a step"
    hints = get_type_hints(claim.function, include_extras=True)
    for name in list(signature.parameters)[2:]:
        if get_origin(hints.get(name)) is Annotated:
            return f"{claim.id} is about a step, so {name} would only ever have its default"
    return None


def check_policy(
    policy: type[Policy], base: type[Policy], tree: ast.Module, catalog: Catalog
) -> None:
    _check_top_level(policy, base, tree)
    _check_assignments(policy, tree)
    own = [each.__name__ for each in policy.__mro__ if each.__module__ == policy.__module__]
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef) and node.name in own]
    if not _accepts(inspect.signature(policy), 0):
        raise Mistake(_line(tree, "__init__"), "a policy is made with no arguments")
    for name, node in (each for kind in classes for each in definitions(kind.body)):
        if name in ("breaks", "fixes"):
            cause = _flaw_of_list(name, getattr(policy, name), catalog)
        elif hasattr(base, name) and not name.startswith("__"):
            cause = _flaw_of_override(name, policy, base)
        elif (
            any(hasattr(mixin, name) for mixin in policy.__bases__ if is_shipped(mixin))
            or name.startswith("__")
            or name in retired_names(base)
            or is_used(name, node, tree)
        ):
            cause = None
        else:
            kind = "method" if isinstance(node, ast.FunctionDef) else "attribute"
            members = (each for each in dir(base) if not each.startswith("_"))
            cause = f"{name} matches no {kind} of {base.name}{_hint(name, members)}"
        if cause:
            raise Mistake(node.lineno, cause)
    for each in vars(policy).get("fixes", ()):
        if each in vars(policy).get("breaks", ()):
            raise Mistake(_line(tree, policy.__name__), f"{each} is in both breaks and fixes")


def _check_top_level(policy: type[Policy], base: type[Policy], tree: ast.Module) -> None:
    homes = [vars(sys.modules[each.__module__]) for each in base.__mro__[:-1]]
    module = vars(sys.modules[policy.__module__])
    for name, node in definitions(tree.body):
        if name.startswith("__") or isinstance(module.get(name), Claim):
            continue
        if is_used(name, node, tree):
            continue
        is_method = isinstance(node, ast.FunctionDef) and ast.unparse(node.args).startswith("self")
        if is_method or hasattr(base, name):
            raise Mistake(node.lineno, f"{name} is outside {policy.__name__}; indent it")
        if any(name in home for home in homes):
            cause = f"{base.name} keeps its own {name}; override the methods that use it"
            raise Mistake(node.lineno, cause)


def _check_assignments(policy: type[Policy], tree: ast.Module) -> None:
    """C assigns to a field of a struct. On a named tuple that raises, and breaks every promise."""
    homes = [vars(sys.modules[each.__module__]) for each in policy.__mro__[:-1]]
    kinds = [value for home in homes for value in home.values() if isinstance(value, type)]
    records = [each for each in kinds if issubclass(each, tuple)]
    own = {each for each in kinds if each.__module__ == policy.__module__}
    if not own <= {*records, *policy.__mro__}:
        return  # The file has a class of its own, whose attributes it may well assign to.
    fields = {name for each in records for name in getattr(each, "_fields", ())}
    methods = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    for node in (node for method in methods for node in ast.walk(method)):
        match node:
            case ast.Attribute(value=ast.Name(id=name), attr=field, ctx=ast.Store()):
                if field in fields and name not in ("self", "cls", *homes[0]):
                    better = f"write `{name} = {name}._replace({field}=...)`, and return it"
                    raise Mistake(node.lineno, f"{name}.{field} cannot be assigned to; {better}")


def _flaw_of_list(name: str, ids: Any, catalog: Catalog) -> str | None:
    if not isinstance(ids, tuple | list):
        return f"{name} must be a tuple of claim ids; one alone needs a comma after it"
    for each in map(str, ids):
        if each not in catalog.claims:
            return f"unknown claim {each!r}{_hint(each, catalog.claims)}"
    return None


def _flaw_of_override(name: str, policy: type[Policy], base: type[Policy]) -> str | None:
    old = getattr(base(), name)
    if isinstance(inspect.getattr_static(policy, name, None), property):
        return f"{name} is a method in {base.name}" if callable(old) else None
    new = getattr(policy(), name)
    if callable(old) != callable(new):
        return f"{name} is {'a' if callable(old) else 'no'} method in {base.name}"
    if not callable(old):
        return None
    wanted = inspect.signature(old).parameters.values()
    cause = f"the callers of {name} pass (self{''.join(f', {each.name}' for each in wanted)})"
    try:
        signature = inspect.signature(new)
    except ValueError:  # It does not even take `self`.
        return cause
    positional = [each for each in wanted if each.kind is not each.KEYWORD_ONLY]
    named = [each.name for each in wanted if each.kind is each.KEYWORD_ONLY]
    required = [each for each in positional if each.default is each.empty]
    if not all(_accepts(signature, len(each), named) for each in (positional, required)):
        return cause
    renamed = {each.name for each in positional} - set(signature.parameters)
    return cause if renamed and renamed.intersection(_keywords_passed_to(name)) else None


def _accepts(signature: inspect.Signature, positional: int, named: Iterable[str] = ()) -> bool:
    try:
        signature.bind(*range(positional), **dict.fromkeys(named))
    except TypeError:
        return False
    return True


def _keywords_passed_to(method: str) -> Iterator[str | None]:
    modules = [each for name, each in sys.modules.items() if name.startswith("mmproof.")]
    sources = ("".join(inspect.findsource(module)[0]) for module in modules)
    for source in (each for each in sources if f".{method}(" in each):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == method:
                yield from (keyword.arg for keyword in node.keywords)


def definitions(body: Iterable[ast.stmt]) -> Iterator[tuple[str, ast.stmt]]:
    for node in body:
        match node:
            case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name):
                yield name, node
            case ast.Assign(targets=[ast.Name(id=name)]):
                yield name, node
            case ast.AnnAssign(target=ast.Name(id=name), value=ast.expr()):
                yield name, node


def is_used(name: str, definition: ast.stmt, tree: ast.Module) -> bool:
    """A use within its own body does not count: a misspelt method may call `super()` so too."""
    inside = set(ast.walk(definition))
    return any(
        name == (node.id if isinstance(node, ast.Name) else node.attr)
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute)
        and isinstance(node.ctx, ast.Load)
        and node not in inside
    )


def _hint(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name[:200], sorted(known), n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def _line(tree: ast.Module, name: str) -> int:
    named = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.ClassDef))
    return next((node.lineno for node in named if node.name == name), 1)
