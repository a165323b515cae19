"""The lists under real reclaim, at the kernel's batch size unless a test says otherwise."""

from functools import partial

import pytest
from mmproof.machine.memory.memory import Memory
from mmproof.machine.twolist.lists import TwoLists

from mmproof.machine.events import Evicted, PageId
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState
from mmproof.policies.replacement import Advice, Backing
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import Lru, ReclaimStat, Tuning
from mmproof.policies.twolist.split import TwoList

CODE = PageId(0, 0)


def boot(policy=ExecProtection, backings=(), host=Memory, **tuning):
    return host(partial(TwoLists, policy(), tuning=Tuning(**tuning)), MemoryState(), backings)


def fill(memory, pages, reads=1):
    for offset in range(pages):
        for _ in range(reads):
            memory.read(PageId(1, offset))


def offsets(memory, lru):
    return [page.offset for page in memory.lists.lists[lru]]


def faults_under_stream(policy, interval, executable=True):
    """In 512 pages with every tenth read twice, I is about 256 new pages and A about 2,560."""
    memory, faults = boot(policy), 0
    memory.mmap(0, Mapping(CODE.file, executable))
    fill(memory, 256, reads=2)
    for offset in range(6000):
        if len(memory.resident) >= 512:
            memory.reclaim(1)
        if offset % interval == 0:
            faults += CODE not in memory.resident
            memory.touch(0, CODE.offset)
        for _ in range(1 if offset % 10 else 2):
            memory.read(PageId(2, offset))
    return faults - 1


def test_references_within_i_keep_a_page_before_the_patch():
    assert faults_under_stream(TwoList, interval=150) == 0


def test_references_within_i_plus_a_keep_only_code_and_only_after_the_patch():
    assert faults_under_stream(ExecProtection, interval=1900) == 0
    assert faults_under_stream(ExecProtection, interval=1900, executable=False) > 0
    assert faults_under_stream(TwoList, interval=1900) > 0


def test_references_past_i_plus_a_do_not_keep_code():
    assert faults_under_stream(ExecProtection, interval=5000) == 1


def test_a_use_once_stream_never_reaches_a_small_working_set():
    memory = boot()
    fill(memory, 100, reads=2)
    for offset in range(2000):
        if len(memory.resident) >= 300:
            assert memory.reclaim(1) >= 32
        memory.read(PageId(2, offset))
    assert offsets(memory, Lru.ACTIVE_FILE) == list(range(100))


def test_the_turn_of_a_spared_active_list_goes_to_the_inactive_one():
    memory = boot(cluster=1)
    fill(memory, 2)
    memory.read(PageId(1, 0))
    assert memory.lists.shrink_list(Lru.ACTIVE_FILE, 1) == 1
    assert memory.resident == {PageId(1, 0)}


@pytest.mark.parametrize("backing", Backing)
@pytest.mark.parametrize("cluster", [1, 2, 32])
def test_reclaim_saves_up_for_a_single_protected_page(backing, cluster):
    memory = boot(backings=(backing,), cluster=cluster)
    memory.mmap(0, Mapping(CODE.file, executable=True))
    memory.touch(0, CODE.offset)
    assert memory.reclaim(5) == 1
    assert Evicted(CODE) in memory.events


@pytest.mark.parametrize(
    ("advice", "is_active"), [(Advice.NORMAL, True), (Advice.SEQUENTIAL, False)]
)
def test_unmapping_counts_as_a_use_unless_sequential(advice, is_active):
    memory = boot()
    memory.read(CODE)
    memory.mmap(0, Mapping(CODE.file, advice=advice))
    memory.touch(0, CODE.offset)
    memory.munmap(0)
    assert memory.lists.is_active(CODE) == is_active


class Fussy(Memory):
    def consider(self, batch):
        return batch[:1]

    def is_under_writeback(self, page):
        return page.offset == 1

    def evict(self, page):
        return page.offset != 2 and super().evict(page)


def test_pages_that_the_host_keeps_go_back_in_order():
    memory = boot(host=Fussy, cluster=4)
    fill(memory, 5)
    assert memory.lists.shrink_list(Lru.INACTIVE_FILE, 4) == 1
    kept = memory.lists.lists[Lru.INACTIVE_FILE].items()
    assert [(page.offset, flags.referenced) for page, flags in kept] == [
        (4, True),
        (0, True),
        (1, True),
        (2, False),
    ]
    memory.lists.rotate(PageId(1, 2))
    assert offsets(memory, Lru.INACTIVE_FILE) == [2, 4, 0, 1]


def test_the_balance_follows_swappiness_and_rotation():
    ratio, idle = TwoList().get_scan_ratio, ReclaimStat()
    assert ratio(idle, idle, Tuning()) == (30, 70)
    assert ratio(ReclaimStat(99, 99), ReclaimStat(99, 0), Tuning()) == (0, 100)
    assert ratio(ReclaimStat(99, 0), ReclaimStat(99, 99), Tuning()) == (97, 3)


def test_history_is_halved_past_a_quarter_of_the_pages():
    assert TwoList().decay(ReclaimStat(25, 9), 100) == (25, 9)
    assert TwoList().decay(ReclaimStat(26, 9), 100) == (13, 4)
