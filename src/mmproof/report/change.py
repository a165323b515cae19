"""What a check says of a user's change: the harm first, then what else differs from the base."""

import shlex
from collections.abc import Sequence
from contextlib import redirect_stdout
from io import StringIO

from mmproof.claims.patch import Patch
from mmproof.engines.results import Outcome, Status
from mmproof.report import terminal
from mmproof.report.replay import ReplayReport
from mmproof.report.screen import Screen
from mmproof.report.wording import is_changed
from mmproof.traces.replay import Replay, replay


def show(
    outcomes: Sequence[Outcome],
    patch: Patch,
    seconds: float,
    *,
    strict: bool,
    verbose: bool,
    every_row: bool,
) -> None:
    screen = Screen()
    show_harm(screen, outcomes, patch)
    rows = [each for each in outcomes if every_row or is_news(each)]
    if rows:
        terminal.show_tables(screen, rows, verbose)
    terminal.show_totals(screen, outcomes, seconds, f"--with {shlex.quote(str(patch.path))} ")
    _show_breaks(screen, outcomes, patch)
    terminal.show_conclusion(screen, outcomes, strict)


def show_harm(screen: Screen, outcomes: Sequence[Outcome], patch: Patch) -> None:
    if harm := _shortest_harm(outcomes):
        screen.paragraph("A promise is broken. The shortest case that shows it:", style="bold red")
        ReplayReport(patch.catalog).tell(harm)


def is_news(outcome: Outcome) -> bool:
    return not outcome.is_inherited or is_changed(outcome) or bool(outcome.exit(strict=False))


def _shortest_harm(outcomes: Sequence[Outcome]) -> Replay | None:
    """A run shows pages and I/Os, so any run goes before a call of a function."""
    broken = [each for each in outcomes if each.status is Status.BROKEN and each.claim.is_promise]
    with redirect_stdout(StringIO()):  # The policy has printed all this before.
        played = [replay(each.counterexample) for each in broken if each.counterexample]
    return min(
        played,
        key=lambda it: (it.model is None, len(it.trace.moves), sum(map(len, it.steps))),
        default=None,
    )


def _show_breaks(screen: Screen, outcomes: Sequence[Outcome], patch: Patch) -> None:
    """Only rules are offered: a broken promise is not to be waved through by pasting a line."""
    changed = [
        each.claim.id
        for each in outcomes
        if each.status is Status.BROKEN and each.is_inherited and not each.claim.is_promise
    ]
    if not changed:
        return
    names = sorted({*changed, *vars(patch.policy).get("breaks", ())})
    screen.paragraph("If those rules are meant to change, say so in the class:")
    screen.line(("    breaks = (", ""))
    for name in names:
        screen.line((f'        "{name}",', ""))
    screen.line(("    )", ""))
