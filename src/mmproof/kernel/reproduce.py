"""Running a trace's system calls on a real kernel, and saying whether it has the fault."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial

from mmproof.kernel.compare import first_mismatch
from mmproof.kernel.guest.recorder import GuestRecorder
from mmproof.kernel.host import Host, Unfit
from mmproof.kernel.live import Trial
from mmproof.kernel.outcome import Mismatch, Prediction
from mmproof.kernel.recorder import Recorder, recorder_on
from mmproof.kernel.recording import Observation, Scenario
from mmproof.kernel.script import Script


class Fault(StrEnum):
    """What a run says of it. The emitted program ends with the same words."""

    THERE = "The fault is there: without it, other pages would be cached."
    GONE = "The fault is gone: the pages are those of the model with a fix."
    NOT_SHOWN = "The pages agree, but do not yet show the fault: a fixed kernel may hold them too."
    UNCLEAR = "Inconclusive: the pages are not the model's, with the fault or with a known fix."


def fault_in(recorded: Scenario, script: Script) -> Fault:
    seen = tuple(op.resident for op in recorded.ops)
    if seen == tuple(op.resident for op in script.scenario.ops):
        return Fault.THERE if script.shows_the_fault else Fault.NOT_SHOWN
    return Fault.GONE if seen == script.fixed and not recorded.timing_sensitive else Fault.UNCLEAR


def reproduce(
    script: Script, host: Host | GuestRecorder, series: str | None = None
) -> tuple[Scenario, Mismatch | None]:
    """What the kernel did, and where that first differs. `series` overrides the kernel's own.

    A guest is given the trace's settings. The running kernel must have them.
    """
    wanted = script.scenario
    expected = [
        Prediction(Observation(resident=op.resident), decisions.__iter__)
        for op, decisions in zip(wanted.ops, script.decisions, strict=True)
    ]
    with _prepared(script, host, series) as (recorder, fitting):
        trial = Trial(recorder.record, partial(first_mismatch, predictions=expected))
        ops = (step.operation for step in wanted.ops)
        return trial.run(fitting.scenario(wanted.id, wanted.file_bytes, ops))


@contextmanager
def _prepared(
    script: Script, host: Host | GuestRecorder, series: str | None
) -> Iterator[tuple[Recorder, Host]]:
    wanted = script.scenario
    if isinstance(host, GuestRecorder):
        _check_series(script, host.host, series)
        fitting = _filesystem(script, list(host.hosts.values()))
        ahead, largest = wanted.read_ahead_kb, wanted.max_sectors_kb
        yield host, fitting._replace(read_ahead_kb=ahead, max_sectors_kb=largest)
        return
    _check_series(script, host, series)
    if host.read_ahead_kb // 4 != wanted.read_ahead_kb // 4:
        raise _lacks("read_ahead_kb", wanted, host)
    if not script.is_same_with(max_sectors_kb=host.max_sectors_kb):
        raise _lacks("max_sectors_kb", wanted, host)
    with recorder_on(host) as recorder:
        yield recorder, _filesystem(script, [recorder.host])


def _check_series(script: Script, host: Host, series: str | None) -> None:
    wanted = script.scenario
    names = wanted.kernel, script.policy.name.partition("@")[2]
    if (series or host.series).removeprefix("readahead@") not in names:
        raise Unfit(
            f"it is a trace of {script.policy.name}, and this is Linux {host.release}; "
            f"--kernel {wanted.kernel} runs it all the same"
        )


def _filesystem(script: Script, hosts: list[Host]) -> Host:
    wanted = script.scenario.large_folios
    nearest = min(hosts, key=lambda host: host.large_folios != wanted)
    if not script.is_same_with(large_folios=nearest.large_folios):
        need, have = ("", "none") if wanted else ("a filesystem without ", "them")
        raise Unfit(f"it needs {need}large folios, and {nearest.fs} has {have} on this kernel")
    return nearest


def _lacks(setting: str, wanted: Scenario, host: Host) -> Unfit:
    return Unfit(
        f"it needs {setting} {getattr(wanted, setting)}, and {host.disk.name} has "
        f"{getattr(host, setting)}; mmproof changes no setting"
    )
