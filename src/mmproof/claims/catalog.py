"""Everything that is defined, found by looking: a new claim or version is on no list."""

import importlib
import pkgutil
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from types import ModuleType
from typing import Any

from mmproof.claims.harness import AnyHarness, Harness
from mmproof.claims.language import Claim, Lemma
from mmproof.claims.model import AnyModel
from mmproof.claims.reach import is_shipped
from mmproof.claims.specification import Specification
from mmproof.errors import InputError, unknown_name
from mmproof.policies.base import Policy


def area_of(policy: type[Policy]) -> str:
    return policy.name.partition("@")[0]


def is_usurper(harness: type[AnyHarness]) -> bool:
    """A user's harness for a built-in model, which would choose the runs that judge that user."""
    return not is_shipped(harness) and is_shipped(harness.model)


class Catalog:
    """The policies, claims, lemmas, harnesses and specifications that some modules define."""

    def __init__(self, modules: Iterable[ModuleType]) -> None:
        self.modules = tuple(modules)
        found = [value for module in self.modules for value in vars(module).values()]
        versions = sorted(_subclasses(found, Policy, "name"), key=_lineage)
        self.policies: dict[str, type[Policy]] = _by_name(versions, "name")
        self.claims: dict[str, Claim] = _by_name(_instances(found, Claim), "id")
        self._lemmas: list[Lemma] = _instances(found, Lemma)
        harnesses = _subclasses(found, Harness, "model")
        self._harnesses = {each.model: each() for each in harnesses if not is_usurper(each)}
        self._specifications: list[Specification] = _instances(found, Specification)

    def policy(self, name: str) -> type[Policy]:
        if name.lower() not in self.policies:
            raise unknown_name("policy", name, self.policies)
        return self.policies[name.lower()]

    def claim(self, name: str) -> Claim:
        if name.lower() not in self.claims:
            raise unknown_name("claim", name, self.claims)
        return self.claims[name.lower()]

    def lemmas(self, model: type[AnyModel], policy: type[Policy]) -> tuple[Lemma, ...]:
        return tuple(lemma for lemma in self._lemmas if lemma.applies_to(model, policy))

    def harness(self, model: type[AnyModel]) -> AnyHarness:
        """The harness of the nearest ancestor that has one, or else the default one."""
        for ancestor in model.__mro__:
            if ancestor in self._harnesses:
                found: AnyHarness = self._harnesses[ancestor]
                return found
        default: AnyHarness = type("DefaultHarness", (Harness,), {"model": model})()
        return default

    def specification(self, model: type[AnyModel], policy: type[Policy]) -> Specification | None:
        """The latest one of exactly this model and this version. Neither inherits any."""
        for each in reversed(self._specifications):
            if each.model is model and each.policy is policy:
                return each
        return None

    def select(self, selectors: Sequence[str] = ()) -> list[tuple[Claim, type[Policy]]]:
        """Each claim with each policy it applies to, as far as the selectors name them.

        Selectors add up, except that a policy and a claim of one area narrow each other.
        """
        chosen = {selector.lower() for selector in selectors}
        known = {*self.claims, *self.policies, *(claim.area for claim in self.claims.values())}
        for selector in selectors:
            if selector.lower() not in known:
                raise unknown_name("area, policy or claim", selector, known)
        return [
            (claim, policy)
            for claim in self.claims.values()
            for policy in self.policies.values()
            if _is_selected(claim, policy, chosen) and claim.applies_to(policy)
        ]

    def claims_of(self, policy: type[Policy], selectors: Sequence[str] = ()) -> list[Claim]:
        """The claims of one policy, as far as the selectors name them. Each must name some."""
        claims = [claim for claim in self.claims.values() if claim.applies_to(policy)]
        self.select(selectors)
        family = {getattr(ancestor, "name", "") for ancestor in policy.__mro__}
        chosen = {selector.lower() for selector in selectors} - family
        for name in sorted(chosen - {name for each in claims for name in (each.id, each.area)}):
            raise InputError(f"{name} selects no claim of {policy.name}")
        return [claim for claim in claims if not chosen or chosen & {claim.id, claim.area}]


def _is_selected(claim: Claim, policy: type[Policy], chosen: set[str]) -> bool:
    claims = {name for name in chosen if name.startswith(f"{claim.area}.")}
    policies = {name for name in chosen if name.startswith(f"{area_of(policy)}@")}
    if claims or policies:
        return (not claims or claim.id in claims) and (not policies or policy.name in policies)
    return not chosen or claim.area in chosen or area_of(policy) in chosen


def _instances(values: list[Any], kind: type[Any]) -> list[Any]:
    return list(dict.fromkeys(value for value in values if isinstance(value, kind)))


def _subclasses(values: list[Any], base: type[Any], attribute: str) -> list[Any]:
    """The subclasses of `base` that set `attribute` themselves."""
    classes = (value for value in _instances(values, type) if issubclass(value, base))
    return [each for each in classes if vars(each).get(attribute)]


def _by_name(values: Iterable[Any], attribute: str) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for value in values:
        if named.setdefault(getattr(value, attribute), value) is not value:
            raise ValueError(f"{getattr(value, attribute)} is defined twice")
    return named


def _lineage(policy: type[Policy]) -> tuple[str, int, list[int]]:
    """Orders the versions of an area from ancestor to descendant, then by number."""
    numbers = [int(digits) for digits in re.findall(r"\d+", policy.name)]
    return area_of(policy), len(policy.__mro__), numbers


def _modules_of(package: str) -> Iterator[ModuleType]:
    path = importlib.import_module(package).__path__
    for found in pkgutil.walk_packages(path, f"{package}."):
        yield importlib.import_module(found.name)


@cache
def built_in() -> Catalog:
    """What ships with mmproof."""
    return Catalog([*_modules_of("mmproof.policies"), *_modules_of("mmproof.claims")])
