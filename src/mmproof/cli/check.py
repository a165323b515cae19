"""`mmproof check`."""

import shlex
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from mmproof import files
from mmproof.claims.catalog import built_in
from mmproof.claims.headlines import headline_checks
from mmproof.claims.language import Claim
from mmproof.claims.patch import Patch
from mmproof.cli.arguments import (
    AsJson,
    Patches,
    Promises,
    Scheduler,
    Selectors,
    TreeFolder,
    With,
    about_the_c,
    narrowed,
    patch_in,
    require_apart,
    require_file,
    require_folder,
    select,
    select_on,
    tree_in,
    warn_of,
)
from mmproof.cli.progress import watching
from mmproof.engines.job import DEEP_TIMEOUT, Engine, Fault, Job, Options
from mmproof.engines.patched import ENGINES, check_patch
from mmproof.engines.plan import plan
from mmproof.engines.results import Outcome, combine, exit_status
from mmproof.engines.runner import run_jobs, run_jobs_on
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.report import as_json, change, junit, terminal

if TYPE_CHECKING:
    from mmproof.ctree.load import LoadedTree
    from mmproof.engines.tree import TreeCheck

TRACES = Path("mmproof-traces")
MAX_SEED = 2**32 - 1
MAX_TIMEOUT = 1_000_000


def check(
    selectors: Selectors = None,
    with_file: With = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    promises: Promises = False,
    headline: Annotated[
        bool, Option("--headline", help="Check only the four headline invariants.")
    ] = False,
    engines: Annotated[
        list[Engine] | None,
        Option(
            "--engine",
            metavar="NAME",
            case_sensitive=False,
            help="Only z3, hypothesis, explore or tlc. May be repeated.",
        ),
    ] = None,
    deep: Annotated[bool, Option("--deep", help="Search larger bounds and more cases.")] = False,
    recheck: Annotated[
        bool, Option("--recheck", help="Have cvc5 re-check the proofs, as --deep does.")
    ] = False,
    strict: Annotated[bool, Option("--strict", help="Exit 3 if an engine is skipped.")] = False,
    processes: Annotated[
        int | None,
        Option("--jobs", "-j", metavar="N", help="Processes at once.  [default: one a core]"),
    ] = None,
    scheduler: Scheduler = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of the random search.")] = 0,
    timeout: Annotated[
        float | None,
        Option(
            metavar="S",
            help="Seconds for one engine on one claim.  "
            f"[default: {Options.timeout:g}; with --deep, {DEEP_TIMEOUT:g}]",
        ),
    ] = None,
    save: Annotated[
        Path | None, Option(metavar="DIR", help="Save counterexamples here, expected ones too.")
    ] = None,
    smt2: Annotated[Path | None, Option(metavar="DIR", help="Export Z3's queries here.")] = None,
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Show every row, with its assumptions and bounds.")
    ] = False,
    json: AsJson = False,
    junit_file: Annotated[
        Path | None, Option("--junit", metavar="FILE", help="Write JUnit XML too.")
    ] = None,
    html_file: Annotated[
        Path | None,
        Option("--html", metavar="FILE", help="Write a page too, to step through in a browser."),
    ] = None,
) -> None:
    """Prove, search and test the claims.

    Without a selector, prints the four headline invariants and then a line for each version.

    Exit status: 0 all as expected, 1 a result differs from what is expected, 2 bad usage or
    input, 3 something is unknown. With --with or --tree, a mended claim is no cause for 1.

    Example: mmproof check readahead.bounded-by-max
    """
    is_narrowed = bool(selectors or with_file or tree)
    timeout = (DEEP_TIMEOUT if deep else Options.timeout) if timeout is None else timeout
    _require_numbers(processes, seed, timeout)
    _require_folders(save, smt2)
    _require_reports(junit_file, html_file, [*(with_file or []), *(patches or [])])
    # On the headline, TLC would only confirm what exploration finds, and take a third of the time.
    usual = [each for each in Engine if deep or not headline or each is not Engine.TLC]
    chosen = [each for each in Engine if each in (engines or usual)]
    _require_agreement(headline, is_narrowed, recheck, chosen)
    options = Options(deep, seed, timeout, smt2, recheck)
    with _reported_to(junit_file):
        loaded = tree_in(tree, patches, with_file)
        patch = loaded or patch_in(with_file, timeout=timeout)
    started, of_tree = time.monotonic(), None
    if loaded:
        from mmproof.report.tree import TreeReport

        selected, left_out = about_the_c(narrowed(select_on(loaded, selectors or []), promises))
        checked = _check_tree(loaded, selected, options, chosen, processes, scheduler, json)
        outcomes, of_tree = checked.outcomes, TreeReport(loaded, checked, left_out)
    elif patch:
        selected = narrowed(select_on(patch, selectors or []), promises)
        with _reported_to(junit_file):
            outcomes = _check_patch(patch, selected, options, chosen, processes, scheduler)
    else:
        selected = headline_checks() if headline else select(built_in(), selectors or [])
        selected = narrowed(selected, promises)
        shows_headline = not (is_narrowed or json or promises)
        outcomes = _check_built_in(selected, options, chosen, processes, scheduler, shows_headline)

    # Files come first, since a closed pipe ends the process. If one fails, the rest still count.
    outcomes, errors = _save(outcomes, save)
    if junit_file:
        errors += _write(junit_file, junit.results(outcomes, strict))
    if html_file:
        errors += _write(html_file, _page(outcomes, patch, strict))
    seconds = time.monotonic() - started
    in_detail = verbose or len({outcome.claim for outcome in outcomes}) == 1
    every_row = bool(selectors or verbose)
    if json:
        print(as_json.results(outcomes, of_tree.document() if of_tree else None))
    elif of_tree:
        of_tree.show(outcomes, seconds, strict=strict, verbose=in_detail, every_row=every_row)
    elif patch:
        change.show(outcomes, patch, seconds, strict=strict, verbose=in_detail, every_row=every_row)
    elif is_narrowed or verbose:
        terminal.show(outcomes, seconds, strict, in_detail)
    else:
        terminal.show_brief(outcomes, seconds, strict, versions=not headline)
    if errors:
        raise errors[0]
    raise typer.Exit(exit_status(outcomes, strict).value)


@contextmanager
def _reported_to(junit_file: Path | None) -> Iterator[None]:
    """A CI that reads the report must not find none, or that of an earlier run."""
    try:
        yield
    except InputError as error:
        if junit_file:
            _write(junit_file, junit.refusal(str(error)))
        raise


def _check_built_in(
    selected: list[tuple[Claim, type[Policy]]],
    options: Options,
    engines: list[Engine],
    processes: int | None,
    scheduler: str | None,
    shows_headline: bool,
) -> list[Outcome]:
    jobs = plan(built_in(), selected, options, engines, headline_checks() if shows_headline else ())
    _require_jobs(jobs, engines)
    all_engines = len(engines) == len(Engine)
    with watching(jobs, shows_headline, all_engines) as watch:
        if scheduler is None:
            results = run_jobs(jobs, processes, watch)
        else:
            results = run_jobs_on(scheduler, jobs, watch)
    return combine(selected, results, all_engines)


def _check_patch(
    patch: Patch,
    selected: list[tuple[Claim, type[Policy]]],
    options: Options,
    engines: list[Engine],
    processes: int | None,
    scheduler: str | None,
) -> list[Outcome]:
    engines = [each for each in engines if each in ENGINES]
    if not engines:
        raise InputError("TLC checks the TLA+ modules, which say nothing of --with or --tree")
    claims = [claim for claim, _ in selected]
    jobs = plan(patch.catalog, selected, options, engines)
    _require_jobs(jobs, engines)
    with watching(jobs) as watch:
        return check_patch(patch, claims, options, engines, processes, watch, scheduler)


def _check_tree(
    tree: "LoadedTree",
    selected: list[tuple[Claim, type[Policy]]],
    options: Options,
    engines: list[Engine],
    processes: int | None,
    scheduler: str | None,
    json: bool,
) -> "TreeCheck":
    from mmproof.engines.tree import check_tree
    from mmproof.report.tree import show_opening

    def run(patch: Patch, claims: Sequence[Claim]) -> list[Outcome]:
        pairs = [(claim, patch.policy) for claim in claims]
        return _check_patch(patch, pairs, options, engines, processes, scheduler)

    if json:
        warn_of(tree)
    else:
        show_opening(tree)
    return check_tree(tree, [claim for claim, _ in selected], run)


def _require_jobs(jobs: list[Job], engines: list[Engine]) -> None:
    if not jobs:
        raise InputError(f"nothing that is selected can be checked by {' or '.join(engines)}")


def _require_agreement(
    headline: bool, is_narrowed: bool, recheck: bool, engines: list[Engine]
) -> None:
    if headline and is_narrowed:
        raise InputError(
            "--headline chooses the claims, so it takes no selector and no --with or --tree"
        )
    if recheck and Engine.Z3 not in engines:
        raise InputError("--recheck is for Z3's proofs, and --engine leaves Z3 out")


def _require_numbers(processes: int | None, seed: int, timeout: float) -> None:
    if processes is not None and processes < 1:
        raise InputError(f"--jobs must be at least 1, not {processes}")
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed must be from 0 to {MAX_SEED}, not {seed}")
    if not 0 < timeout <= MAX_TIMEOUT:
        raise InputError(f"--timeout must be above 0 and at most {MAX_TIMEOUT}, not {timeout:g}")


def _page(outcomes: list[Outcome], patch: Patch | None, strict: bool) -> str:
    from mmproof.report.html import page

    command = shlex.join(["mmproof", *sys.argv[1:]])
    # The page replays counterexamples, and a user's policy may print.
    with redirect_stdout(sys.stderr):
        return page(outcomes, patch.catalog if patch else built_in(), strict, command)


def _write(path: Path, text: str) -> list[InputError]:
    try:
        files.write_text(path, text)
    except InputError as error:
        return [error]
    return []


def _require_folders(*folders: Path | None) -> None:
    for folder in filter(None, folders):
        require_folder(folder)


def _require_reports(junit_file: Path | None, html_file: Path | None, patches: list[Path]) -> None:
    for report, other in ((junit_file, None), (html_file, junit_file)):
        if report:
            require_file(report)
            require_apart(report, [other, *patches])


def _save(outcomes: list[Outcome], folder: Path | None) -> tuple[list[Outcome], list[InputError]]:
    findings = (result.finding for outcome in outcomes for result in outcome.results)
    errors = [InputError(each.bounds) for each in findings if each.fault is Fault.UNWRITTEN]
    saved = []
    for outcome in outcomes:
        try:
            if outcome.has_unexpected_counterexample:
                outcome = _save_somewhere(outcome, folder or TRACES)
            elif folder:
                outcome = outcome.save(folder)
        except InputError as error:
            errors.append(error)
        saved.append(outcome)
    return saved, errors


def _save_somewhere(outcome: Outcome, preferred: Path) -> Outcome:
    """A surprise is not lost just because its folder is read-only or full."""
    try:
        return outcome.save(preferred)
    except InputError as error:
        try:
            folder = Path(tempfile.mkdtemp(prefix=f"{TRACES}-"))
        except OSError:
            raise error from None
        print(files.printable(f"mmproof: {error}; using {folder}"), file=sys.stderr)
        return outcome.save(folder)
