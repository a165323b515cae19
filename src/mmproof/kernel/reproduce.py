"""Running a trace's system calls on the running kernel, if it has the trace's settings."""

from functools import partial

from mmproof.kernel.compare import first_mismatch
from mmproof.kernel.host import Host, Unfit
from mmproof.kernel.live import Trial
from mmproof.kernel.outcome import Mismatch, Prediction
from mmproof.kernel.recorder import recorder_on
from mmproof.kernel.recording import Observation, Scenario
from mmproof.kernel.script import Script


def reproduce(
    script: Script, host: Host, series: str | None = None
) -> tuple[Scenario, Mismatch | None]:
    """What the kernel did, and where that first differs. `series` overrides the kernel's own."""
    wanted = script.scenario
    _check_settings(script, host, series or host.series)
    expected = [
        Prediction(Observation(resident=op.resident), decisions.__iter__)
        for op, decisions in zip(wanted.ops, script.decisions, strict=True)
    ]
    with recorder_on(host) as recorder:
        if not script.is_same_with(large_folios=recorder.host.large_folios):
            need, have = ("", "none") if wanted.large_folios else ("a filesystem without ", "them")
            raise Unfit(f"it needs {need}large folios, and {host.fs} has {have} on this kernel")
        trial = Trial(recorder.record, partial(first_mismatch, predictions=expected))
        ops = (step.operation for step in wanted.ops)
        return trial.run(recorder.host.scenario(wanted.id, wanted.file_bytes, ops))


def _check_settings(script: Script, host: Host, series: str) -> None:
    wanted = script.scenario
    if series.removeprefix("readahead@") != wanted.kernel:
        raise Unfit(
            f"it is a trace of {script.policy.name}, and this is Linux {host.release}; "
            f"--kernel {wanted.kernel} runs it all the same"
        )
    if host.read_ahead_kb // 4 != wanted.read_ahead_kb // 4:
        raise _lacks("read_ahead_kb", wanted, host)
    if not script.is_same_with(max_sectors_kb=host.max_sectors_kb):
        raise _lacks("max_sectors_kb", wanted, host)


def _lacks(setting: str, wanted: Scenario, host: Host) -> Unfit:
    return Unfit(
        f"it needs {setting} {getattr(wanted, setting)}, and {host.disk.name} has "
        f"{getattr(host, setting)}; mmproof changes no setting"
    )
