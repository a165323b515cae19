"""Checking a tree: what its patches change, and which verdicts a changed caller costs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from mmproof.claims.language import Claim, Expected
from mmproof.claims.patch import Patch
from mmproof.ctree.claims import is_untouched, rests_on, why_not_about
from mmproof.ctree.folder import Folder
from mmproof.ctree.load import LoadedTree, load_tree
from mmproof.ctree.watched import Change, Watched
from mmproof.engines.choices import check_each_choice
from mmproof.engines.job import Finding, Verdict
from mmproof.engines.results import Outcome, Status
from mmproof.errors import InputError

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
    check: Callable[[Patch, Sequence[Claim]], list[Outcome]],
) -> TreeCheck:
    outcomes, already, refusal = check_each_choice(tree, claims, check), [], ""
    bare = Folder(tree.folder.root)
    # What a known release does is what is expected of the base.
    if tree.patches and not Watched(bare, ()).is_a_release():
        try:
            unpatched = load_tree(bare, "unpatched")
            shared = [it for it in claims if _is_about(it, unpatched)]
            before = {it.claim: it for it in check_each_choice(unpatched, shared, check)}
        except InputError as error:
            refusal = str(error)
        else:
            already = [it for it in before.values() if it.status in _BEFORE]
            outcomes = [_against(it, before.get(it.claim)) for it in outcomes]
    return TreeCheck([_doubted(it, tree.changes) for it in outcomes], outcomes, already, refusal)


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
