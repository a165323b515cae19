"""A cgroup's pages go by number. A run of them is then a `range`, and costs nothing to make."""

from typing import Any

from typing_extensions import override

from mmproof.machine.memory.tables import PageTables

FILE_STRIDE = 2**52 + 0x9E3779B1
"""Past the last page of any file, and odd so that the first pages of files do not hash alike."""

Number = Any
"""`file * FILE_STRIDE + offset`. It stands where the lists expect a `PageId`, as only a key."""


class PageNumber(int):
    """A number that reads like a `PageId`, for those who look at events."""

    __slots__ = ()

    @property
    def file(self) -> int:
        return self // FILE_STRIDE

    @property
    def offset(self) -> int:
        return self % FILE_STRIDE


class NumberedTables(PageTables):
    @override
    def page(self, file: int, offset: int) -> Number:
        return PageNumber(file * FILE_STRIDE + offset)

    @override
    def locate(self, page: Number) -> tuple[int, int]:
        return divmod(int(page), FILE_STRIDE)
