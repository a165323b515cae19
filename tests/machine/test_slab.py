"""The one machine under slab@6.12."""

from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.slab import Shrinkers
from mmproof.policies.slab.interface import Kind, Pressure
from mmproof.policies.slab.linux_6_12 import Shrinker612
from mmproof.policies.twolist.linux_6_12 import Workingset


def kernel_with(inodes, policy=Shrinker612):
    kernel = Kernel(Parts(replacement=Workingset(), memory_pages=64, slab=policy()))
    for _ in range(inodes):
        kernel.memcg.shrinkers.look_up(Kind.INODE)
    return kernel, kernel.memcg.shrinkers, kernel.memcg.shrinkers.caches[Kind.INODE]


def test_the_priority_sets_the_share():
    _, shrinkers, inodes = kernel_with(1000)
    shrinkers.shrink_slab(64)
    assert (len(inodes), inodes.nr_deferred) == (1000, 0)
    shrinkers.shrink_slab(64, 3)
    assert (len(inodes), inodes.nr_deferred) == (872, 122)
    shrinkers.shrink_slab(64, 0)
    assert len(inodes) == 0


def test_held_objects_are_not_counted():
    _, shrinkers, inodes = kernel_with(16)
    for _ in range(100):
        inodes.allocate()
    shrinkers.shrink_slab(64, 3)
    assert inodes.nr_deferred == 4


def test_work_without_gfp_fs_is_owed_and_the_debt_survives_freezing():
    _, shrinkers, inodes = kernel_with(10)
    inodes.shrink(Pressure(64, 64), gfp_fs=False, priority=0)
    thawed = Shrinkers(Shrinker612(), tuple(it.freeze() for it in shrinkers.caches), None)
    assert [(len(it), it.nr_deferred) for it in thawed.caches] == [(0, 0), (10, 20), (0, 0)]


def test_page_reclaim_asks_the_policy():
    class Eager(Shrinker612):
        def new_work(self, freeable, priority, seeks):
            return freeable

    kernel, _, inodes = kernel_with(10, Eager)
    kernel.create(0, 80 * PAGE_SIZE)
    kernel.open(0, 0)
    kernel.pread(0, 0, 80 * PAGE_SIZE)
    assert len(inodes) == 0
