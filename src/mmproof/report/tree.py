"""What a report says of a tree: what was read, what was taken for granted, and what is in doubt."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mmproof.claims.language import Claim
from mmproof.ctree.compare import CASES, LARGEST
from mmproof.ctree.functions import headers
from mmproof.ctree.load import LoadedTree
from mmproof.engines.results import Outcome, Status
from mmproof.engines.tree import TreeCheck
from mmproof.report import change, terminal
from mmproof.report.screen import Screen
from mmproof.report.wording import counted, headline, is_changed

_GRANTED = (
    "x86-64 with 4 KiB pages",
    "one thread",
    "no folio is locked or being written",
    "no allocation fails",
    "a minimum folio order of 0",
    "xa_load() shows no shadow entry",
    "files of whole pages, fewer than 2^51",
)
_MAX_LISTED = 12


def _options_of(tree: LoadedTree) -> str:
    """As they are given to another command."""
    patches = (word for path in tree.patches for word in ("--patch", str(path)))
    return shlex.join(["--tree", str(tree.folder.root), *patches])


def warnings(tree: LoadedTree) -> list[str]:
    """What any command must say before its answer."""
    said = []
    if tree.changes:
        said.append(
            f"Not as in {' or '.join(tree.releases)}, and not translated, so the model's code "
            f"stands in: {_listed(map(str, tree.changes))}."
        )
    if tree.free:
        free = ", ".join(f"{name} ({place})" for name, place in tree.free.items())
        said.append(
            f"Not modelled, and taken to have no effect and one value through a run: {free}. "
            "`check` tries both values. Other commands take false, unless --true NAME is given."
        )
    if tree.outside:
        said.append(f"Patched, but outside what was read: {_listed(tree.outside)}.")
    return said


def show_opening(tree: LoadedTree) -> None:
    screen = Screen()
    patches = f", with {', '.join(map(str, tree.patches))}" if tree.patches else ""
    screen.paragraph(
        f"Linux {tree.folder.release()} in {tree.folder.root}{patches}; its base is "
        f"{tree.base.name}.",
        style="bold",
    )
    on, off = _configuration()
    rest = "its callers, its primitives and any loop that is not translated"
    for label, text in (
        ("Translated", f"{', '.join(tree.functions)}."),
        ("Watched", f"{rest}, by the digests of {' and '.join(tree.releases)}."),
        ("Granted", f"{'; '.join(_GRANTED)}."),
        ("Options", f"{', '.join(on)}; not {', '.join(off)}."),
    ):
        screen.item((label.ljust(12), "dim"), text)
    for warning in warnings(tree):
        screen.paragraph(warning, style="yellow")
    screen.line()
    if tree.why_loops:
        _show_loops(screen, tree)


def _show_loops(screen: Screen, tree: LoadedTree) -> None:
    found = "these differ (a large folio is in brackets):" if tree.differences else "none differs."
    screen.paragraph(
        f"The tree's own loops over pages are run, since {tree.why_loops}. So claims about runs "
        f"are searched and tested, and none is proved. Against the loops of {tree.base.name}, in "
        f"{CASES} seeded cases each of up to {LARGEST:,} pages, {found}"
    )
    for each in tree.differences:
        screen.paragraph(each.call, 2)
        screen.paragraph(f"the base {each.model}", 4)
        screen.paragraph(f"the tree {each.tree}", 4)
    screen.line()


class TreeReport(NamedTuple):
    tree: LoadedTree
    checked: TreeCheck
    left_out: Mapping[Claim, str]

    def show(
        self,
        outcomes: Sequence[Outcome],
        seconds: float,
        *,
        strict: bool,
        verbose: bool,
        every_row: bool,
    ) -> None:
        """The outcomes are those of `checked`, once their counterexamples have been saved."""
        screen, (tree, checked, left_out) = Screen(), self
        change.show_harm(screen, outcomes, tree)
        pairs = list(zip(outcomes, checked.as_modelled, strict=True))
        # One changed caller can cost most claims their answer, which is said once.
        if rows := [each for each, modelled in pairs if every_row or change.is_news(modelled)]:
            terminal.show_tables(screen, rows, verbose)
        if doubted := [modelled for each, modelled in pairs if each.results != modelled.results]:
            _show_doubted(screen, doubted)
        _show_choices(screen, outcomes)
        show_left_out(screen, left_out)
        _show_unpatched(screen, checked, tree)
        terminal.show_totals(screen, outcomes, seconds, f"{_options_of(tree)} ")
        if any(each.status is Status.BROKEN and not each.claim.is_promise for each in outcomes):
            screen.paragraph("If those rules are meant to change, --promises leaves the rules out.")
        terminal.show_conclusion(screen, outcomes, strict)

    def document(self) -> dict[str, Any]:
        tree, checked, left_out = self
        on, off = _configuration()
        return {
            "release": tree.folder.release(),
            "base": tree.base.name,
            "patches": [str(path) for path in tree.patches],
            "translated": tree.functions,
            "granted": _GRANTED,
            "options": {f"CONFIG_{name}": name in on for name in (*on, *off)},
            "digests": tree.releases,
            "changed": [
                {"name": it.name.name, "file": it.name.file, "line": it.place and it.place.line}
                for it in tree.changes
            ],
            "outside": tree.outside,
            "free": {name: str(place) for name, place in tree.free.items()},
            "why_loops_are_run": tree.why_loops or None,
            "loop_differences": [
                {"loop": it.loop, "call": it.call, "base": it.model, "tree": it.tree}
                for it in tree.differences
            ],
            "not_applying": {claim.id: cause for claim, cause in left_out.items()},
            "unpatched": {each.claim.id: each.status for each in checked.already},
        }


def _show_choices(screen: Screen, outcomes: Sequence[Outcome]) -> None:
    """What the counterexamples need of the free Booleans."""
    needing: dict[tuple[str, ...], list[str]] = {}
    for each in outcomes:
        if each.counterexample and (true := getattr(each.policy, "true", ())):
            needing.setdefault(true, []).append(each.claim.id)
    for true, claims in needing.items():
        options = shlex.join(word for name in true for word in ("--true", name))
        screen.paragraph(f"Refuted with {options}, which `replay` needs: {', '.join(claims)}.")
        screen.line()


def _show_doubted(screen: Screen, doubted: Sequence[Outcome]) -> None:
    differing = [each for each in doubted if is_changed(each)]
    screen.paragraph(
        f"Unknown, for resting on code that has changed and is not translated: "
        f"{counted(len(doubted), 'check')}. With the model's code in its place, "
        f"{len(differing) or 'none'} of them would differ from the base.",
        style="yellow",
    )
    _show_each(screen, differing)
    screen.line()


def show_left_out(screen: Screen, left_out: Mapping[Claim, str]) -> None:
    if left_out:
        screen.paragraph("These do not apply to a tree's C:")
        for claim, cause in left_out.items():
            screen.paragraph(f"{claim.id}: {cause}", 2)
        screen.line()


def _show_unpatched(screen: Screen, checked: TreeCheck, tree: LoadedTree) -> None:
    if checked.refusal:
        cause = f"The unpatched tree is refused ({checked.refusal})"
        screen.paragraph(f"{cause}, so this is against {tree.base.name}.", style="yellow")
    if checked.already:
        screen.paragraph(f"Even unpatched, the tree differs from {tree.base.name}:")
        _show_each(screen, checked.already)
        screen.line()


def _show_each(screen: Screen, outcomes: Sequence[Outcome]) -> None:
    for each in outcomes:
        screen.paragraph(f"{each.claim.id}: {headline(each)}", 2)


def _configuration() -> tuple[list[str], list[str]]:
    """The options that are on, and those that are off."""
    [text] = headers("compiler.h").values()
    return re.findall(r"#define CONFIG_(\w+)", text), re.findall(r"#undef CONFIG_(\w+)", text)


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - _MAX_LISTED} more" if every[_MAX_LISTED:] else ""
    return ", ".join(every[:_MAX_LISTED]) + more
