"""A writer under a memory limit: it never runs out of memory, and all that it writes is saved."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import always, assume
from mmproof.claims.model import Action, AnyStep, Model, Outcome, Step, action
from mmproof.claims.replacement.requests import Pages, Start
from mmproof.claims.replacement.uses import boot
from mmproof.machine.filemap import OutOfMemoryError
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.timing import NEVER, Timing
from mmproof.machine.writeback import Disk
from mmproof.policies.base import Policy
from mmproof.policies.flags.shared import Today
from mmproof.policies.readahead.interface import Device
from mmproof.policies.replacement import Backing, DirtyRatios, Replacement

_FILE = 0


class Limit(NamedTuple):
    memory: Annotated[int, Range(128, 8192)]
    large_folios: bool = False
    is_throttled: bool = True
    """Whether the dirty limits apply. Otherwise only reclaim gets the pages written."""


class Written(NamedTuple):
    dirtied: int
    is_out_of_memory: bool
    most_unwritten: int
    """Pages that were dirty or being written, between two calls."""
    most_charged: int
    scanned: int
    saved: int
    """By the end of a last fsync."""


WriteStep = Step[Limit, Start]


class Writes(Model[Replacement, Limit, Start]):
    """A file is written from its start, on a disk whose writes end only when they are waited for.
    Batches have their real sizes.
    """

    settings_type = Limit
    symbolic = False

    @override
    def initial(self) -> Start:
        return Start()

    @action
    def write(
        self, state: Start, pages: Pages, each: Annotated[int, Range(1, 64)] = 16
    ) -> Outcome[Start]:
        assume(not state.is_over)
        memory, large_folios, is_throttled = self.settings
        parts = Parts(
            device=Device(large_folios=large_folios),
            replacement=self.policy,
            memory_pages=memory,
            flags=Today(),
            disk=Disk.SLOW,
            timing=Timing(counts_period=0, flusher_delay=0, write_time=NEVER),
            dirty_ratios=DirtyRatios() if is_throttled else None,
        )
        kernel, dirtied, unwritten, charged = boot(parts, Backing.FILE), 0, 0, 0
        memcg = kernel.memcg
        while dirtied < pages:
            try:
                kernel.pwrite(_FILE, dirtied * PAGE_SIZE, each * PAGE_SIZE)
            except OutOfMemoryError:
                break
            kernel.tick(each)
            dirtied += each
            unwritten = max(unwritten, memcg.writeback.nr_dirty + memcg.writeback.nr_writeback)
            charged = max(charged, memcg.usage)
        kernel.fsync(_FILE)
        scanned = memcg.counters.pgscan + memcg.counters.pgrefill
        saved = kernel.caches[_FILE].pages_written
        written = Written(dirtied, dirtied < pages, unwritten, charged, scanned, saved)
        return Outcome(Start(is_over=True), (written,))


class WritesHarness(Harness[Writes]):
    model = Writes
    random_steps = 1
    checks_at_random = False
    step_weight = 4000

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Limit]:
        flags = (False, True)
        sizes = (256, 2048) if deep else (256,)
        return [Limit(size, large, slowed) for size in sizes for large in flags for slowed in flags]

    @override
    def choices(self, model: Writes, state: Start) -> Iterator[Action]:
        yield Action("write", (3 * model.settings.memory, 16))

    @override
    def limits(self) -> str:
        return "three times the size of memory is written, 16 pages at a time"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Limit:
        return Limit(128, dice.choose((False, True)), dice.choose((False, True)))

    @override
    def random_action(self, model: Writes, state: Start, name: str, dice: Dice) -> Action:
        return Action(name, (2 * model.settings.memory, dice.choose((1, 5, 32))))

    @override
    def cost(self, model: Writes, action: Action) -> int:
        return int(action.arguments[0])

    @override
    def narrate(self, model: Writes, step: AnyStep) -> list[str]:
        (it,) = step.each(Written)
        ending = ", and then memory runs out" if it.is_out_of_memory else ""
        return [
            f"{it.dirtied:,} pages are dirtied{ending}; {it.saved:,} reach the disk",
            f"at most {it.most_charged:,} are charged and {it.most_unwritten:,} unwritten at once,"
            f" and reclaim scans {it.scanned:,}",
        ]

    @override
    def draw(self, model: Writes, step: AnyStep) -> list[str]:
        return []


@always("replacement.written-data-is-saved", Writes, source="Reclaim may not drop a dirty page")
def written_data_is_saved(policy: Replacement, step: WriteStep) -> bool:
    """Each page that is written once reaches the disk once, by the time fsync returns."""
    (it,) = step.each(Written)
    return it.is_out_of_memory or it.saved == it.dirtied


@always("replacement.writer-gets-its-memory", Writes, source="Dirty pages only delay reclaim")
def writer_gets_its_memory(policy: Replacement, step: WriteStep) -> bool:
    """Even if all of memory is dirty, reclaim ends and makes room: a writer stays within the limit
    and never runs out of memory.
    """
    (it,) = step.each(Written)
    return not it.is_out_of_memory and it.most_charged <= step.settings.memory


@always("replacement.dirty-pages-leave-room", Writes, source="vm.dirty_ratio")
def dirty_pages_leave_room(policy: Replacement, step: WriteStep) -> bool:
    """A throttled writer never has more than half of memory unwritten, besides its last call."""
    assume(step.settings.is_throttled, "The dirty limits apply.")
    (it,) = step.each(Written)
    return it.most_unwritten <= step.settings.memory // 2 + 64
