"""A readahead trace as system calls, read off what each of its steps does to the machine."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from msgspec.structs import replace
from typing_extensions import override

from mmproof.claims.language import Kind
from mmproof.claims.model import RESUME, AnyStep, Outcome
from mmproof.claims.readahead.calls.model import Asked, Calls, FileState
from mmproof.claims.readahead.today.mapped import Mapped
from mmproof.errors import InputError
from mmproof.kernel.fixes import fixes_of, shipped_version
from mmproof.kernel.format import check_scenario
from mmproof.kernel.host import MAX_SCRATCH_BYTES, Unfit
from mmproof.kernel.predict import predict
from mmproof.kernel.recording import FILE, Runs, Scenario, Step, pages_of
from mmproof.machine.events import Visit
from mmproof.machine.operations import (
    PAGE_SIZE,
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
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller, Pattern
from mmproof.policies.replacement import Advice
from mmproof.traces.replay import Ending, Replay, replay

_KB = PAGE_SIZE // 1024
_FAULTS = {
    Caller.NORMAL_FAULT: Advice.NORMAL,
    Caller.FAULT: Advice.SEQUENTIAL,
    Caller.RANDOM_FAULT: Advice.RANDOM,
}


class Script(NamedTuple):
    scenario: Scenario
    """The trace's settings and calls, each with the pages that the model expects after it."""
    policy: type[Filemap]
    decisions: tuple[tuple[str, ...], ...]
    """For each call, what the policy decides."""

    fix: type[Filemap] | None = None
    """The policy without the trace's fault, if there is a fault and a known way to remove it."""
    fixed: tuple[Runs, ...] = ()
    """For each call, the pages that this one expects."""

    @property
    def shows_the_fault(self) -> bool:
        """Whether a kernel without it would ever hold other pages."""
        return self.fix is not None and self.fixed != tuple(op.resident for op in self.scenario.ops)

    def is_same_with(self, **settings: Any) -> bool:
        """Whether the policy and its fix decide and fetch just the same under other settings."""
        other = _predicted(replace(self.scenario, **settings), self.policy, self.fix)
        return other._replace(scenario=replace(self.scenario, ops=other.scenario.ops)) == self


def script_of(played: Replay) -> Script:
    """Raises `Unfit`, with the reason, if no process could do what the trace does."""
    policy, settings = _policy_of(played), played.trace.settings
    ops: list[Operation] = []
    checkpoints: dict[int, tuple[int, Any]] = {}
    for number, steps in enumerate(_all_steps(played), start=1):
        for step in steps:
            try:
                ops += list(_calls(step, ops, policy))
            except Unfit as error:
                raise Unfit(f"action {number} ({step.action.name}) {error}") from None
            checkpoints[len(ops) - 1] = number, step.after
    if not ops:
        raise Unfit("none of its actions comes to a system call")
    scenario = Scenario(
        id=played.trace.claim.id,
        kernel=shipped_version(policy).name.partition("@")[2],
        large_folios=getattr(settings, "large_folios", False),
        page_size=PAGE_SIZE,
        read_ahead_kb=settings.ra_pages * _KB,
        max_sectors_kb=getattr(settings, "io_pages", 1) * _KB,
        file_bytes=settings.file_pages * PAGE_SIZE,
        timing_sensitive=False,
        ops=tuple(Step(op, resident=()) for op in ops),
    )
    _check_size(scenario)
    script = _predicted(scenario, policy, _fix_of(played, policy))
    for index, (number, state) in checkpoints.items():
        if index >= 0 and not _agrees(script.scenario.ops[index], state):
            raise Unfit(
                f"action {number} leaves other pages cached than its system calls would, as "
                "when a trace leaves out the kernel's fault-around"
            )
    return script


def _policy_of(played: Replay) -> type[Filemap]:
    trace = played.trace
    if trace.claim.area != "readahead":
        raise Unfit(f"only readahead traces become system calls, and this is {trace.policy.name}")
    if not issubclass(trace.policy, Filemap):
        raise Unfit(
            f"{trace.policy.name} is not the policy of a kernel of today; "
            "--policy tries the trace on one that is"
        )
    if played.model is None:
        raise Unfit("it gives arguments to one function, and no system call can do that")
    if played.ending is Ending.INVALID or played.crashed:
        raise Unfit(f"it does not run on the model: {played.reason}")
    if not getattr(trace.settings, "fault_around", True):
        as_shipped = dataclasses.replace(trace, settings=trace.settings._replace(fault_around=True))
        if replay(as_shipped).ending is not played.ending:
            raise Unfit("it needs fault-around off, which only root can arrange")
    return trace.policy


def _all_steps(played: Replay) -> list[list[AnyStep]]:
    """A replay stops where the promise breaks. The actions after that may be what shows it."""
    trace = played.trace
    if len(played.steps) == len(trace.moves) or trace.claim.kind is not Kind.ALWAYS:
        return played.steps
    unbroken = dataclasses.replace(trace.claim, function=lambda policy, step: True)
    return replay(dataclasses.replace(trace, claim=unbroken)).steps


def _fix_of(played: Replay, policy: type[Filemap]) -> type[Filemap] | None:
    trace = played.trace
    for fix in fixes_of(trace.claim.id, policy) if played.ending is Ending.FAILS else ():
        if replay(dataclasses.replace(trace, policy=fix)).ending is not Ending.FAILS:
            return fix
    return None


def _check_size(scenario: Scenario) -> None:
    if scenario.file_bytes > MAX_SCRATCH_BYTES:
        limit = MAX_SCRATCH_BYTES // PAGE_SIZE
        raise Unfit(f"its file has {scenario.file_pages:,} pages, and the limit is {limit:,}")
    try:
        check_scenario(scenario)
    except InputError as error:
        raise Unfit(str(error)) from None


def _predicted(scenario: Scenario, policy: type[Filemap], fix: type[Filemap] | None) -> Script:
    steps = list(zip(scenario.ops, predict(scenario, policy), strict=True))
    ops = tuple(replace(op, resident=prediction.seen.resident) for op, prediction in steps)
    decisions = tuple(tuple(prediction.explain()) for _, prediction in steps)
    fixed = tuple(each.seen.resident for each in predict(scenario, fix)) if fix else ()
    return Script(replace(scenario, ops=ops), policy, decisions, fix, fixed)


def _agrees(step: Step, state: Any) -> bool:
    """A trace may end in the middle of its last request, which a real call goes on to finish."""
    pages = pages_of(step.resident)
    if isinstance(state, FileState):
        return state.cached == pages
    machine = _machine(state)
    return machine.cache.cached <= pages if machine.busy else machine.cache.cached == pages


def _machine(state: Any) -> MachineState:
    """A model's state is the machine's, or holds it beside some record of its own."""
    for part in (state, *state):
        if isinstance(part, MachineState):
            return part
    raise Unfit("is not about a file's page cache")


def _calls(step: AnyStep, earlier: list[Operation], policy: type[Filemap]) -> Iterator[Operation]:
    is_whole = isinstance(step.before, FileState)
    ops = list(_whole_calls(step, policy) if is_whole else _machine_calls(step, not earlier))
    for fd in {getattr(op, "fd", 0) for op in ops} - {0}:
        if not any(isinstance(op, Open) and op.fd == fd for op in earlier):
            yield Open(fd, FILE)
    yield from ops


class _DryRun(Calls):
    """Its events are the calls that an action would make."""

    @override
    def run(
        self, state: FileState, asked: Asked | None, calls: Iterable[Operation]
    ) -> Outcome[FileState]:
        if asked and asked.advice is not None:
            calls = (Mmap(0, asked.fd, asked.advice), *calls, Munmap(0))
        return Outcome(state, tuple(calls))


def _whole_calls(step: AnyStep, policy: type[Filemap]) -> Iterator[Operation]:
    if step.action.name == "fadvise":
        pattern, fd = step.action.arguments
        yield Advise(fd, Pattern(pattern))
    else:
        yield from _DryRun(policy(), step.settings).step(step.before, step.action).events


def _machine_calls(step: AnyStep, is_first: bool) -> Iterator[Operation]:
    before, after = _machine(step.before), _machine(step.after)
    if step.action == RESUME:
        return
    if after.cache.congested:
        raise Unfit("congests the device, which no process can do at will")
    if before.busy:
        raise Unfit("falls in the middle of a request, and a system call cannot be paused")
    if isinstance(step.after, Mapped):
        # This model has the page tables of one mapping, and a touch may leave no event.
        if is_first:
            yield Mmap(0, 0)
        yield Touch(0, *step.action.arguments)
        return
    yield from [*_request(step.each(Visit))] or [*_evictions(before, after), *_advice(step)]


def _request(visits: tuple[Visit, ...]) -> Iterator[Operation]:
    for visit in visits[:1]:
        offset, length = visit.page * PAGE_SIZE, min(visit.left * PAGE_SIZE, 2**62)
        if visit.caller == Caller.DIRECTORY:
            raise Unfit("reads a directory, whose pages mincore cannot see")
        if visit.caller == Caller.FORCED:
            yield WillNeed(visit.fd, offset, length)
        elif visit.caller in _FAULTS:
            # A new mapping makes sure of a fault, and leaves no page pinned against DONTNEED.
            yield Mmap(0, visit.fd, _FAULTS[visit.caller])
            yield Touch(0, visit.page)
            yield Munmap(0)
        else:
            # Splice too, which gets its pages as read() does.
            yield Read(visit.fd, offset, length)


def _evictions(before: MachineState, after: MachineState) -> Iterator[Operation]:
    for start, end in (before.cache.cached - after.cache.cached).runs():
        yield DontNeed(0, start * PAGE_SIZE, (end - start) * PAGE_SIZE)


def _advice(step: AnyStep) -> Iterator[Operation]:
    before, after = _machine(step.before).descriptors, _machine(step.after).descriptors
    for fd, (old, new) in enumerate(zip(before, after, strict=True)):
        if (old.random, old.ra_pages) != (new.random, new.ra_pages):
            limit = Pattern.NORMAL if new.ra_pages == step.settings.ra_pages else Pattern.SEQUENTIAL
            yield Advise(fd, Pattern.RANDOM if new.random else limit)
