"""The generations, driven through the kernel."""

import random

import pytest

from mmproof.claims.pages import read, touch, write
from mmproof.machine.events import Evicted, PageId
from mmproof.machine.lru.mglru_events import Cause, Moved
from mmproof.machine.parts import Parts
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState, snapshot, thaw
from mmproof.machine.writeback import Disk
from mmproof.policies.mglru.interface import Config
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Backing
from mmproof.policies.rescue.posted import Rescue

PARTS = Parts(fault_around=False, replacement=Mglru(), has_swap=True)
FILE, ANONYMOUS = (Backing.FILE,), (Backing.ANONYMOUS,)


def pages(*offsets):
    return [PageId(0, offset) for offset in offsets]


def holding(count, parts=PARTS):
    kernel = thaw(parts, MemoryState(), (FILE, FILE))
    for page in pages(*range(count)):
        read(kernel, page)
    return kernel


def listed(kernel):
    return [folio.page() for folio in kernel.lists()]


def evicted(kernel):
    return [event.page for event in kernel.observer.take_events() if isinstance(event, Evicted)]


@pytest.mark.parametrize(("refaults", "protected"), [(31, 0), (32, 32)])
def test_the_kernels_threshold_turns_protection_on(refaults, protected):
    kernel, hot = holding(0), [PageId(1, offset) for offset in range(refaults)]
    for page in hot * 2 + pages(*range(10)):
        read(kernel, page)
    kernel.reclaim(refaults)
    assert evicted(kernel) == hot
    for page in hot * 2 + pages(10):
        read(kernel, page)
    kernel.reclaim(11)
    moves = [event.cause for event in kernel.observer.events if isinstance(event, Moved)]
    assert moves == [Cause.PROTECTED] * protected
    assert evicted(kernel)[-1] == (PageId(0, 10) if protected else hot[0])


def test_spared_and_unwritten_pages_go_back_in_order():
    class SavesTwoPages(Rescue):
        def rescue_ra_pages(self, batch, cache):
            return [page for page in batch if page.offset < 2]

    class IsolatesDirtyPages(Mglru):
        def needs_flusher(self, *_):
            return False

    parts = PARTS._replace(replacement=IsolatesDirtyPages(), rescue=SavesTwoPages(), disk=Disk.SLOW)
    kernel = holding(5, parts)
    write(kernel, PageId(0, 2))
    assert kernel.reclaim(1) == 1
    assert evicted(kernel) == pages(3)
    assert listed(kernel) == pages(4, 0, 1, 2)
    assert kernel.reclaim(4) == 1


def test_rotation_moves_only_inactive_pages():
    kernel = holding(2)
    touch(kernel, 0, Mapping(0), 2)
    kernel.munmap(0)
    for folio in map(kernel.memcg.find, pages(1, 2)):
        kernel.memcg.writeback.start_write(folio, by_reclaim=True)
        kernel.lists().end_writeback([folio])
    kernel.reclaim(3)
    assert evicted(kernel) == pages(1, 0, 2)


def test_making_room_for_a_generation_keeps_the_order():
    kernel = holding(3)
    for _ in range(10):
        kernel.lists().age()
    kernel.reclaim(3)
    assert evicted(kernel) == pages(0, 1, 2)


def history(config, refreeze):
    dice, events, parts = random.Random(0), [], PARTS._replace(tuning=config)
    kernel = thaw(parts, MemoryState(), (FILE, ANONYMOUS))
    for _ in range(600):
        if kernel.memcg.usage > 5:
            kernel.reclaim(1)
        if dice.random() < 0.2:
            file = dice.randrange(2)
            touch(kernel, file, Mapping(file), dice.randrange(3))
        else:
            read(kernel, PageId(0, min(dice.randrange(12), dice.randrange(12))))
        events += kernel.observer.take_events()
        if refreeze:
            kernel = thaw(parts, snapshot(kernel), (FILE, ANONYMOUS))
    return events, kernel.lists().max_seq


@pytest.mark.parametrize("full_stats", [False, True])
def test_renumbering_changes_no_decision(full_stats):
    config = Config(gens=4, full_stats=full_stats, min_refaults=1)
    (plain, large), (renumbered, small) = history(config, False), history(config, True)
    assert renumbered == plain
    assert small < 2 * config.gens < large
    assert any(isinstance(event, Moved) and event.cause == Cause.PROTECTED for event in plain)
