"""A trace's system calls as a C program that needs nothing but a compiler."""

import re
import textwrap
from collections.abc import Iterator
from string import Template

from mmproof.kernel.calls import call_of, source
from mmproof.kernel.recording import Runs, Step, pages_of
from mmproof.kernel.reproduce import Fault
from mmproof.kernel.script import Script
from mmproof.traces.replay import Ending, Replay

_ANY_SIZE = 2**31 - 1


def c_program(played: Replay, script: Script) -> str:
    scenario = script.scenario
    lowest, highest = _request_sizes(script)
    fixed = script.fixed or [step.resident for step in scenario.ops]
    return Template(source("reproducer.c.in")).substitute(
        about="\n *\n".join(_comment(text) for text in _about(played)),
        series=scenario.kernel,
        file_pages=scenario.file_pages,
        read_ahead_kb=scenario.read_ahead_kb,
        lowest=lowest,
        highest="INT_MAX" if highest == _ANY_SIZE else highest,
        large_folios=_folios(script),
        has_a_fault=int(played.ending is Ending.FAILS),
        **{fault.name.lower(): fault for fault in Fault},
        calls=source("calls.c"),
        steps="\n\n".join(
            "\n".join(_step(*each))
            for each in zip(scenario.ops, script.decisions, fixed, strict=True)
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


def _step(step: Step, decisions: tuple[str, ...], fixed: Runs) -> Iterator[str]:
    if decisions:
        yield "\t/*"
        yield from (f"\t * {_harmless(line)}" for line in decisions)
        yield "\t */"
    function, *arguments = call_of(step)
    yield f"\t{function}({', '.join(map(str, arguments))});"
    other = "SAME" if fixed == step.resident else f'"{pages_of(fixed)}"'
    yield f'\texpect("{step}", "{pages_of(step.resident)}", {other});'
