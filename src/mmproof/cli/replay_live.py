"""`mmproof replay --live`: a trace's system calls on the running kernel."""

from pathlib import Path

from mmproof.errors import InputError
from mmproof.kernel.host import Unfit, host_of
from mmproof.kernel.outcome import Conformance
from mmproof.kernel.reproduce import reproduce
from mmproof.kernel.script import script_of
from mmproof.report.conform import ConformReport
from mmproof.traces.replay import Ending, Replay


class LiveReplay:
    def __init__(self, folder: Path, series: str | None, full: bool) -> None:
        self._folder, self._series, self._report = folder, series, ConformReport(full)

    def agrees(self, path: Path, played: Replay) -> bool:
        try:
            script = script_of(played)
            recorded, mismatch = reproduce(script, host_of(self._folder), self._series)
        except Unfit as error:
            raise InputError(f"{path}: cannot run live: {error}") from None
        self._report.note("")
        self._report.calls(recorded)
        if mismatch is not None:
            self._report.mismatch(Conformance(recorded.id, script.policy.name, mismatch), mismatch)
            self._report.note("Not reproduced: this kernel caches other pages than the model.")
        else:
            verdict = "Reproduced" if played.ending is Ending.FAILS else "Confirmed"
            self._report.note(f"{verdict}: after each call, this kernel holds the model's pages.")
        return mismatch is None
