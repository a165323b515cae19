"""The results of a check, for a person."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.engines.job import Engine, Verdict
from mmproof.engines.results import Exit, Outcome, Status, exit_status, recheck_of
from mmproof.report.screen import WIDTH, Screen
from mmproof.report.wording import (
    account,
    conclusion,
    counted,
    counts,
    detail,
    headline,
    is_changed,
    tally,
)

_VERDICT_WIDTH = max(map(len, Verdict))
_EXIT_STYLES = {
    Exit.AS_EXPECTED: "green",
    Exit.DIFFERENT: "bold red",
    Exit.BAD_INPUT: "bold red",
    Exit.UNKNOWN: "yellow",
}


def show(
    outcomes: Sequence[Outcome],
    seconds: float,
    strict: bool,
    verbose: bool,
    patch: Path | None = None,
) -> None:
    """A table for each policy and expectation, then whatever needs attention, then a summary."""
    screen = Screen()
    _show_tables(screen, outcomes, verbose)
    _show_summary(screen, outcomes, seconds, strict, patch)


def show_brief(outcomes: Sequence[Outcome], seconds: float, strict: bool, versions: bool) -> None:
    """Perhaps a line for each version, then the rows that are not as expected, then a summary."""
    screen = Screen()
    if versions:
        _show_versions(screen, outcomes)
    if unexpected := [outcome for outcome in outcomes if outcome.exit(strict=False)]:
        _show_tables(screen, unexpected, verbose=False)
    _show_summary(screen, outcomes, seconds, strict, patch=None)


def _show_versions(screen: Screen, outcomes: Sequence[Outcome]) -> None:
    checked = {outcome.policy for outcome in outcomes}
    policies = [policy for policy in built_in().policies.values() if policy in checked]
    width = max(len(policy.name) for policy in policies) + 2
    for policy in policies:
        own = [outcome for outcome in outcomes if outcome.policy is policy]
        style = _EXIT_STYLES[exit_status(own, strict=False)]
        screen.item((policy.name.ljust(width), style), counts(own))
    screen.line()


def _show_tables(screen: Screen, outcomes: Sequence[Outcome], verbose: bool) -> None:
    columns = _columns(outcomes)
    said: list[str] = []
    for policy in dict.fromkeys(outcome.policy for outcome in outcomes):
        for expected, verb in ((Expected.HOLDS, "hold"), (Expected.FAILS, "fail")):
            rows = [each for each in outcomes if (each.policy, each.expected) == (policy, expected)]
            if not rows:
                continue
            titles = {engine: (engine.value, "bold") for engine in columns}
            _row(screen, (f"{policy.name}, expected to {verb}", "bold"), titles, columns)
            for outcome in rows:
                _show_outcome(screen, outcome, columns, verbose, said)
            screen.line()


def _columns(outcomes: Sequence[Outcome]) -> dict[Engine, int]:
    """Where the column of each engine that ran begins."""
    used = {result.engine for outcome in outcomes for result in outcome.results}
    widths = {each: max(len(each), _VERDICT_WIDTH) + 1 for each in Engine if each in used}
    labels = [each.claim.id for each in outcomes]
    labels += [f"{each.policy.name}, expected to hold" for each in outcomes]
    start = min(max(map(len, labels)) + 2, WIDTH + 1 - sum(widths.values()))
    columns = {}
    for engine, width in widths.items():
        columns[engine] = start
        start += width
    return columns


def _row(
    screen: Screen,
    label: tuple[str, str],
    cells: dict[Engine, tuple[str, str]],
    columns: dict[Engine, int],
) -> None:
    parts = [label]
    for engine, start in columns.items():
        gap = max(1, start - sum(len(text) for text, _ in parts))
        parts += [(" " * gap, ""), cells.get(engine, ("-", "dim"))]
    screen.line(*parts)


def _show_outcome(
    screen: Screen, outcome: Outcome, columns: dict[Engine, int], verbose: bool, said: list[str]
) -> None:
    cells = {
        result.engine: (result.finding.verdict.value, _style(result.finding.verdict, outcome))
        for result in outcome.results
    }
    _row(screen, (outcome.claim.id, ""), cells, columns)
    exit = outcome.exit(strict=False)
    if exit or outcome.status is Status.MISSED or is_changed(outcome):
        screen.paragraph(f"^ {headline(outcome)}", 2, _EXIT_STYLES[exit] if exit else "")
    unanswered = [each for each in outcome.results if each.finding.verdict is Verdict.UNKNOWN]
    details = [detail(each) for each in unanswered]
    # One line of a user's file can cost every claim its answer.
    lines = ["for the same reason as the last"] if details and details == said else [*details]
    if outcome.base and details:
        said[:] = details
    if outcome.base and outcome.status is Status.BROKEN:
        lines.insert(0, f"promise: {outcome.claim.promise}")
    if outcome.status is Status.UNREFUTED:
        lines = [detail(each) for each in outcome.results]
    for line in account(outcome) if verbose else lines:
        screen.paragraph(line, 4)
    if outcome.saved:
        screen.line((f"    trace: {outcome.saved}", ""))


def _style(verdict: Verdict, outcome: Outcome) -> str:
    if verdict in (Verdict.UNKNOWN, Verdict.SKIPPED):
        return "yellow"
    if outcome.expected is Expected.HOLDS:
        return "bold red" if verdict is Verdict.REFUTED else "green"
    if is_changed(outcome):
        return "bold green"
    return {Verdict.REFUTED: "cyan", Verdict.PROVED: "bold red"}.get(verdict, "dim")


def _show_skipped(screen: Screen, outcomes: Sequence[Outcome]) -> None:
    results = [result for outcome in outcomes for result in outcome.results]
    skipped = [detail(each) for each in results if each.finding.verdict is Verdict.SKIPPED]
    for reason in dict.fromkeys(skipped):
        screen.paragraph(reason, style="yellow")


def _show_summary(
    screen: Screen, outcomes: Sequence[Outcome], seconds: float, strict: bool, patch: Path | None
) -> None:
    _show_skipped(screen, outcomes)
    for outcome in outcomes:
        is_bad = outcome.exit(strict) in (Exit.DIFFERENT, Exit.BAD_INPUT)
        if is_bad or is_changed(outcome):
            text = f"{outcome.claim.id} on {outcome.policy.name}: {headline(outcome)}"
            screen.paragraph(text, style="bold red" if is_bad else "bold")
    screen.paragraph(f"{counted(len(outcomes), 'check')} in {seconds:.1f} s: {tally(outcomes)}.")
    if recheck := recheck_of(outcomes):
        screen.paragraph(f"Proofs: {recheck}", style="yellow" if recheck.is_lacking else "")
    if any(outcome.saved for outcome in outcomes):
        option = f"--with {shlex.quote(str(patch))} " if patch else ""
        screen.line((f"To step through a counterexample: mmproof replay {option}TRACE", ""))
    is_empty = all(outcome.status is Status.SKIPPED for outcome in outcomes)
    style = "yellow" if is_empty else _EXIT_STYLES[exit_status(outcomes, strict)]
    screen.paragraph(conclusion(outcomes, strict), style=style)
