"""`mmproof run`."""

import io
import os
import resource
import shlex
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Option

from mmproof import files
from mmproof.cli import simulate_settings as settings
from mmproof.cli.arguments import (
    AsJson,
    Patches,
    TreeFolder,
    Truths,
    With,
    patch_in,
    require_apart,
    require_file,
)
from mmproof.cli.simulate import CsvFile, Explains, Jobs, Loader, Outputs, PlotFile, Runner
from mmproof.errors import InputError
from mmproof.report.answer import answer
from mmproof.report.simulation_terms import Simulated
from mmproof.workloads.guard import TIMEOUT
from mmproof.workloads.program.cache import make_cold
from mmproof.workloads.program.causes import Causes, alternatives
from mmproof.workloads.program.measure import caches_now, measure
from mmproof.workloads.program.spool import Spooled
from mmproof.workloads.program.survey import Survey
from mmproof.workloads.program.tracer import check_command, trace
from mmproof.workloads.readers import Trace
from mmproof.workloads.readers.source import Source
from mmproof.workloads.simulation import simulate
from mmproof.workloads.sweep import SweepPoint, combinations

_WHAT_IF = (
    "The figures are for the settings given. The first sentences, and what is measured, are not."
)


def run(
    context: typer.Context,
    command: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", show_default=False)],
    cold: Annotated[
        list[Path] | None,
        Option(
            metavar="PATH", readable=False, help="First drop this file or folder from the cache."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", readable=False, help="Not to standard error."),
    ] = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Keep the workload for simulate.")
    ] = None,
    kernel: settings.KernelOption = None,
    read_ahead_kb: settings.ReadAheadKb = None,
    max_sectors_kb: settings.MaxSectorsKb = None,
    file_size: settings.FileSize = None,
    large_folios: settings.LargeFolios = False,
    folios: settings.Folios = None,
    memory: settings.MemoryOption = None,
    lru: settings.LruOption = None,
    swap: settings.Swap = None,
    swappiness: settings.SwappinessOption = None,
    timing: settings.TimingOption = None,
    advice: settings.AdviceOption = None,
    with_file: With = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    true: Truths = None,
    explain: Explains = False,
    loader: Loader = False,
    json: AsJson = False,
    csv_file: CsvFile = None,
    plot_file: PlotFile = None,
    processes: Jobs = None,
) -> None:
    """Run a program, and explain its I/O.

    The kernel, the disk's settings and what is cached come from this machine. The settings of
    `simulate` ask "what if". The exit status is the program's.

    Example: mmproof run --cold big.log -- tail big.log
    """
    outputs, runner = Outputs(json, csv_file, plot_file), Runner(processes, None, TIMEOUT)
    read = [*(with_file or []), *(patches or []), *(cold or []), *map(Path, command)]
    outputs.check(inputs=read)
    runner.check()
    for path, other in (output, save), (save, output):
        if path:
            require_file(path)
            require_apart(path, [other, csv_file, plot_file, *read])
    chosen = settings.parse_choices(settings.given_in(context.params))
    patch = patch_in(with_file, tree, patches, TIMEOUT, true=true)
    what_if = settings.implied_by(patch) | chosen
    if len(combinations(what_if, patch)) > 1 and explain:
        raise InputError("--explain follows one run, and not a sweep")
    check_command(command)
    for path in cold or []:
        make_cold(path)

    survey = Survey(cold or [])
    with _scratch() as log, _scratch() as operations:
        with log.open("wb") as stream:
            status = trace(command, survey, stream)
        caches = caches_now(survey.paths)
        if save:
            files.copy(log, save)
        workload = Spooled(shlex.join(command), Trace(Source("strace's output", log)), operations)
        summary, causes = workload.summary(), Causes()
        [here] = combinations(settings.as_saved(summary, {})[0], None)
        real = simulate(workload, here, causes.tell)
        measured = measure(summary, real, caches)
        changes = dict(alternatives(here) if real.without_loader().total.pages_read else ())
        others = runner.run([SweepPoint(workload, each) for each in changes.values()])
        opening = answer(real, measured, causes, dict(zip(changes, others, strict=True)))

        choices, notes = settings.as_saved(summary, what_if)
        notes += settings.notes_on_idle_options(choices, chosen)
        with _report_to(output):
            runs, decisions = [real], None
            if what_if or explain:
                cases = [SweepPoint(workload, each) for each in combinations(choices, patch)]
                runs, decisions = runner.run_explained(cases, explain, prints=not json)
            if what_if:
                notes.insert(0, _WHAT_IF)
            outputs.deliver(
                Simulated(workload.name, summary, runs, notes, decisions, loader, measured, opening)
            )
    _end_as(status)


@contextmanager
def _scratch() -> Iterator[Path]:
    """A file with no name, which is gone however this process ends."""
    with tempfile.TemporaryFile() as file:
        yield Path(f"/proc/{os.getpid()}/fd/{file.fileno()}")


@contextmanager
def _report_to(path: Path | None) -> Iterator[None]:
    text = io.StringIO()
    try:
        with redirect_stdout(text if path else sys.stderr):
            yield
    finally:
        if path and text.tell():
            files.write_text(path, text.getvalue())


def _end_as(status: int) -> NoReturn:
    """As the program ended, and without a word of this command's own on a status such as 130."""
    sys.stderr.flush()
    if status < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status if status >= 0 else 128 - status)
