"""The generations, driven through memory."""

import random
from functools import partial

import pytest
from mmproof.machine.memory.memory import Memory
from mmproof.machine.mglru.lists import MglruLists
from mmproof.machine.mglru.state import boot

from mmproof.machine.events import Evicted, PageId
from mmproof.machine.lru.mglru_events import Cause, Moved
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState
from mmproof.policies.mglru.interface import Config
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Arrival, Backing

LISTS = partial(MglruLists, Mglru())
BACKINGS = (Backing.FILE, Backing.ANONYMOUS)


def pages(*offsets):
    return [PageId(0, offset) for offset in offsets]


def holding(count, host=Memory):
    memory = host(LISTS, MemoryState())
    for page in pages(*range(count)):
        memory.read(page)
    return memory


def evicted(memory):
    return [event.page for event in memory.take_events() if isinstance(event, Evicted)]


@pytest.mark.parametrize(("refaults", "protected"), [(31, 0), (32, 32)])
def test_the_kernels_threshold_turns_protection_on(refaults, protected):
    memory, hot = holding(0), [PageId(1, offset) for offset in range(refaults)]
    for page in hot * 2 + pages(*range(10)):
        memory.read(page)
    memory.reclaim(refaults)
    assert evicted(memory) == hot
    for page in hot * 2 + pages(10):
        memory.read(page)
    memory.reclaim(11)
    moves = [event.cause for event in memory.events if isinstance(event, Moved)]
    assert moves == [Cause.PROTECTED] * protected
    assert evicted(memory)[-1] == (PageId(0, 10) if protected else hot[0])


def test_spared_and_unwritten_pages_go_back_in_order():
    class Reluctant(Memory):
        def consider(self, batch):
            return pages(0, 1)

        def evict(self, page):
            return page.offset != 2 and super().evict(page)

    memory = holding(5, Reluctant)
    assert memory.reclaim(1) == 1
    assert evicted(memory) == pages(3)
    assert list(memory.lists) == pages(4, 0, 1, 2)
    assert memory.reclaim(4) == 1


def test_rotation_moves_only_inactive_pages():
    memory = holding(2)
    memory.add(PageId(0, 2), Arrival.FAULT)
    for page in pages(1, 2):
        memory.lists.rotate(page)
    memory.reclaim(3)
    assert evicted(memory) == pages(1, 0, 2)


def test_making_room_for_a_generation_keeps_the_order():
    memory = holding(3)
    for _ in range(10):
        memory.lists.age()
    memory.reclaim(3)
    assert evicted(memory) == pages(0, 1, 2)


def history(config, refreeze):
    dice, events = random.Random(0), []
    memory = Memory(LISTS, MemoryState(lists=boot(Mglru(), config)), BACKINGS)
    memory.mmap(0, Mapping(0))
    memory.mmap(1, Mapping(1))
    for _ in range(600):
        if len(memory.resident) > 5:
            memory.reclaim(1)
        if dice.random() < 0.2:
            memory.touch(dice.randrange(2), dice.randrange(3))
        else:
            memory.read(PageId(0, min(dice.randrange(12), dice.randrange(12))))
        events += memory.take_events()
        if refreeze:
            memory = Memory(LISTS, memory.freeze(), BACKINGS)
    return events, memory.lists.generations.max_seq


@pytest.mark.parametrize("full_stats", [False, True])
def test_renumbering_changes_no_decision(full_stats):
    config = Config(gens=4, full_stats=full_stats, min_refaults=1)
    (plain, large), (renumbered, small) = history(config, False), history(config, True)
    assert renumbered == plain
    assert small < 2 * config.gens < large
    assert any(isinstance(event, Moved) and event.cause == Cause.PROTECTED for event in plain)
