"""What `mmproof run` finds out from the system, and writes between the lines of strace."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from mmproof.machine.operations import MAX_OFFSET, PAGE_SIZE

PREFIX = "# mmproof "
FORMAT = 1
MAX_RUNS = 10_000
"""In one line. A file with more has several."""

Amount = Annotated[int, Meta(ge=0, le=MAX_OFFSET)]
Page = Annotated[int, Meta(ge=0, le=MAX_OFFSET // PAGE_SIZE)]
Runs = list[tuple[Page, Page]]
"""Each as its first page and the page after its last."""


class Disk(Struct, frozen=True):
    name: str
    fs: str
    read_ahead_kb: Annotated[int, Meta(ge=0, le=2**22)]
    max_sectors_kb: Annotated[int, Meta(ge=4, le=2**22)]
    large_folios: bool


class System(Struct, tag="system"):
    format: int
    release: str


class FirstSeen(Struct, tag="file"):
    """A file as it was when the program first had it open."""

    identity: str
    size: Amount
    links: Amount
    disk: Disk | None
    holes: Runs
    cached: Runs | None
    """None if Linux would not say."""


class Named(Struct, tag="name"):
    """What a path leads to now."""

    path: str
    identity: str | None
    """None for whatever has no cache in front of a device."""


class Inherited(Struct, tag="descriptor"):
    number: Amount
    path: str
    position: Amount
    flags: list[str]


class Outlived(Struct, tag="outlived"):
    """The program ended before its children did."""


Fact = System | FirstSeen | Named | Inherited | Outlived
_DECODER = msgspec.json.Decoder(Fact)


def line_of(fact: Fact) -> bytes:
    return PREFIX.encode() + msgspec.json.encode(fact) + b"\n"


def fact_in(line: str) -> Fact:
    """Raises `ValueError`, with the cause."""
    try:
        fact: Fact = _DECODER.decode(line.removeprefix(PREFIX))
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"this line of `mmproof run --save` is damaged: {error}") from None
    if isinstance(fact, System) and fact.format != FORMAT:
        raise ValueError(f"a workload of format {fact.format} needs a newer mmproof")
    return fact
