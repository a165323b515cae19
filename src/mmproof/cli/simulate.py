"""`mmproof simulate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mmproof import files
from mmproof.cli import simulate_settings as settings
from mmproof.cli.arguments import (
    AsJson,
    Patches,
    Scheduler,
    TreeFolder,
    Truths,
    With,
    patch_in,
    require_file,
)
from mmproof.errors import InputError
from mmproof.processes.cluster import require_dask
from mmproof.report import experiment, plot, simulation, simulation_data
from mmproof.report.screen import progress_bar
from mmproof.report.simulation_terms import Simulated
from mmproof.workloads.experiments import find_experiment, read_experiment, run_experiment
from mmproof.workloads.guard import TIMEOUT, Explain, simulate_guarded
from mmproof.workloads.patterns import KINDS, is_pattern, parse_pattern
from mmproof.workloads.readers import Trace, open_trace
from mmproof.workloads.simulation import Decision, Settings, Simulation
from mmproof.workloads.sweep import SweepPoint, combinations, run_locally, run_on_cluster

CsvFile = Annotated[
    Path | None, Option("--csv", metavar="FILE", help="Write a row for each run too.")
]
PlotFile = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw a .png, .svg or .pdf too.")
]
Explains = Annotated[bool, Option("--explain", help="Give each decision its reason.")]
Loader = Annotated[bool, Option("--loader", help="Show the dynamic loader's reads too.")]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", help="Processes at once.  [default: one a core]"),
]


def simulate(
    context: typer.Context,
    trace: Annotated[
        str | None,
        typer.Argument(
            metavar="[TRACE]",
            help="strace, perf trace, fio, ftrace, bcc, CSV or run --save: a file, "
            "or - for standard input. Or a pattern, "
            "or an experiment: FILE.toml, or a shipped one such as file-server.",
            show_default=False,
        ),
    ] = None,
    pattern: Annotated[
        str | None,
        Option(metavar="SPEC", help=f"{', '.join(KINDS)}; or random:size=1G,request=16K,via=mmap."),
    ] = None,
    columns: Annotated[
        str | None, Option(metavar="MAP", help="A CSV's layout, such as offset=2:sectors,length=3.")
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
    like_path: Annotated[
        Path | None,
        Option("--like", metavar="PATH", readable=False, help="Copy its device, and sizes in it."),
    ] = None,
    with_file: With = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    true: Truths = None,
    timeout: Annotated[
        float, Option(metavar="S", help="Seconds for one operation under --with or --tree.")
    ] = TIMEOUT,
    explain: Explains = False,
    loader: Loader = False,
    json: AsJson = False,
    csv_file: CsvFile = None,
    plot_file: PlotFile = None,
    processes: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Predict the I/O of a workload.

    Sizes take K, M and G. Comma-separated values, as in --read-ahead-kb 128,512,4M, make a sweep
    over every combination.

    Example: mmproof simulate random:size=64M,via=mmap --read-ahead-kb 128,1M
    """
    outputs, runner = Outputs(json, csv_file, plot_file), Runner(processes, scheduler, timeout)
    outputs.check(inputs=[Path(trace or "-"), *(with_file or []), *(patches or [])])
    runner.check()
    given = settings.given_in(context.params)
    if trace and (described := find_experiment(trace)):
        given_too = {"--pattern": pattern, "--columns": columns, "--like": like_path}
        modes = {"--with": with_file, "--explain": explain, "--scheduler": scheduler}
        of_tree = {"--tree": tree, "--patch": patches}
        unusable = {**given, **given_too, **modes, **of_tree, "--plot": plot_file}
        _experiment(described, outputs, unusable)
        return
    chosen = settings.parse_choices(given)
    patch = patch_in(with_file, tree, patches, timeout, true=true)
    choices, notes = settings.implied_by(patch) | chosen, list[str]()
    if like_path:
        choices, notes = settings.like(like_path, choices)
    sweep = combinations(choices, patch)
    if explain and (len(sweep) > 1 or scheduler is not None):
        raise InputError("--explain follows one local run: not a sweep, and not --scheduler")

    cases = _cases(trace, pattern, columns, sweep)
    workload = cases[0].workload
    summary = workload.summary()
    if not summary.can_simulate:
        if not json:
            simulation.show_recorded(workload.name, summary)
        raise InputError(
            f"{workload.name}: the trace shows what was cached, but no request to simulate"
        )
    if like_path and isinstance(workload, Trace):
        workload.take_sizes_from(like_path)
    elif summary.release:
        choices, notes = settings.as_saved(summary, choices)
        cases = [SweepPoint(workload, each) for each in combinations(choices, patch)]
    notes += settings.notes_on_idle_options(choices, chosen)
    runs, decisions = runner.run_explained(cases, explain, prints=not json)
    outputs.deliver(Simulated(workload.name, summary, runs, notes, decisions, loader))


def _experiment(path: Path, outputs: "Outputs", unusable: Mapping[str, object]) -> None:
    for option in filter(unusable.get, unusable):
        raise InputError(f"{option} does not apply to an experiment, whose file has its settings")
    described = read_experiment(path)
    runs = list(run_experiment(described))
    if outputs.csv_file:
        files.write_text(outputs.csv_file, experiment.as_csv(described, runs))
    if outputs.json:
        print(experiment.as_json(described, runs))
    else:
        experiment.show(described, runs)


def _cases(
    trace: str | None, pattern: str | None, columns: str | None, sweep: Sequence[Settings]
) -> list[SweepPoint]:
    if bool(trace) == bool(pattern):
        raise InputError("give one workload: a TRACE, - for standard input, or --pattern")
    if trace and (os.path.lexists(trace) or not is_pattern(trace)):
        workload = open_trace(Path(trace), columns)
        return [SweepPoint(workload, settings) for settings in sweep]
    if columns is not None:
        raise InputError("--columns describes a CSV, and a pattern has none")
    return [
        SweepPoint(parse_pattern(str(pattern or trace), each.file_size), each) for each in sweep
    ]


@dataclass(frozen=True)
class Runner:
    """Where the runs take place."""

    processes: int | None
    scheduler: str | None
    timeout: float

    def check(self) -> None:
        if self.processes is not None and self.processes < 1:
            raise InputError(f"--jobs must be at least 1, not {self.processes}")
        if not 0 < self.timeout <= 1_000_000:
            raise InputError(f"--timeout must be above 0 and at most 1000000, not {self.timeout:g}")
        if self.scheduler is not None:
            require_dask()

    def run_explained(
        self, cases: Sequence[SweepPoint], explains: bool, prints: bool
    ) -> tuple[list[Simulation], list[Decision] | None]:
        """The decisions, if they are wanted, are either printed or kept."""
        decisions: list[Decision] = []
        tell = simulation.Narrator(cases[0].workload.summary()).tell if prints else decisions.append
        return self.run(cases, tell if explains else None), decisions if explains else None

    def run(self, cases: Sequence[SweepPoint], explain: Explain | None = None) -> list[Simulation]:
        if len(cases) == 1 and self.scheduler is None:
            return [simulate_guarded(*cases[0], self.timeout, explain)]
        with progress_bar(len(cases), "simulating") as watch:
            if self.scheduler is None:
                return run_locally(cases, self.processes, self.timeout, watch)
            return run_on_cluster(self.scheduler, cases, self.timeout, watch)


@dataclass(frozen=True)
class Outputs:
    """What becomes of the runs."""

    json: bool
    csv_file: Path | None
    plot_file: Path | None

    def check(self, inputs: Sequence[Path]) -> None:
        """Refuse now what would otherwise fail, or destroy an input, after a long run."""
        taken = set(map(os.path.realpath, inputs))
        for path in filter(None, (self.csv_file, self.plot_file)):
            if str(path) == "-":
                raise InputError("--csv and --plot take a file; --json prints data")
            if os.path.realpath(path) in taken:
                raise InputError(f"{path}: cannot write: this command uses it already")
            taken.add(os.path.realpath(path))
            require_file(path)
        if self.plot_file:
            plot.require(self.plot_file)

    def deliver(self, simulated: Simulated) -> None:
        """Files come first, since a closed pipe ends the process. If one fails, the rest count."""
        errors = []
        for path, write in ((self.csv_file, _write_csv), (self.plot_file, plot.write)):
            try:
                if path:
                    write(path, simulated)
            except InputError as error:
                errors.append(error)
        if self.json:
            print(simulation_data.as_json(simulated))
        else:
            simulation.show(simulated)
        if errors:
            raise errors[0]


def _write_csv(path: Path, simulated: Simulated) -> None:
    files.write_text(path, simulation_data.as_csv(simulated))
