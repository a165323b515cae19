"""The four invariants with their verdicts: for the terminal, and as the README's table."""

import re
import sys
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from mmproof import files
from mmproof.claims.catalog import built_in
from mmproof.claims.headlines import INVARIANTS, Form, headline_checks
from mmproof.claims.language import Claim
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan
from mmproof.engines.results import Outcome, Status, combine
from mmproof.engines.runner import run_jobs
from mmproof.policies.base import Policy
from mmproof.report.listing import escaped
from mmproof.report.screen import Screen
from mmproof.report.wording import proof_by_rank, word
from mmproof.traces import kept
from mmproof.traces.format import name_of

_INDENT = ("   ", "")
_STYLES = {Status.HOLDS: "green", Status.FAILS: "cyan"}
_TABLE = re.compile(r"^\| invariant \|.*\n(\|.*\n)*", re.MULTILINE)


class _Row(NamedTuple):
    name: str
    word: str
    style: str = "yellow"
    replays: bool = False
    proof: str = ""


def _rows(form: Form, outcomes: Iterable[Outcome]) -> list[_Row]:
    found = {(outcome.claim, outcome.policy): outcome for outcome in outcomes}
    return [_row(*pair, found.get(pair)) for pair in form.selected()]


def _row(claim: Claim, policy: type[Policy], outcome: Outcome | None) -> _Row:
    name = name_of(claim, policy)
    if outcome is None:
        return _Row(name, "not run")
    is_refuted = Verdict.REFUTED in outcome.verdicts
    return _Row(
        name,
        word(outcome),
        style="bold red" if outcome.exit(strict=False) else _STYLES.get(outcome.status, "yellow"),
        replays=is_refuted and any(kept.counterexamples(claim, policy, built_in())),
        proof=proof_by_rank(outcome),
    )


def show(screen: Screen, outcomes: list[Outcome]) -> None:
    for number, (as_worded, *others) in enumerate(INVARIANTS, 1):
        screen.item((f"{number}. ", "bold"), as_worded.sentence, "bold")
        _show_verdicts(screen, as_worded, outcomes)
        for form in others:
            screen.item(_INDENT, form.sentence)
            _show_verdicts(screen, form, outcomes)
    screen.paragraph("Verdicts are about the model, under the assumptions that --verbose prints.")
    screen.line()


def _show_verdicts(screen: Screen, form: Form, outcomes: list[Outcome]) -> None:
    """Neighbours that came out alike share a line, but each command has its own."""
    for row, alike in groupby(_rows(form, outcomes), key=lambda row: row._replace(name="")):
        names, margin = [each.name for each in alike], f"     {row.word:<8} "
        if row.replays:
            for name in names:
                screen.line((margin, row.style), (f"mmproof replay {name}", ""))
        else:
            screen.item((margin, row.style), f"{', '.join(names)} {row.proof}")
    screen.item(_INDENT, form.note)


def markdown(outcomes: list[Outcome]) -> str:
    lines = ["| invariant | verdicts |", "|---|---|"]
    for number, (as_worded, *others) in enumerate(INVARIANTS, 1):
        lines.append(_table_row(f"**{number}. {as_worded.sentence}**", as_worded, outcomes))
        lines += [_table_row(form.sentence, form, outcomes) for form in others]
    return "\n".join(lines) + "\n"


def _table_row(title: str, form: Form, outcomes: list[Outcome]) -> str:
    rows = _rows(form, outcomes)
    verdicts = (f"**{row.word}** `{row.name}` {escaped(row.proof)}".rstrip() for row in rows)
    return f"| {f'{title} {form.note}'.rstrip()} | {'<br>'.join(verdicts)} |"


def with_current_table(readme: str) -> str:
    """Checks the invariants to fill the table, by the two engines that need nothing optional."""
    selected = headline_checks()
    jobs = plan(built_in(), selected, Options(timeout=300), (Engine.Z3, Engine.EXPLORE))
    table = markdown(combine(selected, run_jobs(jobs), all_engines=False))
    text, count = _TABLE.subn(lambda _: table, readme)
    if count != 1:
        raise ValueError(f"the README has {count} tables of invariants")
    return text


if __name__ == "__main__":
    path = Path(sys.argv[1])
    files.write_text(path, with_current_table(path.read_text("utf-8")))
