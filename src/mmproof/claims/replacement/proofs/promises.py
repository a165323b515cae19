"""When a page is evicted, and when it is not. Each promise follows the lemma that proves it."""

from typing import cast

from mmproof.claims.language import always, assume, lemma
from mmproof.claims.replacement.proofs.model import (
    MANY_READS,
    MANY_SCANS,
    Extra,
    Fates,
    Origin,
    PageStep,
    TrackedPage,
    Twins,
    is_ignored,
)
from mmproof.claims.replacement.proofs.page import Lists, Tracked, without
from mmproof.claims.twolist.sources import EXEC
from mmproof.claims.versions import extends
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.split import TwoList

STILL_MAPPED = "The mapping has no advice, and no mapping of the page has gone since the touch."
ALL_ELSE_EQUAL = "Two histories differ in only those, and the rest of memory treats both alike."


def fates(step: PageStep) -> Fates:
    assume(step.action.name == "scan", "The step is a scan.")
    return step.each(Fates)[0]


def is_rising(page: Tracked) -> bool:
    return page.flags.active or page.moving


@lemma(TrackedPage)
def usage_is_capped(policy: Mglru, origin: Origin, state: Twins) -> bool:
    return all(page.refs.usage <= policy.default_config().max_usage for page in state.pages)


@lemma(TrackedPage)
def touch_leaves_a_bit(policy: Lists, origin: Origin, state: Twins) -> bool:
    touched, ran = False, False
    for vma, bit in zip(origin.vmas, state.page.accessed, strict=True):
        counts = bit and vma.advice == Advice.NORMAL
        touched, ran = touched or counts, ran or (counts and vma.executable)
    return touched >= state.history.touched and ran >= state.history.ran


@always("replacement.touched-page-survives-its-scan", TrackedPage, source="A page in use stays")
def touched_page_survives_its_scan(policy: Lists, step: PageStep) -> bool:
    """A page that is touched between any two looks that reclaim takes at it, by a scan or by
    aging, is never evicted.
    """
    assume(step.before.history.touched, STILL_MAPPED)
    return not fates(step).evicted


@lemma(TrackedPage)
def code_that_ran_is_active(policy: ExecProtection, origin: Origin, state: Twins) -> bool:
    return state.page.flags.active or not state.history.ran_before


@always("replacement.code-survives-an-idle-scan", TrackedPage, source=EXEC)
def code_survives_an_idle_scan(policy: ExecProtection, step: PageStep) -> bool:
    """Code that runs at least once in any two intervals between its scans is never evicted."""
    history = step.before.history
    assume(history.ran or history.ran_before, STILL_MAPPED)
    return not fates(step).evicted


@lemma(TrackedPage)
def reads_are_counted(policy: Lists, origin: Origin, state: Twins) -> bool:
    page, reads = state.page, state.history.reads
    if extends(policy, TwoList):
        return is_rising(page) or reads <= page.flags.referenced
    usage = min(reads - 2, cast(Mglru, policy).default_config().max_usage)
    refs = page.refs
    return (reads < 1 or refs.referenced) and (reads < 2 or refs.workingset) and refs.usage >= usage


@always("replacement.much-read-page-survives-its-scan", TrackedPage, source="The most use protects")
def much_read_page_survives_its_scan(policy: TwoList | Mglru612, step: PageStep) -> bool:
    """A page that is read 16 times between any two looks that reclaim takes at it is never evicted,
    whatever happens to other pages.
    """
    assume(
        step.before.history.reads == MANY_READS, "A look is a scan, aging, or in MGLRU any move."
    )
    return not fates(step).evicted


@lemma(TrackedPage)
def idle_scans_use_up_credit(policy: Lists, origin: Origin, state: Twins) -> bool:
    """The weights are such that a scan can trade one kind of credit only for less of another."""
    flags, refs, moving, accessed = state.page
    if extends(policy, TwoList):
        credit = 4 * any(accessed) + 2 * flags.referenced + is_rising(state.page)
    else:
        credit = sum(accessed) + moving + refs.referenced + refs.workingset + min(refs.usage, 3)
    return state.history.idle_scans + credit <= MANY_SCANS


@always("replacement.idle-page-runs-out-of-scans", TrackedPage, source="Protection only delays")
def idle_page_runs_out_of_scans(policy: Lists, step: PageStep) -> bool:
    """A page that is no longer used survives at most 8 scans, however it was used before."""
    assume(not fates(step).protects_a_tier, "A scan counts unless the controller protects a tier.")
    return fates(step).evicted or step.before.history.idle_scans < MANY_SCANS


@lemma(TrackedPage)
def twins_differ_in_ignored_bits(policy: Lists, origin: Origin, state: Twins) -> bool:
    ignored = is_ignored(policy, origin.vmas[0]), is_ignored(policy, origin.vmas[1])
    are_alike = without(state.page, ignored) == without(state.twin, ignored)
    return are_alike or origin.extra != Extra.IGNORED_TOUCHES


@always("replacement.ignored-touches-change-no-fate", TrackedPage, source="madvise(2)")
def ignored_touches_change_no_fate(policy: Lists, step: PageStep) -> bool:
    """Touches through a mapping that is advised SEQUENTIAL, or in 6.12 RANDOM, never change which
    of its scans evicts a page.
    """
    assume(step.settings.extra == Extra.IGNORED_TOUCHES, ALL_ELSE_EQUAL)
    return fates(step).evicted == fates(step).twin_evicted


@lemma(TrackedPage)
def twin_is_ahead(policy: Lists, origin: Origin, state: Twins) -> bool:
    page, twin = state.pages
    if origin.extra != Extra.RECENT_USES:
        return True
    if extends(policy, TwoList):
        has_bits = all(a <= b for a, b in zip(page.accessed, twin.accessed, strict=True))
        is_level = not is_rising(page) and page.flags.referenced <= twin.flags.referenced
        return has_bits and (is_rising(twin) or is_level)
    ignored = is_ignored(policy, origin.vmas[0]), is_ignored(policy, origin.vmas[1])
    has_bits = without(page, ignored).accessed == without(twin, ignored).accessed
    has_refs = all(a <= b for a, b in zip(page.refs, twin.refs, strict=True))
    return has_bits and has_refs and page.moving == twin.moving


@always("replacement.more-use-never-loses-a-scan", TrackedPage, source="Use is what keeps a page")
def more_use_never_loses_a_scan(policy: Lists, step: PageStep) -> bool:
    """A page that would survive its next scan also does after further reads, and on the two lists
    after further touches.
    """
    assume(step.settings.extra == Extra.RECENT_USES, ALL_ELSE_EQUAL)
    return fates(step).evicted or not fates(step).twin_evicted
