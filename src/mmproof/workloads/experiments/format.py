"""What an experiment's file may say. docs/formats.md describes each key."""

from collections.abc import Iterator
from itertools import count, cycle
from random import Random
from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta, Struct

NONE = "none"
ZONE = "zone@2005"
"""The reclaim around thrashing protection. It has no policy of its own in the catalog."""

ENDLESS = 2**40

Tick = Annotated[int, Meta(ge=0, le=10**7)]
Ticks = Annotated[int, Meta(ge=1, le=10**7)]
Offset = Annotated[int, Meta(ge=0, lt=ENDLESS)]
Pages = Annotated[int, Meta(ge=1, le=ENDLESS)]
Window = Annotated[int, Meta(ge=0, le=4096)]
Figure = Annotated[float, Meta(ge=0, le=1e18)]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A misspelt key is an error."""


class MachineTable(Table, frozen=True):
    memory_pages: Annotated[int, Meta(ge=64, le=2**20)]
    replacement: str = "twolist@exec"
    readahead: str = NONE
    ra_pages: Window = 32
    rescue: str = NONE
    slab: str = NONE
    protect_tiers: bool = True


class Actor(Table, frozen=True, kw_only=True, tag_field="kind", tag=str.lower):
    copies: Annotated[int, Meta(ge=0, le=1000)] = 1
    start: Tick = 0
    stagger: Tick = 0
    per_tick: Annotated[float, Meta(gt=0, le=10**6)] = 1
    chance: Annotated[float, Meta(gt=0, le=1)] = 1

    def starts(self) -> list[int]:
        return [self.start + copy * self.stagger for copy in range(self.copies)]


class Lookups(Actor, frozen=True, kw_only=True):
    """Each request leaves a new, unused object in a slab cache."""

    cache: Literal["dentry", "inode", "dquot"] = "dentry"


class FileActor(Actor, frozen=True, kw_only=True):
    """Each copy has a file of its own."""

    pages: Pages = ENDLESS
    request: Annotated[int, Meta(ge=1, le=4096)] = 1
    via: Literal["read", "mmap", "exec"] = "read"
    window: Window = 0

    def positions(self, random: Random) -> Iterator[int]:
        """The first page of each request."""
        raise NotImplementedError


class Stream(FileActor, frozen=True, kw_only=True):
    stride: Pages | None = None

    def positions(self, random: Random) -> Iterator[int]:
        return iter(range(0, self.pages, self.stride or self.request))


class Loop(FileActor, frozen=True, kw_only=True):
    pages: Pages

    def positions(self, random: Random) -> Iterator[int]:
        return cycle(range(0, self.pages, self.request))


class Scattered(FileActor, frozen=True, kw_only=True, tag="random"):
    pages: Pages

    def positions(self, random: Random) -> Iterator[int]:
        # Of the generator's methods, only random() is promised to stay the same across Pythons.
        return (int(random.random() * self.pages) for _ in count())


class Listed(FileActor, frozen=True, kw_only=True):
    offsets: tuple[Offset, ...]

    def positions(self, random: Random) -> Iterator[int]:
        return iter(self.offsets)


AnyActor = Stream | Loop | Scattered | Listed | Lookups


class Overrides(Table, frozen=True):
    """A variant as it is written."""

    machine: dict[str, Any] = {}
    actors: dict[str, Any] = {}
    published: dict[str, Any] = {}


class Document(Table, frozen=True):
    """The file as it is written. Its tables are checked once a variant is merged into them."""

    format: int
    title: str
    ticks: Ticks
    report: Annotated[tuple[str, ...], Meta(min_length=1, max_length=50)]
    machine: dict[str, Any]
    actors: Annotated[dict[str, Any], Meta(min_length=1, max_length=50)]
    variants: Annotated[dict[str, Any], Meta(max_length=16)] = {}
    about: str = ""
    source: str = ""
    warm_up: Tick = 0
    interval: Ticks | None = None
    seeds: Annotated[tuple[Offset, ...], Meta(min_length=1, max_length=100)] = (1,)


class Variant(NamedTuple):
    name: str
    machine: MachineTable
    actors: dict[str, AnyActor]
    published: dict[str, float]


class Experiment(NamedTuple):
    name: str
    """Of its file."""
    document: Document
    variants: tuple[Variant, ...]
