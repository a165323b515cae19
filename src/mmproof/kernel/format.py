"""Recordings on disk: JSON Lines, a scenario to a line. Unknown fields are ignored."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import msgspec

from mmproof.errors import InputError
from mmproof.files import read_lines
from mmproof.kernel.recording import ANON, FILE, RUNS, Scenario, Step
from mmproof.kernel.stored import StoredScenario, load, store
from mmproof.machine.operations import (
    PAGE_SIZE,
    Advise,
    DontNeed,
    Fsync,
    MapAnonymous,
    Mmap,
    Munmap,
    NoReuse,
    Open,
    Operation,
    Read,
    Touch,
    WillNeed,
    Write,
    pages_in,
)

MAX_FILE = 2**30
MAX_LINE = 2**24
MAX_PAGES_TOUCHED = 2**20
"""By the reads, writes and touches of one scenario. The model may have to visit each."""

_OnDescriptor = Read | Write | Fsync | Advise | NoReuse | WillNeed | DontNeed | Mmap
_DECODER = msgspec.json.Decoder(StoredScenario)


def read_recording(path: Path) -> Iterator[tuple[int, Scenario]]:
    """Each scenario with its line number, as the file is read."""
    is_empty = True
    for number, line in read_lines(path, MAX_LINE, MAX_FILE):
        # Files that were joined with `cat` have a byte-order mark at each seam.
        if text := line.lstrip("\ufeff").strip():
            is_empty = False
            try:
                scenario = _decode(text)
            except InputError as error:
                raise InputError(f"{path}:{number}: {error}") from None
            yield number, scenario
    if is_empty:
        raise InputError(f"{path}:1: the file holds no scenario")


def as_text(scenarios: Iterable[Scenario]) -> str:
    return msgspec.json.Encoder().encode_lines(map(store, scenarios)).decode()


def _decode(line: str) -> Scenario:
    try:
        scenario = load(_DECODER.decode(line))
    except msgspec.ValidationError as error:
        raise InputError(f"not a scenario: {str(error)[:300]}") from None
    except msgspec.DecodeError as error:
        raise InputError(f"{error}; each line must hold one whole scenario") from None
    except RecursionError:
        raise InputError("nested too deeply") from None
    check_scenario(scenario)
    return scenario


def check_scenario(scenario: Scenario) -> None:
    """Refuse a scenario that no process could have run, or that is past the limits."""
    if scenario.page_size != PAGE_SIZE:
        raise InputError(f"page_size is {scenario.page_size}; only {PAGE_SIZE} is modelled")
    descriptors, mappings = {0}, dict[int, int]()
    for index, step in enumerate(scenario.ops):
        op = step.operation
        if cause := _misuse(op, descriptors, mappings) or _out_of_range(step, scenario, mappings):
            raise InputError(f"step {index + 1} (`$.ops[{index}]`): {cause}")
        if isinstance(op, Open):
            descriptors.add(op.fd)
        elif isinstance(op, Mmap | MapAnonymous):
            mappings[op.mapping] = FILE if isinstance(op, Mmap) else ANON
        elif isinstance(op, Munmap):
            del mappings[op.mapping]
    touched = sum(_pages_touched(step, scenario) for step in scenario.ops)
    if touched > MAX_PAGES_TOUCHED:
        raise InputError(f"{touched:,} pages are read; the limit is {MAX_PAGES_TOUCHED:,}")


def _misuse(op: Operation, descriptors: set[int], mappings: dict[int, int]) -> str:
    if isinstance(op, Open) and op.fd in descriptors:
        return f"descriptor {op.fd} is already open"
    if isinstance(op, _OnDescriptor) and op.fd not in descriptors:
        return f"descriptor {op.fd} is not open"
    if isinstance(op, Mmap | MapAnonymous) and op.mapping in mappings:
        return f"mapping {op.mapping} already exists"
    if isinstance(op, MapAnonymous) and ANON in mappings.values():
        return "the anonymous area is already mapped"
    if isinstance(op, Touch | Munmap) and op.mapping not in mappings:
        return f"mapping {op.mapping} does not exist"
    return ""


def _out_of_range(step: Step, scenario: Scenario, mappings: dict[int, int]) -> str:
    op = step.operation
    if isinstance(op, Touch):
        last = op.page + step.count - 1
        if mappings[op.mapping] == FILE and last >= scenario.file_pages:
            return f"page {last} is past the end of the file"
        if mappings[op.mapping] == ANON and last >= scenario.anon_pages:
            return f"page {last} is past the end of the anonymous area"
    if isinstance(op, Write) and op.offset + op.length > scenario.file_bytes:
        return "the write goes past the end of the file, whose size is fixed"
    if isinstance(op, MapAnonymous) and not scenario.anon_pages:
        return "an anonymous mapping needs `anon_pages` above 0"
    if isinstance(op, Mmap) and scenario.file_bytes == 0:
        return "an empty file cannot be mapped"
    for name in RUNS:
        runs = pairwise(getattr(step, name) or ())
        if any(start + count > following for (start, count), (following, _) in runs):
            return f"the runs of `{name}` overlap or are out of order"
    return ""


def _pages_touched(step: Step, scenario: Scenario) -> int:
    op = step.operation
    if isinstance(op, Read | Write):
        return pages_in(max(min(op.length, scenario.file_bytes - op.offset), 0))
    return step.count if isinstance(op, Touch) else 0
