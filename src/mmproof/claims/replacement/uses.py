"""The ways in which pages are used, on a `Kernel` that runs from its start and keeps no events."""

from enum import IntEnum
from itertools import product

from mmproof.machine.kernel import Kernel
from mmproof.machine.observer import Observer
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.policies.mglru.interface import Config
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice, Backing, Replacement
from mmproof.policies.twolist.interface import Tuning

_FILE_PAGES = 2**20


class Way(IntEnum):
    READ_ONCE = 0
    READ_TWICE = 1
    READ_OFTEN = 2
    READ_IN_PIECES = 3
    WRITTEN = 4
    TOUCHED = 5
    TOUCHED_IN_TWO_MAPPINGS = 6
    TOUCHED_UNDER_MADV_SEQUENTIAL = 7
    TOUCHED_UNDER_MADV_RANDOM = 8
    EXECUTED = 9
    # The rest are no use of a page.
    READ_AHEAD = 10
    UNMAPPED = 11
    DROPPED = 12
    LEFT_ALONE = 13

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


_READS = {Way.READ_ONCE: 1, Way.READ_TWICE: 2, Way.READ_OFTEN: 8}
_MAPPINGS = {
    Way.TOUCHED: (Advice.NORMAL,),
    Way.TOUCHED_IN_TWO_MAPPINGS: (Advice.NORMAL, Advice.NORMAL),
    Way.TOUCHED_UNDER_MADV_SEQUENTIAL: (Advice.SEQUENTIAL,),
    Way.TOUCHED_UNDER_MADV_RANDOM: (Advice.RANDOM,),
    Way.EXECUTED: (Advice.NORMAL,),
}
_PIECE = PAGE_SIZE // 8


def scaled(policy: Replacement, batch: int, has_swap: bool) -> Tuning | Config:
    """`batch` scales down every batch and threshold of the policy."""
    if not isinstance(policy, Mglru):
        return Tuning(batch, has_swap)
    config = policy.default_config()._replace(gens=4, batch=batch, min_refaults=1)
    return config if has_swap else config._replace(swappiness=0)


def boot(parts: Parts, *backings: Backing) -> Kernel:
    """With an open, uncached file for each backing."""
    observer = Observer()
    observer.events = None
    kernel = Kernel(parts._replace(fault_around=False), observer)
    for file, backing in enumerate(backings):
        kernel.create(file, _FILE_PAGES * PAGE_SIZE, (backing,))
        kernel.open(file, file)
    return kernel


def mappings(kernel: Kernel, file: int, way: Way) -> list[int]:
    """The numbers of those that such a use goes through. They are made if need be."""
    advised = dict(enumerate(_MAPPINGS.get(way, ()), start=2 * (file * len(Way) + way)))
    for number, advice in advised.items():
        if number not in kernel.memcg.vmas:
            kernel.mmap(number, file, advice, executable=way == Way.EXECUTED)
    return list(advised)


def use(kernel: Kernel, file: int, pages: range, way: Way) -> None:
    start, length = pages.start * PAGE_SIZE, len(pages) * PAGE_SIZE
    for _ in range(_READS.get(way, 0)):
        # A descriptor does not count a read of the page in which its last one ended.
        kernel.open(file, file)
        kernel.pread(file, start, length)
    for page, number in product(pages, mappings(kernel, file, way)):
        kernel.touch(number, page)
    match way:
        case Way.READ_IN_PIECES:
            kernel.open(file, file)
            for offset in range(start, start + length, _PIECE):
                kernel.pread(file, offset, _PIECE)
        case Way.WRITTEN:
            kernel.pwrite(file, start, length)
        case Way.READ_AHEAD:
            kernel.fetch(file, pages.start, pages.stop)
        case Way.UNMAPPED:
            for vma in list(kernel.caches[file].vmas):
                kernel.munmap(vma.number)
        case Way.DROPPED:
            kernel.dont_need(file, start, length)
    kernel.settle()
