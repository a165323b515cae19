"""Showing where a kernel and the model part."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from mmproof.kernel.outcome import Conformance, Mismatch
from mmproof.kernel.recording import STAT_NAMES, Scenario, pages_of
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.report.screen import Screen
from mmproof.report.wording import counted

_MOST_SHOWN = 10
_MOST_LINES = 12
_STEPS_SHOWN = 5


class ConformReport:
    def __init__(self, full: bool = False) -> None:
        self._screen, self._full, self._shown = Screen(), full, 0

    def note(self, text: str) -> None:
        self._screen.line((text, ""))

    def group(self, name: str, outcomes: Sequence[Conformance]) -> None:
        """The mismatches of one file or run, and then its score."""
        for outcome in outcomes:
            if outcome.mismatch is not None:
                self.mismatch(outcome, outcome.mismatch)
        policies = ", ".join(dict.fromkeys(outcome.policy for outcome in outcomes))
        self._screen.line((f"{name}: {_matched(outcomes)} of {len(outcomes)} match {policies}", ""))

    def summary(self, outcomes: Sequence[Conformance], refused: int = 0) -> None:
        warnings = sum(outcome.is_warning for outcome in outcomes)
        parts = [f"{_matched(outcomes)} of {counted(len(outcomes), 'scenario')} match"]
        if warnings:
            parts.append(f"{counted(warnings, 'warning')} for timing")
        if refused:
            parts.append(f"{counted(refused, 'file')} refused")
        if self._shown > _MOST_SHOWN and not self._full:
            parts.append("--full shows every mismatch in detail")
        is_bad = refused or any(outcome.is_failure for outcome in outcomes)
        self._screen.line(("; ".join(parts), "bold red" if is_bad else "bold green"))

    def calls(self, scenario: Scenario) -> None:
        """Each operation, with the pages that the kernel gained or lost by it."""
        self.note(settings(scenario))
        lines, before = [], no_pages()
        for step, op in enumerate(scenario.ops, start=1):
            after = pages_of(op.resident)
            changes = (("caches", after - before), ("drops", before - after))
            change = "; ".join(f"{verb} {pages}" for verb, pages in changes if pages)
            lines.append(f"{step:4}  {op}: {change}" if change else f"{step:4}  {op}")
            before = after
        for line in self._folded(lines):
            self.note(line)

    def mismatch(self, outcome: Conformance, mismatch: Mismatch) -> None:
        label = ("warning", "yellow") if outcome.is_warning else ("MISMATCH", "bold red")
        source = f" ({outcome.source})" if outcome.source else ""
        self._screen.line(label, (f" {outcome.id}, step {mismatch.step}{source}", ""))
        self._shown += 1
        if self._full or self._shown <= _MOST_SHOWN:
            for line in self._details(outcome, mismatch):
                self._screen.line((f"  {line}".rstrip(), ""))
            self._screen.line()

    def _details(self, outcome: Conformance, mismatch: Mismatch) -> Iterator[str]:
        scenario = mismatch.scenario
        yield settings(scenario)
        yield f"a file of {counted(scenario.file_pages, 'page')}"
        if outcome.is_warning:
            yield "It is timing-sensitive: the speed of the disk can decide what is cached."
        for index in range(
            0 if self._full else max(mismatch.step - _STEPS_SHOWN, 0), mismatch.step
        ):
            yield f"step {index + 1} of {len(scenario.ops)}: {scenario.ops[index]}"
        yield ""
        rows = [("", "recorded", "predicted"), *self._rows(mismatch)]
        left, middle = (max(len(row[column]) for row in rows) for column in (0, 1))
        for name, recorded, predicted in rows:
            yield f"{name:{left}}   {recorded:{middle}}   {predicted}"
        yield ""
        yield f"{outcome.policy} decided:"
        for line in self._folded(mismatch.decisions or ["to fetch nothing"]):
            yield f"  {line}"

    def _rows(self, mismatch: Mismatch) -> Iterator[tuple[str, str, str]]:
        recorded = pages_of(mismatch.recorded.resident)
        predicted = pages_of(mismatch.predicted.resident)
        yield from self._side_by_side("cached pages", recorded, predicted)
        if recorded != predicted:
            yield from self._side_by_side("only here", recorded - predicted, predicted - recorded)
        for field in mismatch.fields:
            ours, theirs = getattr(mismatch.recorded, field), getattr(mismatch.predicted, field)
            if field == "stat" and theirs is not None:
                counters = zip(STAT_NAMES, map(str, ours), map(str, theirs), strict=True)
                yield from (row for row in counters if row[1] != row[2])
            elif field != "resident":
                yield field, str(ours), str(theirs)

    def _side_by_side(self, name: str, *sides: PageSet) -> Iterator[tuple[str, str, str]]:
        left, right = ([str(span(*run)) for run in side.runs()] or ["none"] for side in sides)
        return zip_longest([name], self._folded(left), self._folded(right), fillvalue="")

    def _folded(self, lines: Sequence[str]) -> Sequence[str]:
        if self._full or len(lines) <= _MOST_LINES:
            return lines
        kept = _MOST_LINES // 2 - 1
        return [*lines[:kept], f"({len(lines) - 2 * kept} more)", *lines[-kept:]]


def settings(scenario: Scenario) -> str:
    filesystem = f" on {scenario.fs}" if scenario.fs else ""
    folios = " with large folios" if scenario.large_folios else ""
    return (
        f"Linux {scenario.kernel_release or scenario.kernel}{filesystem}{folios}, "
        f"read_ahead_kb {scenario.read_ahead_kb}, max_sectors_kb {scenario.max_sectors_kb}"
    )


def _matched(outcomes: Sequence[Conformance]) -> int:
    return sum(outcome.mismatch is None for outcome in outcomes)
