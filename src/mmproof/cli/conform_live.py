"""`mmproof conform --live` and `--image`: generated scenarios, on a kernel and on the model."""

import hashlib
import re
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import typer

from mmproof.claims.guard import guarded
from mmproof.cli.arguments import require_file
from mmproof.errors import InputError
from mmproof.files import create_text, printable, write_text
from mmproof.kernel.compare import conform
from mmproof.kernel.format import as_text
from mmproof.kernel.generate import generate
from mmproof.kernel.guest.coverage import covered
from mmproof.kernel.guest.generate import MORE_KINDS, generate_varied, reclaim_kinds
from mmproof.kernel.guest.image import Image
from mmproof.kernel.guest.recorder import guest_of
from mmproof.kernel.host import RECORDED_FILESYSTEMS, Host, host_of
from mmproof.kernel.live import Trial
from mmproof.kernel.models import Models
from mmproof.kernel.outcome import Conformance
from mmproof.kernel.recorder import Recorder, recorder_on
from mmproof.kernel.recording import Scenario
from mmproof.report.conform import ConformReport, settings
from mmproof.report.conform_json import conform_json
from mmproof.report.screen import progress_bar
from mmproof.report.wording import counted

_MOST_SHRUNK = 5
"""A wrong model differs in most scenarios, and in the same few ways."""


class _Plan(NamedTuple):
    recorder: Recorder
    scenarios: Iterable[Scenario]
    notes: list[str]
    fields: dict[str, object]
    """What the notes say, for JSON."""


def _host_field(host: Host) -> dict[str, object]:
    found = {name: getattr(host, name) for name in host._fields if name != "disk"}
    return {"host": found | {"folder": str(host.folder)}}


def kinds_in(text: str | None) -> tuple[str, ...]:
    kinds = () if text is None else tuple(map(str.strip, text.lower().split(",")))
    for kind in (each for each in kinds if each not in MORE_KINDS):
        raise InputError(f"--reclaim {kind[:40]!r}: choose from {', '.join(MORE_KINDS)}")
    return kinds


@dataclass(frozen=True)
class LiveRun:
    models: Models
    folder: Path
    seed: int
    count: int
    save: Path
    record: Path | None
    image: Image | None
    kinds: tuple[str, ...] = ()

    def run(self, as_json: bool, full: bool) -> list[Conformance]:
        if self.record is not None:
            require_file(self.record)
        with ExitStack() as stack:
            plan = self._in_guest(self.image, stack) if self.image else self._here(stack)
            trial = Trial(plan.recorder.record, lambda s: self._conform(s).mismatch)
            outcomes, recorded = self._compare(plan.scenarios, trial)
        # The file comes first, since a closed pipe ends the process. If it fails, the rest counts.
        try:
            if self.record is not None:
                write_text(self.record, as_text(recorded))
        finally:
            if as_json:
                more = {"seed": self.seed, "unrepeated": trial.unrepeated, **plan.fields}
                print(conform_json(outcomes, **more))
            else:
                self._show(ConformReport(full), outcomes, plan.notes, trial.unrepeated)
        return outcomes

    def _here(self, stack: ExitStack) -> _Plan:
        host = host_of(self.folder)
        self._require_model(host)
        recorder = stack.enter_context(recorder_on(host))
        self._require_model(host := recorder.host)
        notes = [settings(host.scenario("", 0, ()))]
        if host.fs not in RECORDED_FILESYSTEMS:
            notes.append(f"The model was made for ext4 and XFS, and {host.fs} may differ.")
        return _Plan(recorder, generate(host, self.seed, self.count), notes, _host_field(host))

    def _in_guest(self, image: Image, stack: ExitStack) -> _Plan:
        guest = stack.enter_context(guest_of(image))
        hosts, lrus, left_out = covered(guest, self.models)
        for kind in (it for it in self.kinds if not lrus or it not in reclaim_kinds(hosts)):
            why = "; ".join(left_out) or "no filesystem here has the folios that it needs"
            raise InputError(f"--reclaim {kind} cannot be compared on this kernel: {why}")
        manner = "KVM" if guest.accelerator == "kvm" else "emulation"
        kinds = (f"{it.fs}{' with large folios' if it.large_folios else ''}" for it in hosts)
        notes = [f"Linux {guest.host.release} under {manner}, on {' and '.join(kinds)}"]
        notes += [f"Left out: {each}" for each in left_out]
        about = {"accelerator": guest.accelerator, "filesystems": [host.fs for host in hosts]}
        fields = _host_field(hosts[0]) | {"guest": about | {"lru_gen": lrus, "left_out": left_out}}
        scenarios = generate_varied(hosts, lrus, self.seed, self.count, self.kinds)
        return _Plan(guest, scenarios, notes, fields)

    def _require_model(self, host: Host) -> None:
        try:
            self.models.readahead(host.series, host.large_folios)
        except InputError as error:
            raise InputError(f"this is Linux {host.release} on {host.fs}: {error}") from None

    def _conform(self, scenario: Scenario) -> Conformance:
        with guarded(*self.models.stand_ins):
            return conform(scenario, self.models)

    def _compare(
        self, scenarios: Iterable[Scenario], trial: Trial
    ) -> tuple[list[Conformance], list[Scenario]]:
        outcomes: list[Conformance] = []
        recorded = []
        with progress_bar(self.count) as show:
            for scenario in scenarios:
                seen, mismatch = trial.run(scenario)
                outcome = Conformance(scenario.id, self.models.name_for(scenario), mismatch)
                if mismatch is not None and outcome.is_failure:
                    if sum(each.is_failure for each in outcomes) < _MOST_SHRUNK:
                        mismatch = trial.shrink(mismatch)
                    source = self._keep(mismatch.scenario)
                    outcome = outcome._replace(mismatch=mismatch, source=source)
                outcomes.append(outcome)
                recorded.append(seen)
                show(outcomes)
        return outcomes, recorded

    def _keep(self, scenario: Scenario) -> str:
        """Where it was saved. The name follows from the contents, so nothing is overwritten."""
        text = as_text([scenario])
        name = re.sub(r"[^\w.-]", "-", scenario.id)
        path = self.save / f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:8]}.jsonl"
        try:
            create_text(path, text)
        except InputError as error:
            typer.echo(f"mmproof: {printable(str(error))}; here is the recording:", err=True)
            typer.echo(text, err=True, nl=False)
            return ""
        return str(path)

    def _show(
        self, report: ConformReport, outcomes: list[Conformance], notes: list[str], unrepeated: int
    ) -> None:
        for note in notes:
            report.note(note)
        report.group(f"seed {self.seed}", outcomes)
        if unrepeated:
            report.note(
                f"{counted(unrepeated, 'scenario')} differed at first and matched on a rerun"
            )
        report.summary(outcomes)
