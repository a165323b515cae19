"""What any replacement policy should promise."""

from collections import Counter
from collections.abc import Set

from mmproof.claims.language import always, assume, eventually
from mmproof.claims.model import AnyStep
from mmproof.claims.replacement.model import Counted, State, Through, Use, UseStep, paged_out_in
from mmproof.claims.twolist.sources import EXEC
from mmproof.machine.events import Added, Evicted, PageId, Taken, WriteEnded, WriteStarted
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Backing, Replacement
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList


@always("replacement.no-page-is-lost", Use, source="A page off the lists can never be reclaimed")
def no_page_is_lost(policy: Replacement, step: UseStep) -> bool:
    """A page is on exactly one list from its arrival until it is evicted or dropped."""
    expected = Counter(step.before.memory.resident)
    expected.update(event.page for event in step.each(Added))
    expected.subtract(event.page for event in step.each(Evicted))
    if step.action.name == "drop":
        expected[PageId(0, *step.action.arguments)] -= 1
    listed = Counter(page for page, _ in step.after.listed)
    return listed == expected == Counter(step.after.memory.resident)


@always(
    "replacement.reclaim-frees-a-page",
    Use,
    source="Protection only delays eviction",
    fails_on=(Workingset,),
)
def reclaim_frees_a_page(policy: Replacement, step: UseStep) -> bool:
    """Reclaim frees as many pages as it is asked for, or all that are clean, or has a write to wait
    for. It frees no page that has nowhere to go.
    """
    return _frees_enough(step, excused=frozenset())


@always(
    "replacement.reclaim-frees-a-file-page",
    Use,
    source="replacement.reclaim-frees-a-page, for a kernel whose counts can be stale",
)
def reclaim_frees_a_file_page(policy: Workingset, step: UseStep) -> bool:
    """Reclaim frees as many pages as it is asked for, or has a write to wait for, or frees all
    clean pages but active ones that swap backs. It frees no page that has nowhere to go.
    """
    active = (page for page, is_active in step.after.listed if is_active)
    backing_of = step.settings.backing_of
    return _frees_enough(step, {it for it in active if backing_of(it.offset) != Backing.FILE})


def _frees_enough(step: UseStep, excused: Set[PageId]) -> bool:
    assume(step.action.name == "reclaim", "The step is reclaim.")
    freed, memory = {event.page for event in step.each(Evicted)}, step.before.memory
    can_go = {
        page
        for page in memory.resident
        if step.settings.has_swap or step.settings.backing_of(page.offset) == Backing.FILE
    }
    is_enough = len(freed) >= step.action.arguments[0] or can_go - memory.dirty - excused <= freed
    # On a fast disk, the flusher's writes begin and end after reclaim has given up for now.
    is_flushed = any(not event.by_reclaim for event in step.each(WriteStarted))
    return freed <= can_go and (is_enough or is_flushed or bool(step.after.writing))


def _unused(step: UseStep) -> tuple[PageId, ...]:
    before, after = step.before, step.after
    waiting = before.memory.resident & after.memory.resident
    if step.action.name == "use_all":
        return ()
    if step.action.name in ("read", "write", "touch"):
        waiting -= {PageId(0, step.action.arguments[0])}
    return tuple(waiting - after.memory.dirty - after.writing)


def _evicts(step: AnyStep) -> bool:
    """Reclaim evicts a page again and again."""
    return bool(step.each(Evicted))


def _reaches_active_pages(step: AnyStep) -> bool:
    """Again and again, it gets to an active page if there is any."""
    active = {page for page, is_active in step.before.listed if is_active}
    gone = any((page, True) not in step.after.listed for page in active)
    return step.action.name == "reclaim" and (gone or not active)


@eventually(
    "replacement.unused-page-is-evicted",
    Use,
    fair=(_evicts, _reaches_active_pages),
    source="Past use must not protect a page for ever",
)
def unused_page_is_evicted(policy: Replacement, step: UseStep) -> tuple[PageId, ...]:
    """A clean page that is no longer used is evicted in the end."""
    return _unused(step)


@eventually(
    "replacement.stream-evicts-unused-page",
    Use,
    fair=(_evicts,),
    source="replacement.unused-page-is-evicted needs its pressure on the active pages",
    fails_on=(Replacement,),
)
def stream_evicts_unused_page(policy: Replacement, step: UseStep) -> tuple[PageId, ...]:
    """A clean page that is no longer used is evicted in the end, however light the pressure."""
    return _unused(step)


@always(
    "replacement.refault-is-counted-once",
    Use,
    source="Documentation/admin-guide/cgroup-v2.rst: workingset_refault_file",
    fails_on=(Mglru,),
    holds_on=(Mglru612,),
)
def refault_is_counted_once(policy: Workingset | Mglru, step: UseStep) -> bool:
    """The refault statistic grows by one when an evicted page returns, and at no other time."""
    assume(step.settings.backing == Backing.FILE, "The pages are those of an ordinary file.")
    returned = sum(event.page in step.before.evicted for event in step.each(Added))
    return sum(event.refaults for event in step.each(Counted)) == returned


def _just_used(state: State, through: Through) -> set[PageId]:
    """The clean, active pages that have an accessed bit in that mapping and in no other."""
    young = [(at, number) for number, _, bits in state.memory.tables for at, bit in bits if bit]
    active = {page for page, is_active in state.listed if is_active}
    return {
        page
        for page in active - state.memory.dirty - state.writing
        if [number for at, number in young if at == page.offset] == [through]
    }


@always(
    "replacement.code-outlives-plain-page",
    Use,
    source=f"{EXEC}: its purpose",
    fails_on=(Replacement,),
    holds_on=(ExecProtection,),
)
def code_outlives_plain_page(policy: Replacement, step: UseStep) -> bool:
    """Of an executable page and a plain one that have both just been used, the plain goes first."""
    assume(step.action.name == "reclaim", "The step is reclaim.")
    assume(step.settings.backing == Backing.FILE, "The pages are those of an ordinary file.")
    code, plain = (_just_used(step.before, each) for each in (Through.CODE, Through.DATA))
    assume(code and plain, "Both are clean and active, each with one accessed bit.")
    for (page,) in step.each(Evicted):
        plain.discard(page)
        if page in code and plain:
            return False
    return True


@always(
    "replacement.written-page-goes-next",
    Use,
    source="PG_reclaim: reclaim writes a page in order to free it",
    fails_on=(TwoList, Mglru),
    holds_on=(Mglru612,),
)
def written_page_goes_next(policy: Replacement, step: UseStep) -> bool:
    """Whenever the write ends, a page that reclaim has written is freed before reclaim turns to
    pages that it has not.
    """
    assume(
        step.settings.backing == Backing.FILE or not step.settings.file_pages,
        "All pages are of one type.",
    )
    once, written = step.before.written_once, set(step.before.paged_out)
    clean = written - step.before.writing
    assume(
        once & written.union(paged_out_in(step.events)),
        "Reclaim has written one that was used only once.",
    )
    for event in step.events:
        if isinstance(event, WriteEnded) and event.page in written:
            clean.add(event.page)
        elif isinstance(event, WriteStarted) and event.by_reclaim:
            written.add(event.page)
        elif isinstance(event, Evicted):
            clean.discard(event.page)
        elif isinstance(event, Taken) and clean & once and event.pages[0] not in written:
            return False
    return True
