"""The claims themselves: for the terminal, and as the page docs/claims.md."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

from mmproof import files
from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Expected, runs_of
from mmproof.policies.base import Policy
from mmproof.report.screen import Screen
from mmproof.report.wording import counted

Listed = dict[Claim, list[type[Policy]]]

_INTRODUCTION = """\
# Claims

`make docs` generates this page from the claims' own code. It says what is *expected*;
`mmproof check` says what the engines find. A claim also assumes all that its section does.
"""


def by_claim(selected: Iterable[tuple[Claim, type[Policy]]]) -> Listed:
    """Promises come first."""
    listed: Listed = {}
    for claim, policy in sorted(selected, key=lambda pair: not pair[0].is_promise):
        listed.setdefault(claim, []).append(policy)
    return listed


def show(listed: Listed, verbose: bool) -> None:
    screen = Screen()
    for claim, policies in listed.items():
        screen.line((claim.id, "bold"))
        screen.paragraph(f"{claim.role}: {claim.promise}", 2)
        for label, text in (("assumes", claim.assumptions), ("source", claim.source)):
            if verbose and text:
                screen.paragraph(f"{label}: {text}", 2)
        names = {each: _names(claim, policies, each) for each in Expected}
        expectations = (f"{each} on {', '.join(names[each])}" for each in Expected if names[each])
        screen.paragraph(f"expected: {'; '.join(expectations)}", 2, "dim")
        screen.line()
    versions = {policy for policies in listed.values() for policy in policies}
    screen.paragraph(f"{counted(len(listed), 'claim')} on {counted(len(versions), 'version')}.")


def show_index(listed: Listed) -> None:
    screen = Screen()
    areas = {claim.area: [each for each in listed if each.area == claim.area] for claim in listed}
    for area, claims in sorted(areas.items()):
        versions = dict.fromkeys(policy.name for claim in claims for policy in listed[claim])
        promises = sum(claim.is_promise for claim in claims)
        counts = f"{counted(promises, 'promise')} and {counted(len(claims) - promises, 'rule')}"
        screen.item((f"{area:<13}", "bold"), f"{counts}, on {', '.join(versions)}")
    screen.line()
    for claim in sorted(listed, key=lambda claim: claim.area):
        screen.line((claim.id, ""))
    screen.line()
    screen.paragraph("To see what they say, name an area, a version or a claim: mmproof list slab")


def _names(claim: Claim, policies: list[type[Policy]], expected: Expected) -> list[str]:
    return [policy.name for policy in policies if claim.expected(policy) is expected]


def markdown(listed: Listed) -> str:
    """A section for each area, with a table for each model and a list of its sources."""
    lines = [_INTRODUCTION]
    for area in sorted({claim.area for claim in listed}):
        claims = [claim for claim in listed if claim.area == area]
        sources = list(dict.fromkeys(claim.source for claim in claims if claim.source))
        lines += [f"## {area}", ""]
        for model in dict.fromkeys(claim.model for claim in claims):
            lines += [f"### {model.__name__ if model else 'Functions'}", ""]
            lines += [escaped(runs_of(model)) if model else "Any arguments in their ranges.", ""]
            lines += ["| claim | role | says | holds on | fails on | source |", "|---" * 6 + "|"]
            lines += [_row(each, listed[each], sources) for each in claims if each.model is model]
            lines.append("")
        lines += ["### Sources", ""]
        lines += [*(f"{n}. {escaped(source)}" for n, source in enumerate(sources, 1)), ""]
    return "\n".join(lines)


def _row(claim: Claim, policies: list[type[Policy]], sources: list[str]) -> str:
    assumes = f" *Assumes:* {escaped(claim.own_assumptions)}" if claim.own_assumptions else ""
    versions = (
        ", ".join(name.removeprefix(f"{claim.area}@") for name in _names(claim, policies, each))
        for each in Expected
    )
    source = str(sources.index(claim.source) + 1) if claim.source else ""
    cells = (f"`{claim.id}`", claim.role, escaped(claim.promise) + assumes, *versions, source)
    return f"| {' | '.join(cells)} |"


def escaped(text: str) -> str:
    return re.sub(
        r"[|*\\]|<(?=[A-Za-z/])|(?<!\w)_+", lambda found: "\\" + "\\".join(found[0]), text
    )


if __name__ == "__main__":
    files.write_text(Path(sys.argv[1]), markdown(by_claim(built_in().select())))
