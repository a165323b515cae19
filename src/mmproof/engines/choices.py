"""Checking a tree that has free Booleans: once for each choice, and the worst result counts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

from mmproof.claims.language import Claim
from mmproof.claims.patch import Patch
from mmproof.ctree.load import LoadedTree, load_tree
from mmproof.engines.job import Finding, Verdict
from mmproof.engines.results import Outcome, Status

Check = Callable[[Patch, Sequence[Claim]], list[Outcome]]


def check_each_choice(tree: LoadedTree, claims: Sequence[Claim], check: Check) -> list[Outcome]:
    if not tree.free:
        return check(tree, claims)
    found: dict[Claim, list[tuple[Outcome, tuple[str, ...]]]] = defaultdict(list)
    name = tree.policy.name.partition("@")[2]
    for count in range(len(tree.free) + 1):
        for true in combinations(tree.free, count):
            for outcome in check(load_tree(tree.folder, name, true), claims):
                found[outcome.claim].append((outcome, true))
    worst = (min(each, key=lambda it: _rank(it[0])) for each in found.values())
    return [_named(outcome, tuple(tree.free), true) for outcome, true in worst]


def _rank(outcome: Outcome) -> tuple[bool, ...]:
    """Lowest is worst. A choice that makes a claim moot says nothing against it."""
    return (
        Verdict.REFUTED not in outcome.verdicts,
        outcome.status is Status.MOOT,
        outcome.status is not Status.UNKNOWN,
        Verdict.PROVED in outcome.verdicts,
    )


def _named(outcome: Outcome, free: tuple[str, ...], true: tuple[str, ...]) -> Outcome:
    def named(finding: Finding) -> Finding:
        if {Verdict.REFUTED, Verdict.UNKNOWN} & outcome.verdicts:
            choice = ", ".join(f"{it} {'true' if it in true else 'false'}" for it in free)
            covered = f"with {choice}"
        else:
            covered = f"for either value of {' and of '.join(free)}, unchanged through a run"
        # In a kernel the answer may change from one call to the next, which no choice covers.
        verdict = Verdict.BOUNDED if finding.verdict is Verdict.PROVED else finding.verdict
        return replace(finding, verdict=verdict, bounds=f"{finding.bounds}; {covered}")

    results = tuple(replace(each, finding=named(each.finding)) for each in outcome.results)
    return replace(outcome, results=results)
