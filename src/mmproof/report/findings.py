"""The page docs/findings.md: every promise that fails on a shipping version, and some rules."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from mmproof import files
from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import Claim, Expected
from mmproof.report.finding_table import SECTIONS, Entry
from mmproof.traces.kept import FOLDER, counterexamples

SHIPPING = (
    "readahead@6.1",
    "readahead@6.12",
    "readahead@6.18",
    "twolist@6.12",
    "mglru@6.12",
    "slab@6.12",
)
_LISTED = (*SHIPPING, "slab@2011")

_INTRODUCTION = """\
# Findings

Every promise that fails on the model of a shipping kernel, and the rules whose failure is of
interest. `make docs` generates this page. Each claim links to a trace for `mmproof replay`.

"Confirmed" means that a real kernel did it, in a run that a kernel without the fault would not
pass; [patches.md](patches.md#confirming-a-fault) has the method. "Fixed by" means that the model
of that version keeps the claim. Which release has a patch was not checked. "No report found"
rests on a brief search of stored web pages, without the kernel's mailing lists.
"""


def markdown(catalog: Catalog, sections: Mapping[str, Iterable[Entry]] = SECTIONS) -> str:
    """Raises `ValueError` if a failing promise has no entry, or an entry's claim does not fail."""
    listed = {name for each in sections.values() for entry in each for name in entry.claims}
    for claim, policy in catalog.select(SHIPPING):
        if claim.is_promise and claim.expected(policy) is Expected.FAILS and claim.id not in listed:
            raise ValueError(f"{claim.id} fails on {policy.name}: add it to finding_table.py")
    lines = [_INTRODUCTION]
    for title, entries in sections.items():
        lines += [f"## {title}", "", "| what | fails on | upstream | on a kernel | claims |"]
        lines += ["|---" * 5 + "|", *(_row(entry, catalog) for entry in entries), ""]
    return "\n".join(lines)


def _row(entry: Entry, catalog: Catalog) -> str:
    claims = [catalog.claim(name) for name in entry.claims]
    failing = {name for claim in claims for name in _failing(claim, catalog)}
    versions = [name.removeprefix("readahead@") for name in _LISTED if name in failing]
    confirmed = [each for each in versions if any(_live(it, each).exists() for it in claims)]
    evidence = f"confirmed on {', '.join(confirmed)}" if confirmed else entry.evidence
    if not evidence:
        raise ValueError(f"{claims[0].id} has no trace in checks/traces/live/, and no reason")
    links = ", ".join(_link(claim, catalog) for claim in claims)
    return f"| {entry.what} | {', '.join(versions)} | {entry.upstream} | {evidence} | {links} |"


def _failing(claim: Claim, catalog: Catalog) -> list[str]:
    policies = (each for each in map(catalog.policy, _LISTED) if claim.applies_to(each))
    if names := [each.name for each in policies if claim.expected(each) is Expected.FAILS]:
        return names
    raise ValueError(f"{claim.id} fails on no listed version: take it out of finding_table.py")


def _live(claim: Claim, version: str) -> Path:
    return FOLDER / "live" / f"{claim.id}@{version}.json"


def _link(claim: Claim, catalog: Catalog) -> str:
    """To a trace that shows the fault on a kernel, if there is one."""
    policies = map(catalog.policy, _failing(claim, catalog))
    paths = [path for each in policies for path, _ in counterexamples(claim, each, catalog)]
    best = min(paths, key=lambda path: path.parent == FOLDER).relative_to(FOLDER)
    return f"[{claim.id.partition('.')[2]}](../checks/traces/{best.as_posix()})"


if __name__ == "__main__":
    files.write_text(Path(sys.argv[1]), markdown(built_in()))
