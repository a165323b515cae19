"""Checking a tree: what its patches change, and which verdicts a changed caller costs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from mmproof.claims.language import Claim, Expected
from mmproof.claims.patch import Patch
from mmproof.ctree.claims import is_untouched, rests_on, why_not_about
from mmproof.ctree.folder import Folder
from mmproof.ctree.load import LoadedTree, load_tree
from mmproof.ctree.watched import Change, Part, Watched
from mmproof.engines.job import Finding, Verdict
from mmproof.engines.results import Outcome, Status
from mmproof.errors import InputError

Check = Callable[[Patch, Sequence[Claim]], list[Outcome]]

_BEFORE = {
    Status.BROKEN: Expected.FAILS,
    Status.FIXED: Expected.HOLDS,
    Status.UNREFUTED: Expected.HOLDS,
}


class TreeCheck(NamedTuple):
    outcomes: list[Outcome]
    as_modelled: list[Outcome]
    """The same, if the changed callers and primitives still do what the model's do."""
    already: list[Outcome]
    """Where the tree differs from its base even without the patches."""
    refusal: str = ""
    """Why the tree could not be checked without them."""


def check_tree(
    tree: LoadedTree,
    claims: Sequence[Claim],
    check: Check,
) -> TreeCheck:
    outcomes, already, refusal = _check_each_choice(tree, claims, check), [], ""
    bare = Folder(tree.folder.root)
    # What a known release does is what is expected of the base.
    if tree.patches and not Watched(bare, ()).is_a_release():
        try:
            unpatched = load_tree(bare, "unpatched")
            shared = [it for it in claims if _is_about(it, unpatched)]
            before = {it.claim: it for it in _check_each_choice(unpatched, shared, check)}
        except InputError as error:
            refusal = str(error)
        else:
            already = [it for it in before.values() if it.status in _BEFORE]
            outcomes = [_against(it, before.get(it.claim)) for it in outcomes]
    return TreeCheck([_doubted(it, tree.changes) for it in outcomes], outcomes, already, refusal)


def _check_each_choice(tree: LoadedTree, claims: Sequence[Claim], check: Check) -> list[Outcome]:
    """Once for each choice of the free Booleans. The worst result counts."""
    if not tree.free:
        return _check_decisions_apart(tree, claims, check)
    found: dict[Claim, list[tuple[Outcome, tuple[str, ...]]]] = defaultdict(list)
    name = tree.policy.name.partition("@")[2]
    for count in range(len(tree.free) + 1):
        for true in combinations(tree.free, count):
            for outcome in check(load_tree(tree.folder, name, true), claims):
                found[outcome.claim].append((outcome, true))
    worst = (min(each, key=lambda it: _rank(it[0])) for each in found.values())
    return [_named(outcome, tuple(tree.free), true) for outcome, true in worst]


def _check_decisions_apart(
    tree: LoadedTree, claims: Sequence[Claim], check: Check
) -> list[Outcome]:
    """The solver reads no policy that has the tree's loops. These claims come to none."""
    apart = [it for it in claims if it.compares or rests_on(it) is Part.SIZES]
    if not (apart and (plain := tree.with_model_loops)):
        return check(tree, claims)
    rest = [it for it in claims if it not in apart]
    found = check(plain, apart) + (check(tree, rest) if rest else [])
    found.sort(key=lambda it: claims.index(it.claim))
    return [replace(it, policy=tree.policy) for it in found]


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


def _is_about(claim: Claim, tree: LoadedTree) -> bool:
    return claim.applies_to(tree.policy) and not why_not_about(claim, tree.policy)


def _against(outcome: Outcome, before: Outcome | None) -> Outcome:
    if before is None or before.status is Status.UNKNOWN:
        return outcome
    if outcome.claim.compares and not is_untouched(outcome.claim, before.policy, outcome.policy):
        return outcome  # That it differed from the model before must not hide a further change.
    return replace(outcome, base=before.policy, of_base=_BEFORE.get(before.status))


def _doubted(outcome: Outcome, changes: Sequence[Change]) -> Outcome:
    """A counterexample is in doubt as much as a proof is."""
    under = [each for each in changes if each.parts & rests_on(outcome.claim)]
    if not under:
        return outcome
    more = f" and {len(under) - 1} more" if under[1:] else ""
    cause = f"it rests on the changed {under[0]}{more}; with the model's instead it is"
    results = (
        replace(
            it, finding=Finding(outcome.claim, Verdict.UNKNOWN, f"{cause} {it.finding.verdict}")
        )
        for it in outcome.results
    )
    return replace(outcome, results=tuple(results))
