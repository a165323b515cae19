"""The four invariants that a report shows first: each as first worded, and in a form that holds.

A sentence here only says what is checked. Whether it is true is for the engines to say.
"""

from typing import NamedTuple

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim
from mmproof.policies.base import Policy


class Form(NamedTuple):
    """One wording of an invariant, and the claims that together state it."""

    sentence: str
    claims: tuple[str, ...]
    policies: tuple[str, ...]
    note: str = ""

    def selected(self) -> list[tuple[Claim, type[Policy]]]:
        catalog = built_in()
        return [
            (catalog.claim(claim), catalog.policy(policy))
            for claim in self.claims
            for policy in self.policies
        ]


_BOUNDED = (
    Form(
        "No readahead window exceeds the maximum.",
        claims=("readahead.bounded-by-max",),
        policies=("readahead@2007", "readahead@6.18"),
    ),
    Form(
        "Instead, none exceeds the largest ceiling that its descriptor has had: the maximum, or"
        " as much of a larger read as fits in one I/O.",
        claims=("readahead.bounded-by-ceiling",),
        policies=("readahead@6.18",),
    ),
)
_MONOTONE = (
    Form(
        "A lone stream's windows move forward, never shrink and leave no gap, given a cold cache,"
        " no eviction, folios of one page and a maximum below 2^30 pages.",
        claims=("readahead.windows-monotone",),
        policies=("readahead@2007", "readahead@6.18"),
    ),
    Form(
        "Instead, they adjoin, and never shrink before the trim for alignment, if the maximum is"
        " at least 2, until readahead reaches the file's last page.",
        claims=("readahead.windows-adjoin-above-one", "readahead.windows-never-shrink-before-trim"),
        policies=("readahead@6.18",),
    ),
)
_NO_PAGE_PINNED = (
    Form(
        "Thrashing protection pins no page: while reclaim goes on, no clean, unlocked and"
        " unmapped page stays on the inactive list for ever, whatever is read or fetched.",
        claims=("rescue.no-page-pinned-ever",),
        policies=("rescue@2005", "rescue@repaired", "rescue@budget"),
        note="@2005 is the patch as posted. @repaired and @budget, which limits how often a page"
        " is saved, are mmproof's own repairs and were never in Linux.",
    ),
)
_SHARED_BIT = (
    Form(
        "With PG_readahead and PG_reclaim in one bit, it never happens that (a) a mark or (b) a"
        " reclaim request is lost, (c) a reader triggers readahead without a mark, or (d) a mark"
        " on a dirty page looks like a request.",
        claims=tuple(f"flags.case-{case}-never" for case in "abcd"),
        policies=("flags@shared",),
    ),
    Form(
        "Instead, it is safe: (a) happens only once write-out has begun, (b) and (c) only if a"
        " reader races with pageout or writeback, (d) never rotates the page, and reclaim frees no"
        " unsaved data.",
        claims=(*(f"flags.case-{case}" for case in "abcd"), "flags.no-data-lost"),
        policies=("flags@shared",),
    ),
)

INVARIANTS = (_BOUNDED, _MONOTONE, _NO_PAGE_PINNED, _SHARED_BIT)
FORMS = tuple(form for forms in INVARIANTS for form in forms)

HEADLINES = (*(claim for form in FORMS for claim in form.claims), "rescue.no-page-pinned")
"""The claims that a page shows first, on whichever versions were checked."""


def headline_checks() -> list[tuple[Claim, type[Policy]]]:
    return [pair for form in FORMS for pair in form.selected()]
