"""The lists under real reclaim, at the kernel's batch size unless a test says otherwise."""

import pytest

from mmproof.claims.pages import read
from mmproof.machine.events import Evicted, PageId
from mmproof.machine.parts import Parts
from mmproof.machine.snapshot import MemoryState, snapshot, thaw
from mmproof.machine.writeback import Disk
from mmproof.policies.replacement import Advice, Backing
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import Lru, ReclaimStat, Tuning
from mmproof.policies.twolist.split import TwoList

CODE = PageId(0, 0)


def boot(policy=ExecProtection, backing=Backing.FILE, rescue=None, **tuning):
    """File 0 has that backing. Files 1 and 2 are ordinary."""
    parts = Parts(
        fault_around=False,
        replacement=policy(),
        tuning=Tuning(**tuning),
        rescue=rescue,
        disk=Disk.SLOW,
    )
    return thaw(parts, MemoryState(), [(backing,), (Backing.FILE,), (Backing.FILE,)])


def fill(kernel, pages, reads=1):
    for offset in range(pages):
        read(kernel, PageId(1, offset), reads)


def offsets(kernel, lru):
    return [page.offset for page in snapshot(kernel).lists.pages(lru)]


def faults_under_stream(policy, interval, executable=True):
    """In 512 pages with every tenth read twice, I is about 256 new pages and A about 2,560."""
    kernel, faults = boot(policy), 0
    kernel.mmap(0, CODE.file, Advice.NORMAL, executable)
    fill(kernel, 256, reads=2)
    for offset in range(6000):
        if kernel.memcg.usage >= 512:
            kernel.reclaim(1)
        if offset % interval == 0:
            faults += not kernel.caches[CODE.file].present(CODE.offset)
            kernel.touch(0, CODE.offset)
        read(kernel, PageId(2, offset), times=1 if offset % 10 else 2)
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
    kernel = boot()
    fill(kernel, 100, reads=2)
    for offset in range(2000):
        if kernel.memcg.usage >= 300:
            assert kernel.reclaim(1) >= 32
        read(kernel, PageId(2, offset))
    assert offsets(kernel, Lru.ACTIVE_FILE) == list(range(100))


def test_the_turn_of_a_spared_active_list_goes_to_the_inactive_one():
    kernel = boot(cluster=1)
    fill(kernel, 2)
    read(kernel, PageId(1, 0))
    kernel.lists().shrink_list(Lru.ACTIVE_FILE, 1)
    assert snapshot(kernel).resident == {PageId(1, 0)}


@pytest.mark.parametrize("backing", Backing)
@pytest.mark.parametrize("cluster", [1, 2, 32])
def test_reclaim_saves_up_for_a_single_protected_page(backing, cluster):
    kernel = boot(backing=backing, cluster=cluster)
    kernel.mmap(0, CODE.file, Advice.NORMAL, executable=True)
    kernel.touch(0, CODE.offset)
    assert kernel.reclaim(5) == 1
    assert Evicted(CODE) in kernel.observer.events


@pytest.mark.parametrize(
    ("advice", "is_active"), [(Advice.NORMAL, True), (Advice.SEQUENTIAL, False)]
)
def test_unmapping_counts_as_a_use_unless_sequential(advice, is_active):
    kernel = boot()
    read(kernel, CODE)
    kernel.mmap(0, CODE.file, advice)
    kernel.touch(0, CODE.offset)
    kernel.munmap(0)
    assert kernel.lists().is_active(kernel.memcg.find(CODE)) == is_active


class SavesTheOldest(Rescue):
    def rescue_ra_pages(self, batch, cache):
        return batch[:1]


def test_pages_that_cannot_be_freed_go_back_in_order():
    """Page 0 is saved and 1 is being written. 2 and 3 are dirty, and only 2 has been read."""
    kernel = boot(rescue=SavesTheOldest(), cluster=5)
    fill(kernel, 3)
    kernel.fetch(1, 3, 6)
    folios, writeback = kernel.memcg.folios(), kernel.memcg.writeback
    writeback.start_write(folios[1], by_reclaim=False)
    writeback.set_dirty(folios[2])
    writeback.set_dirty(folios[3])
    kernel.lists().shrink_list(Lru.INACTIVE_FILE, 5)
    kept = snapshot(kernel).lists.lists[Lru.INACTIVE_FILE]
    assert [(page.offset, flags.referenced) for page, flags in kept] == [
        (5, False),
        (0, True),
        (1, True),
        (2, False),
        (3, False),
    ]
    kernel.lists().end_writeback(kernel.memcg.folios())
    assert offsets(kernel, Lru.INACTIVE_FILE) == [3, 5, 0, 1, 2]


def test_the_balance_follows_swappiness_and_rotation():
    ratio, idle = TwoList().get_scan_ratio, ReclaimStat()
    assert ratio(idle, idle, Tuning()) == (30, 70)
    assert ratio(ReclaimStat(99, 99), ReclaimStat(99, 0), Tuning()) == (0, 100)
    assert ratio(ReclaimStat(99, 0), ReclaimStat(99, 99), Tuning()) == (97, 3)


def test_history_is_halved_past_a_quarter_of_the_pages():
    assert TwoList().decay(ReclaimStat(25, 9), 100) == (25, 9)
    assert TwoList().decay(ReclaimStat(26, 9), 100) == (13, 4)
