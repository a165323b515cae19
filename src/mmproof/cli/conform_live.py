"""`mmproof conform --live`: generated scenarios, on the running kernel and on the model."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

import typer

from mmproof.claims.guard import guarded
from mmproof.cli.arguments import require_file
from mmproof.errors import InputError
from mmproof.files import create_text, printable, write_text
from mmproof.kernel.compare import conform
from mmproof.kernel.format import as_text
from mmproof.kernel.generate import generate
from mmproof.kernel.host import RECORDED_FILESYSTEMS, Host, host_of
from mmproof.kernel.live import Trial
from mmproof.kernel.models import Models
from mmproof.kernel.outcome import Conformance
from mmproof.kernel.recorder import recorder_on
from mmproof.kernel.recording import Scenario
from mmproof.report.conform import ConformReport, settings
from mmproof.report.conform_json import conform_json
from mmproof.report.screen import progress_bar
from mmproof.report.wording import counted

_MOST_SHRUNK = 5
"""A wrong model differs in most scenarios, and in the same few ways."""


@dataclass(frozen=True)
class LiveRun:
    models: Models
    folder: Path
    seed: int
    count: int
    save: Path
    record: Path | None

    def run(self, as_json: bool, full: bool) -> list[Conformance]:
        if self.record is not None:
            require_file(self.record)
        host = host_of(self.folder)
        self._policy(host)
        with recorder_on(host) as recorder, guarded(*self.models.stand_ins):
            host, policy = recorder.host, self._policy(recorder.host)
            trial = Trial(recorder.record, lambda s: conform(s, self.models).mismatch)
            outcomes, recorded = self._compare(host, policy, trial)
        # The file comes first, since a closed pipe ends the process. If it fails, the rest counts.
        try:
            if self.record is not None:
                write_text(self.record, as_text(recorded))
        finally:
            self._report(host, outcomes, recorded[0], trial.unrepeated, as_json, full)
        return outcomes

    def _report(
        self,
        host: Host,
        outcomes: list[Conformance],
        sample: Scenario,
        unrepeated: int,
        as_json: bool,
        full: bool,
    ) -> None:
        if as_json:
            found = {name: getattr(host, name) for name in host._fields if name != "disk"}
            found["folder"] = str(host.folder)
            print(conform_json(outcomes, seed=self.seed, unrepeated=unrepeated, host=found))
        else:
            self._show(ConformReport(full), outcomes, sample, unrepeated)

    def _policy(self, host: Host) -> str:
        try:
            return self.models.readahead(host.series, host.large_folios).name
        except InputError as error:
            raise InputError(f"this is Linux {host.release} on {host.fs}: {error}") from None

    def _compare(
        self, host: Host, policy: str, trial: Trial
    ) -> tuple[list[Conformance], list[Scenario]]:
        outcomes: list[Conformance] = []
        recorded = []
        with progress_bar(self.count) as show:
            for scenario in generate(host, self.seed, self.count):
                seen, mismatch = trial.run(scenario)
                outcome = Conformance(scenario.id, policy, mismatch)
                if mismatch is not None and outcome.is_failure:
                    if sum(each.is_failure for each in outcomes) < _MOST_SHRUNK:
                        mismatch = trial.shrink(mismatch)
                    outcome = Conformance(
                        scenario.id, policy, mismatch, self._keep(mismatch.scenario)
                    )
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
        self, report: ConformReport, outcomes: list[Conformance], sample: Scenario, unrepeated: int
    ) -> None:
        report.note(settings(sample))
        if sample.fs not in RECORDED_FILESYSTEMS:
            report.note(f"The model was made for ext4 and XFS, and {sample.fs} may differ.")
        report.group(f"seed {self.seed}", outcomes)
        if unrepeated:
            report.note(
                f"{counted(unrepeated, 'scenario')} differed at first and matched on a rerun"
            )
        report.summary(outcomes)
