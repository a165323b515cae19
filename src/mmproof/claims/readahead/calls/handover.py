"""Promises to a descriptor that goes on with another's scan, and has only the cache to go by.

Readahead finds such a stream by looking for the nearest gap, ahead or behind. docs/patches.md
tells how that goes wrong inside a large folio.
"""

from collections.abc import Iterator, Sequence

from typing_extensions import override

from mmproof.claims.harness import Dice
from mmproof.claims.language import always, assume
from mmproof.claims.model import Action
from mmproof.claims.readahead.calls.harness import CallsHarness
from mmproof.claims.readahead.calls.model import Asked, Calls, CallSettings, CallStep, FileState, Io
from mmproof.claims.readahead.calls.scans import LEAST_MAXIMUM
from mmproof.claims.readahead.calls.terms import assume_new_descriptor, log_of, one_read
from mmproof.claims.readahead.harness import rules_of
from mmproof.claims.readahead.sources import TODAY
from mmproof.claims.readahead.versions import has_large_folios
from mmproof.machine.pageset import span
from mmproof.policies.base import Policy
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.linux_6_12 import Linux612

TRAIL = 4
"""This many cached pages before a read of one are the trail of a scan."""


class HandOver(Calls):
    """One descriptor scans a file from its start, and a second goes on. The first pages may have
    been dropped by then.
    """


class HandOverHarness(CallsHarness):
    model = HandOver

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[CallSettings]:
        large_folios = has_large_folios(rules_of(policy))
        maxima = (8, 16, 32, 64, 128) if deep else (16, 32)
        return [CallSettings(each, 1024, 320, large_folios, fault_around=True) for each in maxima]

    @override
    def choices(self, model: Calls, state: FileState) -> Iterator[Action]:
        if not state.cached:
            for pages in (1, *range(4, 3 * model.settings.ra_pages, 8)):
                yield Action("scan", (0, pages, 1, 0, 0, False))
        elif not state.logs[1].ceiling:
            end = state.cached.last(0) + 1
            starts = [*(start for start, _ in state.marks.runs()), end]
            yield from (Action("read", (start, 1, 1)) for start in starts)
            if 0 in state.cached and end > TRAIL:
                yield Action("dontneed", (0, end - TRAIL))

    @override
    def limits(self) -> str:
        return (
            "a scan of up to three maxima; all but its last pages may be dropped; then a new"
            " descriptor reads a marked page or the first gap"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> CallSettings:
        maximum = dice.choose((32, 8, 9, 16, 24, 64))
        return self.instances(policy, deep=False)[0]._replace(ra_pages=maximum)

    @override
    def random_action(self, model: Calls, state: FileState, name: str, dice: Dice) -> Action:
        aimed = list(self.choices(model, state))
        return dice.choose(aimed) if aimed else super().random_action(model, state, name, dice)


def first_page_read(step: CallStep) -> Asked:
    asked = one_read(step)
    assume_new_descriptor(step)
    assume(asked.length == 1, "It is of one page.")
    assume(not log_of(step).random, "The descriptor is not advised RANDOM.")
    assume(step.settings.ra_pages >= LEAST_MAXIMUM, f"The maximum is at least {LEAST_MAXIMUM}.")
    return asked


@always(
    "readahead.trail-is-noticed",
    HandOver,
    source=f"{TODAY}: page_cache_prev_miss(), on a miss that follows no read",
    fails_on=(Linux612,),
)
def trail_is_noticed(policy: Filemap, step: CallStep) -> bool:
    """A read that misses just after four cached pages is read ahead of, whatever their folios."""
    page, cached = first_page_read(step).start, step.before.cached
    assume(
        page >= TRAIL and span(page - TRAIL, page) <= cached, f"It follows {TRAIL} cached pages."
    )
    assume(page + 1 < step.settings.file_pages, "Its page is not the last.")
    assume(not span(page, page + 2) & cached, "Its page and the next are missing.")
    return page + 1 in step.after.cached


@always(
    "readahead.handover-keeps-readahead",
    HandOver,
    source=f"{TODAY}: page_cache_next_miss(), on a mark without a valid window",
    fails_on=(Linux612,),
)
def handover_keeps_readahead(policy: Filemap, step: CallStep) -> bool:
    """A read of a cached page that would start readahead through the scan's own descriptor starts
    it through a new one too, if the cached pages end within the maximum.
    """
    page, before = first_page_read(step).start, step.before
    assume(page > 0 and page in before.cached - before.tails, "It starts a cached folio, not at 0.")
    reach = min(page + log_of(step).maximum + 1, step.settings.file_pages)
    assume(span(page, reach) - before.cached, "The file has a gap within the maximum.")
    by_owner = Calls(policy, step.settings).read(before, page, 1, 0)
    assume(by_owner.state.cached != before.cached, "Through descriptor 0 it would read ahead.")
    return bool(step.each(Io))
