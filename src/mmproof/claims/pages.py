"""The words in which the small models use a `Kernel`: one page at a time, with no readahead."""

from enum import IntEnum

from mmproof.machine.events import PageId
from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.rmap import Mapping
from mmproof.policies.replacement import Advice


class Through(IntEnum):
    """The mappings that a file can have."""

    DATA = 0
    CODE = 1
    SEQUENTIAL = 2

    def mapping(self, file: int) -> Mapping:
        advice = Advice.SEQUENTIAL if self == Through.SEQUENTIAL else Advice.NORMAL
        return Mapping(file, self == Through.CODE, advice)


def read(kernel: Kernel, page: PageId, times: int = 1) -> None:
    """Each read has a descriptor of its own, and so counts as an access."""
    for _ in range(times):
        kernel.open(page.file, page.file)
        kernel.pread(page.file, page.offset * PAGE_SIZE, PAGE_SIZE)


def write(kernel: Kernel, page: PageId) -> None:
    """The page is read and then changed, so this too is one access on every version."""
    read(kernel, page)
    kernel.memcg.writeback.set_dirty(kernel.memcg.find(page))


def touch(kernel: Kernel, number: int, mapping: Mapping, offset: int) -> None:
    """Use a page through the mapping of that number, which is made if need be."""
    if number not in kernel.memcg.vmas:
        kernel.mmap(number, mapping.file, mapping.advice, mapping.executable)
    kernel.touch(number, offset)


def drop(kernel: Kernel, page: PageId) -> None:
    """Truncate the page away, even if it is mapped or dirty."""
    kernel.caches[page.file].invalidate(page.offset, page.offset + 1)
