"""`mmproof replay --live` and `--image`: a trace's system calls on a real kernel."""

from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from mmproof.claims.guard import guarded
from mmproof.errors import InputError
from mmproof.files import write_text
from mmproof.kernel.format import as_text
from mmproof.kernel.guest.image import Image
from mmproof.kernel.guest.recorder import guest_of
from mmproof.kernel.host import Unfit, host_of
from mmproof.kernel.outcome import Conformance
from mmproof.kernel.recording import Scenario
from mmproof.kernel.reproduce import Fault, fault_in, reproduce
from mmproof.kernel.script import script_of
from mmproof.report.conform import ConformReport
from mmproof.traces.format import name_of
from mmproof.traces.replay import Ending, Replay


class LiveReplay:
    def __init__(
        self, place: Path | Image, series: str | None, full: bool, stack: ExitStack
    ) -> None:
        """`place` is a folder for the running kernel, or an image that runs until `stack` ends."""
        self._series, self._report = series, ConformReport(full)
        self._place = place if isinstance(place, Path) else stack.enter_context(guest_of(place))
        self._recorded: list[Scenario] = []

    def agrees(self, path: Path, played: Replay) -> bool:
        place, trace = self._place, played.trace
        try:
            with guarded(trace.policy):
                script = script_of(played)
            host = host_of(place) if isinstance(place, Path) else place
            recorded, mismatch = reproduce(script, host, self._series)
        except Unfit as error:
            where = "live" if isinstance(place, Path) else "in the guest"
            raise InputError(f"{path}: cannot run {where}: {error}") from None
        self._recorded.append(replace(recorded, id=name_of(trace.claim, trace.policy)))
        self._report.note("")
        self._report.calls(recorded)
        if mismatch is not None:
            self._report.mismatch(Conformance(recorded.id, script.policy.name, mismatch), mismatch)
            self._report.note("Not reproduced: this kernel caches other pages than the model.")
        if played.ending is Ending.FAILS:
            if (fault := fault_in(recorded, script)) is Fault.THERE:
                self._report.note(
                    "Reproduced: after each call, this kernel holds the model's pages."
                )
            self._report.note(fault)
        elif mismatch is None:
            self._report.note("Confirmed: after each call, this kernel holds the model's pages.")
        return mismatch is None

    def save(self, path: Path) -> None:
        if self._recorded:
            write_text(path, as_text(self._recorded))
