"""Promises about one call: no needless I/O, no more I/Os than it needs, and advice is heeded."""

from typing import Any

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.calls.model import Asked, Calls, CallStep, Io
from mmproof.claims.readahead.calls.terms import (
    NEAR,
    asked_of,
    assume_new_descriptor,
    ceiling_of,
    gaps,
    ios_within,
    log_of,
    new_pages,
    one_call,
    one_read,
)
from mmproof.claims.readahead.sources import FADVISE, ON_DEMAND, TODAY
from mmproof.machine.pageset import span
from mmproof.policies.readahead.base import MarkDriven, Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.replacement import Advice


def reads_only_its_pages(step: CallStep, asked: Asked) -> bool:
    return new_pages(step) <= span(asked.start, asked.start + asked.length)


@always("readahead.io-stays-near-request", Calls, source=f"{ON_DEMAND}: one window ahead")
def io_stays_near_request(policy: Readahead[Any], step: CallStep) -> bool:
    """A call reads at most three ceilings past its last page, by its descriptor's largest ceiling.
    Only a fault without advice reads before its first page, and by less than one ceiling.
    """
    asked = asked_of(step)
    assume(step.each(Io), "Something is read.")
    largest = step.after.logs[asked.fd].ceiling
    behind = largest - 1 if asked.advice == Advice.NORMAL else 0
    return all(
        io.wanted.start - behind <= io.pages.start and io.pages.stop <= io.wanted.stop + 3 * largest
        for io in step.each(Io)
    )


@always("readahead.cached-pages-cost-no-io", Calls, source=f"{ON_DEMAND}: it runs on demand")
def cached_pages_cost_no_io(policy: MarkDriven[Any], step: CallStep) -> bool:
    """A read or a touch whose own pages are all cached, and have no mark, starts no I/O."""
    asked = one_call(step)
    plain = step.before.cached - step.before.marks
    assume(span(asked.start, asked.end) <= plain, "Its pages are cached, and have no mark.")
    return not step.each(Io)


@always(
    "readahead.cached-stretch-costs-no-io",
    Calls,
    source=f"{TODAY}: a gap scan that finds no gap",
    fails_on=(Linux61,),
    holds_on=(Linux612,),
)
def cached_stretch_costs_no_io(policy: MarkDriven[Any], step: CallStep) -> bool:
    """A new reader that has a whole ceiling of cached pages ahead of it starts no I/O."""
    asked = one_call(step)
    assume_new_descriptor(step)
    end = min(asked.end + ceiling_of(policy, step), step.settings.file_pages)
    assume(span(asked.start, end) <= step.before.cached, "Its pages and a ceiling more are cached.")
    return not step.each(Io)


@always("readahead.ios-in-proportion-to-read", Calls, source=f"{TODAY}: requests are batched")
def ios_in_proportion_to_read(policy: MarkDriven[Any], step: CallStep) -> bool:
    """Under any advice, the pages of a read come in at most three I/Os for each ceiling of them,
    two for each run of missing pages, and one more.
    """
    asked = one_read(step)
    assume(step.settings.ra_pages > 0, "Readahead is on.")
    assume(step.each(Io), "Something is read.")
    for_length = 3 * (asked.end - asked.start) // ceiling_of(policy, step)
    allowed = for_length + 2 * gaps(step, asked.start, asked.end) + 1
    return len(ios_within(step, asked.start, asked.end)) <= allowed


def small_read(step: CallStep) -> Asked:
    asked = one_read(step)
    assume(asked.length < step.settings.ra_pages, "It is below the maximum.")
    assume(asked.start > NEAR, f"It starts past page {NEAR}.")
    return asked


@always("readahead.random-read-costs-only-itself", Calls, source=f"{ON_DEMAND}: the random case")
def random_read_costs_only_itself(policy: Readahead[Any], step: CallStep) -> bool:
    """A small read where nothing was ever cached reads only its own pages, whatever came before."""
    asked = small_read(step)
    assume(
        not span(asked.start - NEAR, asked.end) & step.before.ever_cached,
        f"Neither its pages nor the {NEAR} before them were ever cached.",
    )
    return reads_only_its_pages(step, asked)


@always(
    "readahead.cached-page-makes-no-stream",
    Calls,
    source=f"{TODAY}: a miss is sequential if it follows the previous request",
    fails_on=(Linux61,),
    holds_on=(Linux612,),
)
def cached_page_makes_no_stream(policy: MarkDriven[Any], step: CallStep) -> bool:
    """A small random read that finds its first page cached still reads only its own pages."""
    asked, before = small_read(step), step.before
    assume_new_descriptor(step)
    first, around = span(asked.start, asked.start + 1), span(asked.start - NEAR, asked.end)
    assume(asked.length > 2, "It has more than two pages.")
    assume(
        around & before.cached == first - before.marks != span(0, 0),
        f"Of its pages and the {NEAR} before them, just its first is cached, with no mark.",
    )
    return reads_only_its_pages(step, asked)


@always("readahead.short-trail-costs-little", Calls, source=f"{TODAY}: context readahead")
def short_trail_costs_little(policy: MarkDriven[Any], step: CallStep) -> bool:
    """Random reads often adjoin by chance. A small one that follows no more cached pages than its
    own length reads at most four times that length.
    """
    asked, before = small_read(step), step.before
    assume_new_descriptor(step)
    behind = span(max(asked.start - asked.length - NEAR, 0), asked.end)
    trail = span(max(asked.start - asked.length, 1), asked.start)
    assume(
        asked.start - 1 in before.cached and behind & before.cached <= trail - before.tails,
        "Its pages are missing, and follow such a trail of single pages, with a gap before it.",
    )
    return sum(len(io.pages) for io in step.each(Io)) <= 4 * asked.length


def read_under_random(step: CallStep) -> Asked:
    asked = one_read(step)
    assume(log_of(step).random, "The descriptor is advised RANDOM.")
    return asked


@always("readahead.random-advice-stops-readahead", Calls, source=FADVISE, fails_on=(Filemap,))
def random_advice_stops_readahead(policy: Filemap, step: CallStep) -> bool:
    """Under RANDOM, a read reads only its own pages."""
    return reads_only_its_pages(step, read_under_random(step))


@always(
    "readahead.random-advice-starts-no-readahead",
    Calls,
    source="The true form of readahead.random-advice-stops-readahead",
)
def random_advice_starts_no_readahead(policy: Filemap, step: CallStep) -> bool:
    """Under RANDOM, a read that meets no mark reads only its own pages, and leaves no mark."""
    asked = read_under_random(step)
    assume(not span(asked.start, asked.end) & step.before.marks, "None of its pages has a mark.")
    return reads_only_its_pages(step, asked) and step.after.marks <= step.before.marks


@always("readahead.willneed-is-heeded", Calls, source=FADVISE)
def willneed_is_heeded(policy: Filemap, step: CallStep) -> bool:
    """WILLNEED reads nothing outside its range, and at least the maximum or one I/O of it, in no
    more I/Os than a read may take.
    """
    assume(step.action.name == "willneed", "The step is WILLNEED.")
    (start, count), settings = step.action.arguments, step.settings
    least = min(count, max(settings.ra_pages, settings.io_pages))
    return (
        new_pages(step) <= span(start, start + count)
        and span(start, min(start + least, settings.file_pages)) <= step.after.cached
        and len(step.each(Io)) <= 3 * count // least + 2 * gaps(step, start, start + count) + 1
    )
