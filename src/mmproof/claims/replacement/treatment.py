"""Same history, same treatment: what one use more, or another path, may do to a page's fate."""

from mmproof.claims.language import always, assume
from mmproof.claims.replacement.twins import MEMORY, Lasts, Twins, TwinStep, used
from mmproof.claims.replacement.uses import Way
from mmproof.claims.twolist.sources import FILE_ONLY
from mmproof.claims.versions import extends
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Replacement, Vmscan
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.linux_6_12 import Workingset


def _of_a_file(step: TwinStep) -> Lasts:
    assume(not step.settings.is_shared_memory, "The pages are those of ordinary files.")
    return _lasts(step)


def _lasts(step: TwinStep) -> Lasts:
    assume(step.after.difference, "The histories have parted.")
    return step.each(Lasts)[0]


@always("replacement.more-use-never-hurts", Twins, source="Use is the only evidence of worth")
def more_use_never_hurts(policy: Replacement, step: TwinStep) -> bool:
    """One more use of a cached page never brings its eviction nearer by over half of memory."""
    lasts, (first, second) = _of_a_file(step), step.after.difference
    assume(first < Way.READ_AHEAD and second == Way.LEFT_ALONE, "The first has one use more.")
    assume(lasts.was_cached, "The page was cached then.")
    assume(
        all(each.name == "use" for each in step.after.since),
        "No time has passed since: a page that is promoted sooner is also older when it matters.",
    )
    return lasts.first >= lasts.second - MEMORY // 2


@always(
    "replacement.most-use-protects",
    Twins,
    source="A stream must not decide the fate of pages that are in use",
    fails_on=(Mglru,),
    holds_on=(Mglru612,),
)
def most_use_protects(policy: Replacement, step: TwinStep) -> bool:
    """Among pages that are read once, a page lasts longer if it is read eight times, touched or
    executed than if it too is read once.
    """
    lasts, (first, second) = _of_a_file(step), step.after.difference
    assume(step.settings.way == Way.READ_ONCE, "The other pages are read once.")
    assume(not step.after.before and not step.after.since, "The page has no other use.")
    assume(
        second == Way.READ_ONCE and first in (Way.READ_OFTEN, Way.TOUCHED, Way.EXECUTED),
        "The first is read often, touched or run, and the second is read once.",
    )
    return lasts.first > lasts.second


@always("replacement.ignored-use-changes-nothing", Twins, source="madvise(2)")
def ignored_use_changes_nothing(policy: Replacement, step: TwinStep) -> bool:
    """A touch under MADV_SEQUENTIAL, and on 6.12 under MADV_RANDOM, does not change when a cached
    page is evicted. A page that it brings in lasts no longer than one that is only read ahead.
    """
    lasts, (first, second) = _of_a_file(step), step.after.difference
    is_ignored = first == Way.TOUCHED_UNDER_MADV_SEQUENTIAL or (
        first == Way.TOUCHED_UNDER_MADV_RANDOM and extends(policy, Vmscan)
    )
    assume(is_ignored and second == Way.READ_AHEAD, "Only the first has such a touch.")
    assume(
        lasts.was_cached or set(step.after.since) <= {used(Way.UNMAPPED)},
        "If it brings the page in, that is the page's last use.",
    )
    return lasts.first == lasts.second if lasts.was_cached else lasts.first <= lasts.second


@always("replacement.one-access-counts-once", Twins, source="mm/filemap.c: filemap_read()")
def one_access_counts_once(policy: Replacement, step: TwinStep) -> bool:
    """A page that is read in eight pieces, or written, lasts at most half of memory longer than
    one that is read whole.
    """
    lasts, (first, second) = _of_a_file(step), step.after.difference
    assume(
        first in (Way.READ_IN_PIECES, Way.WRITTEN) and second == Way.READ_ONCE,
        "The first is read in pieces or written, and the second is read once.",
    )
    assume(not step.after.since, "That is its last use.")
    return lasts.first <= lasts.second + MEMORY // 2


@always("replacement.rewriting-earns-no-protection", Twins, source="A cached page saves only reads")
def rewriting_earns_no_protection(policy: Vmscan, step: TwinStep) -> bool:
    """A page that is only ever written, as a journal's is, lasts at most a quarter of memory longer
    for one write more.
    """
    lasts, (before, difference, since) = _of_a_file(step), step.after
    assume(difference == (Way.WRITTEN, Way.LEFT_ALONE), "The first has one write more.")
    assume(set(before) == {used(Way.WRITTEN)} and not since, "It has just been written, no more.")
    return lasts.first <= lasts.second + MEMORY // 4


@always("replacement.young-pages-start-level", Twins, source="Same history, same treatment")
def young_pages_start_level(policy: Mglru, step: TwinStep) -> bool:
    """A page that a fault makes young lasts just as long whether it returns or is new."""
    lasts, (before, difference, since) = _of_a_file(step), step.after
    assume(difference == (Way.LEFT_ALONE, Way.DROPPED), "The second forgets the eviction.")
    uses = [each for each in before if each.name == "use"]
    assume(uses == [used(Way.READ_ONCE)] and not lasts.was_cached, "It was read once, and evicted.")
    assume(since == (used(Way.TOUCHED), used(Way.UNMAPPED)), "It is touched, and unmapped.")
    return lasts.first == lasts.second


@always(
    "replacement.only-file-code-is-favoured",
    Twins,
    source=FILE_ONLY,
    fails_on=(ExecProtection,),
    holds_on=(Workingset,),
)
def only_file_code_is_favoured(policy: Replacement, step: TwinStep) -> bool:
    """Shared memory lasts no longer for being executed, so no process can pin it that way."""
    lasts = _lasts(step)
    assume(step.settings.is_shared_memory, "All pages are shared memory, and there is swap.")
    assume(step.after.difference == (Way.EXECUTED, Way.TOUCHED), "The second only touches it.")
    uses = {used(Way.TOUCHED), used(Way.EXECUTED)}
    assume(
        uses.isdisjoint(step.after.before) and not step.after.since,
        "It has no other touch, and no later use.",
    )
    return lasts.first <= lasts.second
