"""A simulation as a picture: pages over time for one run, bars side by side for a sweep."""

import io
import logging
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mmproof import files
from mmproof.errors import InputError
from mmproof.report.simulation_terms import Simulated, in_common, shortened, varied, worst_files
from mmproof.workloads.simulation import FileRun, Simulation

FORMATS = ("png", "svg", "pdf")
PLOTTED_FILES = 3

_ASKED, _READ, _WASTED = "#1b1b1b", "#56a3d9", "#d55e00"
_STYLE = {
    "text.parse_math": False,  # A file's name may hold dollar signs.
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def require(path: Path) -> None:
    """Refuse a plot that could not be drawn."""
    if path.suffix.lower()[1:] not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(FORMATS)}")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib: pip install 'mmproof[plot]'")


def write(path: Path, simulated: Simulated) -> None:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from matplotlib import style
    from matplotlib.figure import Figure

    runs, picture = simulated.runs, io.BytesIO()
    # The default style, since a user's own may hand names to TeX. A missing glyph is only a box.
    with style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore"):
        figure = Figure(layout="constrained")
        if len(runs) == 1:
            _draw_run(figure, runs[0])
        else:
            _draw_sweep(figure, runs)
        title = [shortened(simulated.name, 90), *in_common(runs, 110)]
        figure.suptitle("\n".join(title), fontsize=10)
        figure.savefig(picture, format=path.suffix.lower()[1:], dpi=120)
    files.write_bytes(path, picture.getvalue())


def _draw_run(figure: Any, run: Simulation) -> None:
    worst = worst_files(run)[:PLOTTED_FILES]
    figure.set_size_inches(9, 3 + (3.5 if len(worst) == 1 else 2 * len(worst)))
    *panels, totals = figure.subplots(len(worst) + 1, sharex=True, squeeze=False)[:, 0]
    for panel, file in zip(panels, worst, strict=True):
        _draw_file(panel, run, file)
    requests = [0, *(point.request for point in run.series)]
    read = [0, *(point.pages_read for point in run.series)]
    asked = [0, *(point.pages_asked for point in run.series)]
    totals.step(requests, read, where="post", color=_READ, lw=2.5, label="read from the device")
    totals.step(requests, asked, where="post", color=_ASKED, lw=1, label="asked for")
    totals.set(title="all files", xlabel="request", ylabel="pages so far")
    _count_along(totals.xaxis, totals.yaxis)
    figure.legend(*totals.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _draw_file(panel: Any, run: Simulation, file: FileRun) -> None:
    width = min(max(400 / max(run.total.requests, 1), 2), 6)
    for extents, colour, thickness in (
        (run.fetches, _READ, width),
        (run.series, _ASKED, width / 2),
    ):
        own = [each for each in extents if each.pages and run.files[each.file] is file]
        requests, starts = [each.request for each in own], [each.page for each in own]
        ends = [float(each.page + each.pages) for each in own]
        panel.vlines(requests, starts, ends, colour, lw=thickness)
        # In a large file a few pages are less than a pixel.
        middles = [each.page + each.pages / 2 for each in own]
        panel.plot(requests, middles, "s", color=colour, ms=thickness, mew=0)
    title = ": ".join(dict.fromkeys((shortened(file.name, 80), file.pattern)))
    panel.set(title=title, ylabel="page")
    _count_along(panel.yaxis)


def _draw_sweep(figure: Any, runs: Sequence[Simulation]) -> None:
    totals, settings = [run.total for run in runs], varied(runs)
    measures = {
        "pages read": [each.pages_read for each in totals],
        "I/Os": [each.ios for each in totals],
        "blocking misses": [each.blocking_misses for each in totals],
    }
    if any(run.settings.memory for run in runs):
        measures["refaults"] = [each.refaults for each in totals]
    figure.set_size_inches(9 + 0.6 * len(settings), 2 + 0.27 * len(runs))
    panels, rows = figure.subplots(1, len(measures), sharey=True), range(len(runs))
    for panel, (title, values) in zip(panels, measures.items(), strict=True):
        bars = panel.barh(rows, values, color=_READ)
        panel.bar_label(bars, [f"{value:,}" for value in values], padding=3, fontsize=8)
        panel.set(title=title, xlim=(0, 1.4 * max(*values, 1)), xticks=[])
        panel.spines["bottom"].set_visible(False)
    unused = [each.prefetched_unused for each in totals]
    used = [each.pages_read - each.prefetched_unused for each in totals]
    panels[0].barh(rows, unused, left=used, color=_WASTED, label="prefetched, never used")
    labels = [", ".join(values[row] for values in settings.values()) for row in rows]
    panels[0].set_yticks(rows, labels)
    panels[0].set(ylim=(len(runs) - 0.4, -0.6))
    panels[0].annotate(
        ",\n".join(settings), (0, 1), (-7, 6), "axes fraction", "offset points", ha="right"
    )
    figure.legend(loc="outside lower center")


def _count_along(*axes: Any) -> None:
    for axis in axes:
        axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        axis.set_major_formatter("{x:,.0f}")
