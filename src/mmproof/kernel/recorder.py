"""Recording scenarios, on a scratch file and on nothing else."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from msgspec.structs import replace

from mmproof.kernel.calls import Call, build_recorder, call_of
from mmproof.kernel.channel import Channel, channel_to
from mmproof.kernel.host import MAX_SCRATCH_BYTES, Host, Unfit
from mmproof.kernel.recording import Runs, Scenario, Step

_PATIENCE = 300.0
"""Seconds for one call, which may write the whole file."""


class Recorder:
    """On the running kernel, with the settings that it has."""

    def __init__(self, host: Host, channel: Channel) -> None:
        self.host, self._channel = host, channel

    def record(self, scenario: Scenario) -> Scenario:
        """The scenario, with the pages that this kernel holds after each operation."""
        if scenario.file_bytes == 0:
            raise Unfit("an empty file has no pages to observe")
        if scenario.file_bytes > (room := self._room()):
            raise Unfit(
                f"a scratch file of {scenario.file_bytes:,} bytes is needed, and there is room for "
                f"{room:,} in {self.host.folder}"
            )
        self._channel.ask("prepare", scenario.file_bytes)
        return replace(scenario, ops=self._steps(scenario))

    def _room(self) -> int:
        return min(MAX_SCRATCH_BYTES, shutil.disk_usage(self.host.folder).free // 2)

    def _steps(self, scenario: Scenario) -> tuple[Step, ...]:
        answers = (
            self._channel.ask_all([*calls, ("resident",)]) for calls in self._calls(scenario)
        )
        return tuple(
            replace(step, resident=runs_in(resident))
            for step, (*_, resident) in zip(scenario.ops, answers, strict=True)
        )

    def _calls(self, scenario: Scenario) -> Iterator[list[Call]]:
        """Those of each step."""
        return ([call_of(step)] for step in scenario.ops)


def probed(host: Host, channel: Channel) -> Host:
    """With what the kernel can do on the scratch file."""
    large_folios, hugepage, dontcache = (
        channel.ask(f"has_{name}") == "1" for name in ("large_folios", "hugepage", "dontcache")
    )
    return host._replace(large_folios=large_folios, hugepage=hugepage, dontcache=dontcache)


def runs_in(text: str) -> Runs:
    """From the likes of "0-11, 13"."""
    runs = re.findall(r"(\d+)(?:-(\d+))?", text)
    return tuple((int(first), int(last or first) + 1 - int(first)) for first, last in runs)


@contextmanager
def recorder_on(host: Host) -> Iterator[Recorder]:
    def blame(errors: list[str], seconds: float) -> Unfit:
        silence = f"no answer in {seconds:g} s" if seconds else "the recorder has ended"
        cause = errors[-1].removeprefix("recorder: ") if errors else silence
        return Unfit(f"{host.folder}: {cause}")

    with ExitStack() as stack:
        with tempfile.TemporaryDirectory(prefix="mmproof-") as folder:
            program = build_recorder("live.c", Path(folder))
            try:
                channel = stack.enter_context(channel_to([program], host.folder, _PATIENCE, blame))
            except OSError as error:
                raise Unfit(f"cannot run {program} in {host.folder}: {error.strerror}") from None
        channel.ask("make_scratch_file", ".")
        yield Recorder(probed(host, channel), channel)
