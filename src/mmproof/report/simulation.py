"""A simulation on the terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len

from mmproof.files import printable
from mmproof.machine.operations import PAGE_SIZE
from mmproof.report.screen import WIDTH, Screen
from mmproof.report.simulation_terms import (
    Simulated,
    in_common,
    shortened,
    size,
    varied,
    warnings,
    worst_files,
)
from mmproof.workloads.simulation import Counts, Decision, Simulation
from mmproof.workloads.workload import Summary

WORST_FILES = 5
_NAME = 24
_BAR = 30
_INDENT = " " * 10
_COLUMNS_IF_ANY = {
    "written": "pages_written",
    "swapped out": "pages_swapped_out",
    "swapped in": "pages_swapped_in",
}

Columns = dict[str, list[str]]


class Narrator:
    """Prints each decision as it is made. There may be millions, so they are plain lines."""

    def __init__(self, summary: Summary) -> None:
        self._files, self._file = summary.files, -1

    def tell(self, decision: Decision) -> None:
        if decision.file != self._file:
            self._file = decision.file
            print(f"In {shortened(self._files[decision.file].name, WIDTH - 4)}:")
        first, *rest = str(decision).split("; ")
        lines = _wrapped(f"{decision.request:>6}  {first}")
        for clause in rest:  # A limit stays on one line, where it can be searched for.
            if len(lines[-1]) + len(clause) + 3 <= WIDTH:
                lines[-1] += f"; {clause}"
            else:
                lines[-1] += ";"
                lines += _wrapped(_INDENT + clause)
        print("\n".join(lines))


def _wrapped(text: str) -> list[str]:
    """With room for a semicolon."""
    return (
        [text] if len(text) < WIDTH else textwrap.wrap(text, WIDTH - 1, subsequent_indent=_INDENT)
    )


def show(simulated: Simulated) -> None:
    screen, runs = Screen(), simulated.runs
    if simulated.decisions is not None:
        screen.line()
    for warning in _by_run([warnings(run) for run in runs]):
        screen.paragraph(warning)
    _show_heading(screen, simulated.name, simulated.summary)
    for line in in_common(runs, screen.width):
        screen.line((line, ""))
    screen.line()
    if len(runs) == 1:
        _show_run(screen, runs[0])
    else:
        _show_sweep(screen, runs)
    for note in _notes(simulated):
        screen.paragraph(note)


def show_recorded(name: str, summary: Summary) -> None:
    """What a trace of adds and deletes says the kernel did."""
    screen = Screen()
    _show_heading(screen, name, summary)
    screen.line()
    most = sorted(summary.files, key=lambda file: -file.pages_added)[:WORST_FILES]
    columns = {
        "file": [*(shortened(file.name, 2 * _NAME) for file in most), "all files"],
        "pages added": [f"{file.pages_added:,}" for file in most],
        "pages deleted": [f"{file.pages_deleted:,}" for file in most],
    }
    columns["pages added"].append(f"{sum(file.pages_added for file in summary.files):,}")
    columns["pages deleted"].append(f"{sum(file.pages_deleted for file in summary.files):,}")
    _show_table(screen, columns)
    for note in (*_skipped(summary), *summary.notes):
        screen.paragraph(note)


def _show_heading(screen: Screen, name: str, summary: Summary) -> None:
    about = summary.format
    if summary.lines:
        about += f", {_many(summary.lines, 'line')}, {_many(len(summary.files), 'file')}"
    room = max(screen.width - len(about) - 3, _NAME)
    screen.line((shortened(name, room), "bold"), (f" ({about})", ""))


def _show_run(screen: Screen, run: Simulation) -> None:
    for label, value, remark in _totals(run):
        screen.line((f"{label:<23}", ""), (f"{value:>11}", "bold"), (remark and f"  {remark}", ""))
    screen.line()
    _show_sizes(screen, run.total)
    if len(files := worst_files(run)) > 1:
        worst = files[:WORST_FILES]
        title = "file" if worst == files else f"worst of {len(files):,} files"
        names = {title: [shortened(file.name, _NAME) for file in worst]}
        patterns = {"pattern": [file.pattern for file in worst]}
        counts = _columns([file.counts for file in worst], run.total.evictions > 0)
        del counts["mean I/O"]
        _show_table(screen, names | patterns | counts)


def _totals(run: Simulation) -> Iterator[tuple[str, str, str]]:
    total = run.total
    times = f", {total.bytes_read / total.bytes_asked:,.2f} times that" if total.bytes_asked else ""
    unused = _many(total.prefetched_unused, "page")
    if total.prefetched_unused:
        unused += f", {total.prefetched_unused / total.pages_read:.1%} of those read"
    yield "pattern", run.pattern, _many(total.requests, "request")
    if total.bytes_written:
        yield "written", size(total.bytes_written), ""
        yield "written to the device", *_pages(total.pages_written)
    yield "asked for", size(total.bytes_asked), _many(total.bytes_asked, "byte")
    yield "read from the device", size(total.bytes_read), _many(total.pages_read, "page") + times
    low, high = run.pages_read_range
    if low != high:
        yield "  by timing, at least", *_pages(low)
        yield "  by timing, at most", *_pages(high)
    yield "prefetched, never used", size(total.prefetched_unused * PAGE_SIZE), unused
    yield "I/Os", f"{total.ios:,}", f"{_mean_io(total)} on average" if total.ios else ""
    yield "blocking misses", f"{total.blocking_misses:,}", ""
    yield "evictions", f"{total.evictions:,}", ""
    yield "refaults", f"{total.refaults:,}", ""
    if run.settings.swap:
        yield "swapped out", *_pages(total.pages_swapped_out)
        yield "swapped in", *_pages(total.pages_swapped_in)


def _pages(count: int) -> tuple[str, str]:
    return size(count * PAGE_SIZE), _many(count, "page")


def _show_sizes(screen: Screen, total: Counts) -> None:
    """A bar for each power of two."""
    bars = Counter[str]()
    for _, group in groupby(sorted(total.io_sizes), lambda each: (each - 1).bit_length()):
        sizes = list(group)
        label = " to ".join(dict.fromkeys((size(sizes[0]), size(sizes[-1]))))
        bars[label] = sum(total.io_sizes[each] for each in sizes)
    if bars:
        screen.line((f"{'I/O size':<23}{'I/Os':>11}", "bold"))
        for label, count in bars.items():
            bar = "#" * -(-_BAR * count // max(bars.values()))
            screen.line((f"{label:<23}{count:>11,}  ", ""), (bar, "cyan"))
        screen.line()


def _show_sweep(screen: Screen, runs: Sequence[Simulation]) -> None:
    is_limited = any(run.settings.memory for run in runs)
    columns = {"pattern": [run.pattern for run in runs]}
    columns |= _columns([run.total for run in runs], is_limited)
    for row, (low, high) in enumerate(run.pages_read_range for run in runs):
        if low != high:
            columns["read"][row] = f"{size(low * PAGE_SIZE)} to {size(high * PAGE_SIZE)}"
    if len(set(columns["pattern"])) == len(set(columns["asked"])) == 1:
        asked, pattern = columns.pop("asked")[0], columns.pop("pattern")[0]
        screen.paragraph(f"Each run asks for {asked}. Pattern: {pattern}.")
        screen.line()
    numbers = [str(number) for number in range(1, len(runs) + 1)]
    _show_table(screen, {"run": numbers} | varied(runs), columns)


def _columns(rows: Sequence[Counts], is_limited: bool) -> Columns:
    columns = {
        "asked": [size(each.bytes_asked) for each in rows],
        "read": [size(each.bytes_read) for each in rows],
        "unused": [size(each.prefetched_unused * PAGE_SIZE) for each in rows],
        "I/Os": [f"{each.ios:,}" for each in rows],
        "mean I/O": [_mean_io(each) for each in rows],
        "misses": [f"{each.blocking_misses:,}" for each in rows],
    }
    if is_limited:
        columns["evictions"] = [f"{each.evictions:,}" for each in rows]
        columns["refaults"] = [f"{each.refaults:,}" for each in rows]
    for title, name in _COLUMNS_IF_ANY.items():
        if any(pages := [getattr(each, name) for each in rows]):
            columns[title] = [size(count * PAGE_SIZE) for count in pages]
    return columns


def _show_table(screen: Screen, *groups: Columns) -> None:
    """What does not fit goes in another table, beside the first column again."""
    key, *rest = ([title, *cells] for group in groups for title, cells in group.items())
    tables = [[key]]
    for column in rest:
        if sum(_width(each) + 2 for each in tables[-1]) + _width(column) > screen.width:
            tables.append([key])
        tables[-1].append(column)
    for table in tables:
        widths = list(map(_width, table))
        for number, (first, *cells) in enumerate(zip(*table, strict=True)):
            line = first + " " * (widths[0] - cell_len(first))
            line += "".join(map(str.rjust, cells, (width + 2 for width in widths[1:])))
            screen.line((line, "" if number else "bold"))
        screen.line()


def _width(column: Sequence[str]) -> int:
    return max(cell_len(printable(cell)) for cell in column)


def _notes(simulated: Simulated) -> Iterator[str]:
    summary, runs = simulated.summary, simulated.runs
    if added := sum(file.pages_added for file in summary.files):
        yield f"The traced kernel added {_many(added, 'page')} ({size(added * PAGE_SIZE)})."
    yield from (*_skipped(summary), *simulated.notes, *summary.notes)
    yield from _by_run([run.notes for run in runs])
    if any(file.size_source == "assumed" for file in worst_files(runs[0])):
        yield "--file-size sets the size of each file."


def _by_run(notes: Sequence[Sequence[str]]) -> Iterator[str]:
    """Each note once, with the numbers of the runs that have it, unless all do."""
    for note in dict.fromkeys(note for own in notes for note in own):
        numbers = [number for number, own in enumerate(notes, 1) if note in own]
        which = f"Run{'s' * (len(numbers) > 1)} {_ranges(numbers)}: "
        yield note if len(numbers) == len(notes) else which + note


def _skipped(summary: Summary) -> Iterator[str]:
    if summary.skipped:
        kinds = ", ".join(f"{kind} ({count:,})" for kind, count in summary.skipped.most_common())
        yield f"Skipped {_many(summary.skipped.total(), 'line')}: {kinds}."


def _ranges(numbers: Sequence[int]) -> str:
    groups = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in group] for _, group in groups)
    return ", ".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def _mean_io(counts: Counts) -> str:
    return size(counts.bytes_read / counts.ios) if counts.ios else "-"


def _many(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
