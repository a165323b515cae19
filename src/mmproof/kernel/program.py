"""A trace's system calls as a C program that needs nothing but a compiler."""

import re
import textwrap
from collections.abc import Iterator
from importlib.resources import files
from string import Template

from mmproof.kernel.recording import Step, fadvise_of, pages_of
from mmproof.kernel.script import Script
from mmproof.machine.operations import (
    MAX_RW_COUNT,
    Advise,
    DontNeed,
    Mmap,
    Munmap,
    Open,
    Operation,
    Read,
    Touch,
    WillNeed,
)
from mmproof.traces.replay import Ending, Replay

_ANY_SIZE = 2**31 - 1


def c_program(played: Replay, script: Script) -> str:
    scenario = script.scenario
    lowest, highest = _request_sizes(script)
    template = files(__package__).joinpath("program.c.in").read_text(encoding="utf-8")
    return Template(template).substitute(
        about="\n *\n".join(_comment(text) for text in _about(played)),
        series=scenario.kernel,
        file_pages=scenario.file_pages,
        read_ahead_kb=scenario.read_ahead_kb,
        lowest=lowest,
        highest="INT_MAX" if highest == _ANY_SIZE else highest,
        large_folios=_folios(script),
        descriptors=1 + max(getattr(step.operation, "fd", 0) for step in scenario.ops),
        steps="\n\n".join(
            "\n".join(_step(step, decisions))
            for step, decisions in zip(scenario.ops, script.decisions, strict=True)
        ),
    )


def _request_sizes(script: Script) -> tuple[int, int]:
    """The range of max_sectors_kb that will do. Up to read_ahead_kb, all values act alike."""
    scenario = script.scenario
    is_floor, is_ceiling = (not script.is_same_with(max_sectors_kb=size) for size in (0, _ANY_SIZE))
    highest = max(scenario.max_sectors_kb, scenario.read_ahead_kb) if is_ceiling else _ANY_SIZE
    return scenario.max_sectors_kb if is_floor else 0, highest


def _folios(script: Script) -> str:
    wanted = script.scenario.large_folios
    if script.policy.has_large_folios and script.is_same_with(large_folios=not wanted):
        return "EITHER"
    return "WITH" if wanted else "WITHOUT"


def _about(played: Replay) -> Iterator[str]:
    trace = played.trace
    yield f"{trace.claim.id} on {trace.policy.name}"
    yield f"The promise: {trace.claim.promise}"
    verb = "break" if played.ending is Ending.FAILS else "keep"
    yield f"In mmproof's model of this kernel, the calls in steps() {verb} it."
    if trace.note:
        yield trace.note


def _comment(text: str) -> str:
    return "\n".join(f" * {line}" for line in textwrap.wrap(_harmless(text), 76))


def _harmless(text: str) -> str:
    """Nothing in it can end a comment, open one, join lines or make a trigraph."""
    plain = re.sub(r"[^ -~]|\\", lambda found: " " if found[0].isspace() else "?", text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def _step(step: Step, decisions: tuple[str, ...]) -> Iterator[str]:
    if decisions:
        yield "\t/*"
        yield from (f"\t * {_harmless(line)}" for line in decisions)
        yield "\t */"
    yield f"\t{_call(step.operation)};"
    yield f'\texpect("{step}", "{pages_of(step.resident)}");'


def _call(op: Operation) -> str:
    match op:
        case Open():
            return f"fd[{op.fd}] = open_again()"
        case Read():
            return f"read_at(fd[{op.fd}], {op.offset}, {min(op.length, MAX_RW_COUNT)})"
        case Advise() | WillNeed() | DontNeed():
            fd, advice, offset, length = fadvise_of(op)
            return f"advise(fd[{fd}], {offset}, {length}, POSIX_FADV_{advice})"
        case Mmap():
            return f"mapping = map_file(fd[{op.fd}], MADV_{op.advice.name})"
        case Touch():
            return f"touch(mapping, {op.page})"
        case Munmap():
            return "unmap(mapping)"
    raise ValueError(f"no trace can {op}")
