"""The results of a check, for a person."""

from collections.abc import Sequence
from itertools import product

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected, Role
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
    promises_first,
    tally,
)

_VERDICT_WIDTH = max(map(len, Verdict))
_EXIT_STYLES = {
    Exit.AS_EXPECTED: "green",
    Exit.DIFFERENT: "bold red",
    Exit.BAD_INPUT: "bold red",
    Exit.UNKNOWN: "yellow",
}


def show(outcomes: Sequence[Outcome], seconds: float, strict: bool, verbose: bool) -> None:
    """Tables for each policy, then whatever needs attention, then a summary."""
    screen = Screen()
    show_tables(screen, outcomes, verbose)
    show_totals(screen, outcomes, seconds)
    show_conclusion(screen, outcomes, strict)


def show_brief(outcomes: Sequence[Outcome], seconds: float, strict: bool, versions: bool) -> None:
    """Perhaps a line for each version, then the rows that are not as expected, then a summary."""
    screen = Screen()
    if versions:
        _show_versions(screen, outcomes)
    if unexpected := [outcome for outcome in outcomes if outcome.exit(strict=False)]:
        show_tables(screen, unexpected, verbose=False)
    show_totals(screen, outcomes, seconds)
    show_conclusion(screen, outcomes, strict)


def _show_versions(screen: Screen, outcomes: Sequence[Outcome]) -> None:
    checked = {outcome.policy for outcome in outcomes}
    policies = [policy for policy in built_in().policies.values() if policy in checked]
    width = max(len(policy.name) for policy in policies) + 2
    for policy in policies:
        own = [outcome for outcome in outcomes if outcome.policy is policy]
        style = _EXIT_STYLES[exit_status(own, strict=False)]
        screen.item((policy.name.ljust(width), style), counts(own))
    screen.line()


def show_tables(screen: Screen, outcomes: Sequence[Outcome], verbose: bool) -> None:
    """Promises come before rules, and what should hold before what should fail."""
    columns = _columns(outcomes)
    said: list[str] = []
    for policy in dict.fromkeys(outcome.policy for outcome in outcomes):
        own = [outcome for outcome in outcomes if outcome.policy is policy]
        for kind in product(Role, Expected):
            rows = [each for each in own if (each.claim.role, each.expected) == kind]
            if not rows:
                continue
            titles = {engine: (engine.value, "bold") for engine in columns}
            _row(screen, (_title(rows[0]), "bold"), titles, columns)
            for outcome in rows:
                _show_outcome(screen, outcome, columns, verbose, said)
            screen.line()


def _title(outcome: Outcome) -> str:
    verb = "hold" if outcome.expected is Expected.HOLDS else "fail"
    return f"{outcome.policy.name}, {outcome.claim.role}s to {verb}"


def _columns(outcomes: Sequence[Outcome]) -> dict[Engine, int]:
    """Where the column of each engine that ran begins."""
    used = {result.engine for outcome in outcomes for result in outcome.results}
    widths = {each: max(len(each), _VERDICT_WIDTH) + 1 for each in Engine if each in used}
    labels = [each.claim.id for each in outcomes]
    labels += map(_title, outcomes)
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
    if Verdict.REFUTED in outcome.verdicts:  # Beside that, "tested" would read as a contradiction.
        for result in outcome.results:
            if result.finding.verdict in (Verdict.TESTED, Verdict.BOUNDED):
                cells[result.engine] = "missed", "dim"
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
        lines.insert(0, f"{outcome.claim.role}: {outcome.claim.promise}")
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


def show_totals(
    screen: Screen, outcomes: Sequence[Outcome], seconds: float, replay_options: str = ""
) -> None:
    _show_skipped(screen, outcomes)
    for outcome in promises_first(outcomes):
        # A changed policy's report has just these rows, so it need not name them again.
        if outcome.exit(strict=False) in (Exit.DIFFERENT, Exit.BAD_INPUT) and not outcome.base:
            text = f"{outcome.claim.id} on {outcome.policy.name}: {headline(outcome)}"
            screen.paragraph(text, style="bold red")
    screen.paragraph(f"{counted(len(outcomes), 'check')} in {seconds:.1f} s: {tally(outcomes)}.")
    if recheck := recheck_of(outcomes):
        screen.paragraph(f"Proofs: {recheck}", style="yellow" if recheck.is_lacking else "")
    if any(outcome.saved for outcome in outcomes):
        screen.line((f"To step through a counterexample: mmproof replay {replay_options}TRACE", ""))


def show_conclusion(screen: Screen, outcomes: Sequence[Outcome], strict: bool) -> None:
    is_empty = all(outcome.status is Status.SKIPPED for outcome in outcomes)
    style = "yellow" if is_empty else _EXIT_STYLES[exit_status(outcomes, strict)]
    screen.paragraph(conclusion(outcomes, strict), style=style)
