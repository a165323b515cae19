"""Fills the template. What a claim or a policy says goes in as text, and never into a script."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mmproof.claims.catalog import Catalog
from mmproof.claims.headlines import FORMS, HEADLINES
from mmproof.engines.job import Engine, Verdict
from mmproof.engines.results import Exit, Outcome, Status, exit_status
from mmproof.files import printable
from mmproof.report import wording
from mmproof.report.html.stepper import Stepper, stepper_of

_MOST_UNFOLDED = 60
"""On a page with more checks than this, a version starts folded unless it needs attention."""

_SIGNS = {"good": "✓", "refuted": "✗", "bad": "!", "open": "?", "changed": "Δ"}


@dataclass(frozen=True)
class Check:
    """One claim on one version."""

    anchor: str
    outcome: Outcome
    strict: bool
    stepper: Stepper | None

    @property
    def word(self) -> str:
        return wording.word(self.outcome)

    @property
    def tone(self) -> str:
        if self.outcome.exit(self.strict) in (Exit.DIFFERENT, Exit.BAD_INPUT):
            return "bad"
        if wording.is_changed(self.outcome):
            return "changed"
        return {Status.HOLDS: "good", Status.FAILS: "refuted"}.get(self.outcome.status, "open")

    @property
    def needs_attention(self) -> bool:
        return bool(self.outcome.exit(self.strict)) or wording.is_changed(self.outcome)


def page(outcomes: Sequence[Outcome], catalog: Catalog, strict: bool, command: str) -> str:
    """`command` is the command line that gave the outcomes."""
    checks = [
        Check(f"check-{number}", outcome, strict, _stepper(outcome, catalog))
        for number, outcome in enumerate(wording.promises_first(outcomes), 1)
    ]
    areas: dict[str, dict[str, list[Check]]] = {}
    headlines: dict[str, list[Check]] = {name: [] for name in HEADLINES}
    for check in checks:
        claim, policy = check.outcome.claim, check.outcome.policy
        areas.setdefault(claim.area, {}).setdefault(policy.name, []).append(check)
        headlines.get(claim.id, []).append(check)
    used = {result.engine for outcome in outcomes for result in outcome.results}
    template = _environment().get_template("page.html")
    return template.render(
        checks=checks,
        areas=areas,
        headlines=[each for each in headlines.values() if each],
        notes={claim: form.note for form in FORMS for claim in form.claims},
        engines=[engine for engine in Engine if engine in used],
        unfolded=len(checks) <= _MOST_UNFOLDED,
        command=command,
        exit=exit_status(outcomes, strict),
        conclusion=wording.conclusion(outcomes, strict),
        tally=wording.tally(outcomes),
        style=_asset("page.css"),
        script=_asset("page.js"),
    )


def _stepper(outcome: Outcome, catalog: Catalog) -> Stepper | None:
    trace = outcome.counterexample
    return None if trace is None else stepper_of(trace, catalog)


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("mmproof.report.html", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"signs": _SIGNS, "wording": wording, "tallies": _tallies}
    environment.filters["digest"] = _digest
    return environment


def _tallies(checks: Sequence[Check]) -> list[tuple[str, str, int]]:
    counts = Counter((check.tone, check.word) for check in checks)
    order = [*Verdict, *Status]
    kinds = sorted(counts, key=lambda kind: order.index(kind[1]))
    return [(tone, word, counts[tone, word]) for tone, word in kinds]


def _visible(value: Any) -> Any:
    """Control characters and lone surrogates are spelled out, as on the terminal."""
    if isinstance(value, str) and not isinstance(value, Markup) and not value.isprintable():
        return printable(value)
    return value


def _asset(name: str) -> Markup:
    return Markup(resources.files("mmproof.report.html").joinpath(name).read_text("utf-8"))


def _digest(asset: str) -> str:
    """The browser runs no script and applies no style but the ones with these digests."""
    return f"sha256-{base64.b64encode(hashlib.sha256(asset.encode()).digest()).decode()}"
