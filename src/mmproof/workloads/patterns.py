"""Built-in workloads, from a spec such as `strided:size=64M,request=4K,stride=16K,via=mmap`."""

import random
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, repeat

from typing_extensions import override

from mmproof.errors import InputError, unknown_name
from mmproof.machine.operations import (
    MAX_OFFSET,
    PAGE_SIZE,
    MapAnonymous,
    Mmap,
    Open,
    Operation,
    Read,
    Size,
    Touch,
    pages_in,
)
from mmproof.workloads.workload import File, Summary, Workload

KINDS = ("sequential", "random", "strided", "backward", "interleaved")
DEFAULT_SIZE = 64 << 20
MAX_STEPS = 10**8
"""Reads, or pages touched through a mapping."""
MAX_STREAMS = 1 << 16

_VIAS = ("read", "mmap", "anon")
_BYTES = ("size", "request", "stride", "anon")
_NUMBERS = ("count", "streams", "seed")
_ONLY_FOR = {"stride": "strided", "streams": "interleaved"}


@dataclass
class Synthetic(Workload):
    """Requests to one file through one descriptor. At the end of a pass they start over."""

    name: str
    kind: str
    size: int
    request: int
    count: int
    stride: int
    streams: int
    seed: int
    via: str
    anon: int
    """The size of an anonymous area beside the file, or 0."""
    share: int
    """The percentage of all requests that go to that area."""

    @override
    def summary(self) -> Summary:
        files = [File(self.kind, self.size, size_known=True, is_anonymous=self.via == "anon")]
        if self.anon:
            files.append(File("anon", self.anon, size_known=True, is_anonymous=True))
        return Summary("pattern", files)

    @override
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        if self.via == "anon":
            yield MapAnonymous(0, 0)
        else:
            yield Size(0, self.size)
            yield Open(0, 0)
        if self.via == "mmap":
            yield Mmap(0, 0)
        passes = chain.from_iterable(self._one_pass() for _ in repeat(None))
        offsets, request = islice(passes, self.count), self.request
        if self.anon:
            yield from self._beside_anon(offsets)
        elif self.via == "read":
            yield from map(tuple.__new__, repeat(Read), zip(repeat(0), offsets, repeat(request)))
        else:
            yield from chain.from_iterable(map(self._request, offsets))

    def _request(self, offset: int) -> Iterable[Operation]:
        if self.via == "read":
            return [Read(0, offset, self.request)]
        return _touches(0, offset, min(offset + self.request, self.size))

    def _beside_anon(self, offsets: Iterator[int]) -> Iterator[Operation]:
        """The area is filled first. Its requests are then spread evenly among the file's."""
        yield MapAnonymous(1, 1)
        yield from _touches(1, 0, self.anon)
        dice, starts, owed = (
            random.Random(f"anon {self.seed}"),
            range(0, self.anon, self.request),
            0,
        )
        for offset in offsets:
            yield from self._request(offset)
            due, owed = divmod(owed + self.share, 100 - self.share)
            for start in map(dice.choice, repeat(starts, due)):
                yield from _touches(1, start, min(start + self.request, self.anon))

    def _one_pass(self) -> Iterator[int]:
        offsets = range(0, self.size, self.stride)
        if self.kind == "backward":
            return reversed(offsets)
        if self.kind == "random":
            return map(random.Random(self.seed).choice, repeat(offsets))
        if self.kind == "interleaved":
            return self._in_turn(offsets)
        return iter(offsets)

    def _in_turn(self, offsets: range) -> Iterator[int]:
        """Each stream has a part of the file; the first parts take what does not divide."""
        share, extra = divmod(len(offsets), self.streams)
        starts = [stream * share + min(stream, extra) for stream in range(self.streams)]
        turns = (offsets[start + turn] for turn in range(share) for start in starts)
        return chain(turns, (offsets[start + share] for start in starts[:extra]))


def _touches(mapping: int, start: int, end: int) -> Iterator[Touch]:
    return map(Touch, repeat(mapping), range(start // PAGE_SIZE, pages_in(end)))


def is_pattern(spec: str) -> bool:
    """Whether the text names a built-in pattern, with or without settings."""
    return spec.partition(":")[0].strip().lower() in KINDS


def parse_pattern(spec: str, file_size: int | None = None) -> Workload:
    """`KIND[:SETTING=VALUE,...]`. `file_size` stands in for a `size` that the spec leaves out."""
    kind, _, text = (part.strip() for part in spec.lower().partition(":"))
    if kind not in KINDS:
        raise unknown_name("pattern", kind, KINDS)
    given = _settings(kind, text)
    size = given.get("size", DEFAULT_SIZE if file_size is None else file_size)
    request, streams = given.get("request", PAGE_SIZE), given.get("streams", 2)
    stride = given.get("stride", 4 * request if kind == "strided" else request)
    if not 0 < size <= MAX_OFFSET - request:
        raise InputError(f"pattern {kind}: size must be above 0 and, with a request, below 2^63")
    one_pass, via = -(-size // stride), _VIAS[given.get("via", 0)]
    count = given.get("count", max(one_pass // 16, 1) if kind == "random" else one_pass)
    if kind == "interleaved" and streams > min(one_pass, MAX_STREAMS):
        raise InputError(f"pattern {kind}: at most {min(one_pass, MAX_STREAMS):,} streams fit")
    anon, share = given.get("anon", 0), given.get("share", 50)
    if "share" in given and not anon:
        raise InputError(f"pattern {kind}: share needs an anonymous area, such as anon=32M")
    steps = count * (1 if via == "read" else pages_in(min(request, size)))
    steps += pages_in(anon) + count * share // (100 - share) * pages_in(min(request, anon))
    if steps > MAX_STEPS:
        raise InputError(
            f"pattern {kind}: {steps:,} reads or touches are past the limit of "
            f"{MAX_STEPS:,}; give a smaller size or count"
        )
    name = " ".join(spec.split())
    seed = given.get("seed", 0)
    return Synthetic(name, kind, size, request, count, stride, streams, seed, via, anon, share)


def _settings(kind: str, text: str) -> dict[str, int]:
    given: dict[str, int] = {}
    for item in filter(None, map(str.strip, re.split("[,:]", text))):
        key, _, value = map(str.strip, ("via=mmap" if item == "mmap" else item).partition("="))
        if key not in (known := (*_BYTES, *_NUMBERS, "via", "share")):
            raise unknown_name("pattern setting", key, known)
        if key in given:
            raise InputError(f"pattern {kind}: {key} is given twice")
        if _ONLY_FOR.get(key, kind) != kind:
            raise InputError(f"pattern {kind}: {key} belongs to the {_ONLY_FOR[key]} pattern")
        given[key] = _value(f"pattern {kind}: {key}={value[:40]!r}", key, value)
    return given


def _value(blame: str, key: str, text: str) -> int:
    if key == "via":
        if text not in _VIAS:
            raise InputError(f"{blame} is neither read, mmap nor anon")
        return _VIAS.index(text)
    if key == "share":
        if not re.fullmatch("[0-9]{1,2} ?%|0", text):
            raise InputError(f"{blame} is not a whole percentage from 0% to 99%")
        return int(text.rstrip("%"))
    if key in _NUMBERS:
        if not re.fullmatch("[0-9]{1,19}", text):
            raise InputError(f"{blame} is not a whole number")
        value = Fraction(text)
    elif found := re.fullmatch(r"([0-9]{1,19}(?:\.[0-9]{1,2})?) ?(?:([kmgtp])i?)?b?", text):
        value = Fraction(found[1]) * 1024 ** " kmgtp".index(found[2] or " ")
    else:
        raise InputError(f"{blame} is not a size such as 4096, 16K or 1G")
    if value.denominator != 1 or not (key != "seed") <= value <= MAX_OFFSET:
        raise InputError(f"{blame} must be a whole number above 0 and below 2^63")
    return int(value)
