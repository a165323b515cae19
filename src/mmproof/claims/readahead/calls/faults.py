"""Promises about read-around, and about the counter of misses that stops it."""

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.calls.model import Asked, Calls, CallStep, Io
from mmproof.claims.readahead.calls.terms import FEW_MISSES, asked_of, log_of, one_call
from mmproof.claims.readahead.sources import FILEMAP
from mmproof.machine.events import Visit
from mmproof.machine.pageset import span
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.replacement import Advice

MANY_MISSES = 400
MANY_HITS = 2000
"""Linux gives up after 100 misses, and remembers 1,000."""


def plain_miss(step: CallStep) -> Asked:
    asked = one_call(step)
    assume(asked.advice == Advice.NORMAL, "It is a touch in a mapping without advice.")
    assume(asked.start not in step.before.cached, "The page is missing.")
    return asked


@always("readahead.read-around-comes-back", Calls, source=f"{FILEMAP}: mmap_miss")
def read_around_comes_back(policy: Filemap, step: CallStep) -> bool:
    """A fault is read around, by an eighth of the maximum on each side, unless many have missed.
    Two hits for each miss bring that back, and so do 2,000 hits after any number of misses.
    """
    page, log = plain_miss(step).start, log_of(step)
    assume(not log.random, "The descriptor is not advised RANDOM.")
    assume(
        log.misses < FEW_MISSES or log.hits >= min(2 * log.misses, MANY_HITS),
        f"Fewer than {FEW_MISSES} faults have missed, or that many have hit since the last.",
    )
    side = log.maximum // 8
    around = span(max(page - side, 0), min(page + side + 1, step.settings.file_pages))
    return around <= step.after.cached


@always("readahead.read-around-gives-up", Calls, source=f"{FILEMAP}: MMAP_LOTSAMISS")
def read_around_gives_up(policy: Filemap, step: CallStep) -> bool:
    """Without fault-around, the last of 400 faults in a row that miss reads only its own page."""
    assume(not step.settings.fault_around, "Fault-around is off.")
    assume(asked_of(step).advice == Advice.NORMAL, "It touches a mapping without advice.")
    last = step.each(Visit)[-MANY_MISSES:]
    if sum(not visit.cached for visit in last) < MANY_MISSES:
        return True
    return all(len(io.pages) == 1 for io in step.each(Io) if last[-1].page in io.wanted)


def counts_both_ways(policy: Filemap, step: CallStep) -> bool:
    """Compares a touch with the same touch after its page has been dropped."""
    asked, model, before = one_call(step), Calls(policy, step.settings), step.before
    assume(asked.advice is not None and asked.start in before.cached, "It touches a cached page.")
    assume(not step.settings.fault_around, "Fault-around is off.")
    assume(0 < log_of(step).misses < FEW_MISSES, f"1 to {FEW_MISSES - 1} faults have missed.")
    dropped = model.dontneed(before, 0, step.settings.file_pages).state
    after_hit, counted, after_miss = (
        state.descriptors[0].mmap_miss
        for state in (step.after, before, model.step(dropped, step.action).after)
    )
    assume(counted > 0, "Some of those are still counted.")
    return bool(after_hit < counted < after_miss or after_hit == counted == after_miss)


@always(
    "readahead.miss-counter-is-symmetric",
    Calls,
    source=f"{FILEMAP}: mmap_miss weighs misses against hits",
    fails_on=(Filemap,),
)
def miss_counter_is_symmetric(policy: Filemap, step: CallStep) -> bool:
    """Under each advice, a hit lowers the count of misses just if a miss would have raised it."""
    return counts_both_ways(policy, step)


@always(
    "readahead.miss-counter-is-symmetric-unless-sequential",
    Calls,
    source="The true form of readahead.miss-counter-is-symmetric",
)
def miss_counter_is_symmetric_unless_sequential(policy: Filemap, step: CallStep) -> bool:
    """Under NORMAL and RANDOM, a hit lowers the count of misses just if a miss would raise it."""
    assume(one_call(step).advice != Advice.SEQUENTIAL, "No mapping advised SEQUENTIAL is touched.")
    return counts_both_ways(policy, step)
