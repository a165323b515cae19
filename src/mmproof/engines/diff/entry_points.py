"""A tree against its base, entry point by entry point, on any state that a run can reach."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mmproof.claims.domains import arguments_of
from mmproof.claims.language import Claim
from mmproof.claims.patch import Patch
from mmproof.engines import z3
from mmproof.engines.carried import equalities, uncompared
from mmproof.engines.diff.calls import DifferingCall
from mmproof.engines.diff.comparison import Comparison, compare
from mmproof.engines.diff.product import Difference
from mmproof.engines.job import Engine, Finding, Job, Options, Verdict
from mmproof.policies.base import Policy
from mmproof.traces.judge import attempt
from mmproof.traces.trace import Trace


def compare_tree(
    other: type[Policy] | Patch, tree: Patch, options: Options
) -> Iterator[Comparison]:
    """As `compare`. `other` is a version, or the tree without its patches."""
    first = other.policy if isinstance(other, Patch) else other
    if isinstance(other, Patch) and _are_proved(list(_solved(other, options))):
        first = other.base
    if first is tree.base and equalities(tree) and not uncompared(tree):
        return _compare_with_base(tree, options)
    return compare(tree.catalog, (first, tree.policy), options)


def compare_functions(tree: Patch, options: Options) -> Iterator[Comparison]:
    """For a tree of which only a few functions are translated, so that it has no runs."""
    findings = list(_solved(tree, options))
    bounds = tuple(
        it.claim.promise.removesuffix(".") if it.verdict is Verdict.PROVED else told
        for it, told in zip(findings, _bounds(findings), strict=True)
    )
    if differing := _differing(findings):
        yield replace(differing, bounds=bounds)
    elif _are_proved(findings):
        yield Comparison(Verdict.PROVED, "only in these functions; no other is compared", bounds)
    else:
        yield Comparison(Verdict.UNKNOWN, "not every function is proved equal", bounds)


def _differing(findings: list[Finding]) -> Comparison | None:
    traces = [each.trace for each in findings if each.trace]
    if not traces:
        return None
    reason = f"in {', '.join(_entry_point(each.claim) for each in traces)}"
    return Comparison(Verdict.REFUTED, reason, _bounds(findings), call=_call(traces[0]))


def _solved(tree: Patch, options: Options) -> Iterator[Finding]:
    if not uncompared(tree) and (claims := tuple(equalities(tree))):
        yield from z3.check(Job(Engine.Z3, tree.policy, claims, tree.catalog, options))


def _are_proved(findings: list[Finding]) -> bool:
    return {each.verdict for each in findings} == {Verdict.PROVED}


def _compare_with_base(tree: Patch, options: Options) -> Iterator[Comparison]:
    findings: list[Finding] = []
    differing = None
    for finding in _solved(tree, options):
        findings.append(finding)
        if differing := _differing(findings):
            yield differing
    if _are_proved(findings):
        reason = "each entry point leaves the same state and asks for the same pages"
        yield Comparison(Verdict.PROVED, reason, _bounds(findings))
        return
    for found in compare(tree.catalog, (tree.base, tree.policy), options):
        # The reasons that the model gives for its windows are not in the C, so only pages count.
        is_seen = found.run is not None and found.run.difference is Difference.VISIBLE
        if differing:  # A run only illustrates it, and is not worth a long search.
            yield replace(differing, run=found.run if is_seen else None)
            return
        reason = "no run was found to differ, but an entry point is not proved equal"
        yield found if is_seen else Comparison(Verdict.UNKNOWN, reason, _bounds(findings))


def _entry_point(claim: Claim) -> str:
    """A claim of equality begins with the name of the C's function."""
    return claim.promise.split()[0]


def _bounds(findings: list[Finding]) -> tuple[str, ...]:
    words = {Verdict.PROVED: "proved equal", Verdict.REFUTED: "differs"}
    return tuple(f"{_entry_point(it.claim)}: {words.get(it.verdict, it.bounds)}" for it in findings)


def _call(trace: Trace) -> DifferingCall:
    claim = trace.claim
    policy: Any = trace.policy()
    assert claim.compares is not None
    sides = policy.model, policy
    results = tuple(attempt(claim.compares, side, *trace.arguments) for side in sides)
    name = _entry_point(claim).removesuffix("()")
    return DifferingCall(name, arguments_of(claim.function), trace.arguments, results)
