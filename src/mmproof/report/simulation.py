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
from mmproof.workloads.simulation import Counts, Decision, FileRun, Simulation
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

UNKNOWN = "unknown"
_READ, _UNUSED = "read from the device", "prefetched, never used"
_OF_READS = ("asked for", _READ, "I/Os", "blocking misses")

Columns = dict[str, list[str]]
_Total = tuple[str, str, str]
"""A label, a value and a remark."""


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
    screen, whole = Screen(), simulated.runs
    runs = whole if simulated.shows_loader else [run.without_loader() for run in whole]
    if simulated.decisions is not None:
        screen.line()
    for warning in _by_run([warnings(run) for run in runs]):
        screen.paragraph(warning)
    if missing := list(_by_run([run.missing for run in runs])):
        screen.line(("Incomplete. The figures are only of what can be seen.", "bold yellow"))
        for reason in missing:
            screen.item(("- ", ""), reason)
        screen.line()
    if simulated.answer:
        screen.paragraph(simulated.answer, style="bold")
        screen.line()
    _show_heading(screen, simulated.name, simulated.summary)
    for line in in_common(runs, screen.width):
        screen.line((line, ""))
    screen.line()
    if len(runs) == 1:
        _show_run(screen, runs[0], lists_idle_files=simulated.measured is None)
    else:
        _show_sweep(screen, runs)
    if simulated.measured is not None:
        _show_measured(screen, simulated)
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


def _show_run(screen: Screen, run: Simulation, lists_idle_files: bool) -> None:
    for label, value, remark in _hedged(run, _totals(run)):
        screen.line((f"{label:<23}", ""), (f"{value:>11}", "bold"), (remark and f"  {remark}", ""))
    screen.line()
    _show_sizes(screen, run.total)
    files = [it for it in worst_files(run) if lists_idle_files or it.counts.pages_read]
    if len(files) > 1:
        worst = files[:WORST_FILES]
        title = "file" if worst == files else f"worst of {len(files):,} files"
        names = {title: [shortened(file.name, _NAME) for file in worst]}
        patterns = {"pattern": [UNKNOWN if it.has_unseen_reads else it.pattern for it in worst]}
        counts = _columns([file.counts for file in worst], run.total.evictions > 0)
        del counts["mean I/O"]
        for row, file in enumerate(worst):
            _hedge_row(counts, row, [file], is_whole=True)
        _show_table(screen, names | patterns | counts)


def _hedged(run: Simulation, rows: Iterator[_Total]) -> Iterator[_Total]:
    """What is not known is neither zero nor waste."""
    has_unseen, minds_size = _doubts(run.files, is_whole=not run.missing)
    for label, value, remark in rows:
        is_zero = value in ("0", size(0))
        if label == _UNUSED:
            is_unknown = has_unseen or (minds_size and is_zero)
        else:
            is_unknown = has_unseen and (label == "pattern" or (is_zero and label in _OF_READS))
        if is_unknown:
            yield label, UNKNOWN, ""
        elif has_unseen and label in _OF_READS:
            yield label, value, "seen; the rest is unknown"
        elif minds_size and label in (_READ, _UNUSED):
            yield label, value, f"{remark.partition(', ')[0]}, at the assumed size"
        else:
            yield label, value, remark


def _doubts(files: Sequence[FileRun], is_whole: bool) -> tuple[bool, bool]:
    """Whether reads may be missing, and whether an assumed size matters."""
    minds_size = any(file.minds_size for file in files)
    has_unseen = any(file.has_unseen_reads for file in files)
    return has_unseen or not (is_whole or minds_size), minds_size


def _hedge_row(columns: Columns, row: int, files: Sequence[FileRun], is_whole: bool) -> None:
    has_unseen, minds_size = _doubts(files, is_whole)
    for title in ("asked", "read", "unused", "I/Os", "misses"):
        is_zero = columns[title][row] in ("0", size(0))
        if title == "unused" and (has_unseen or (minds_size and is_zero)):
            columns[title][row] = UNKNOWN
        elif has_unseen:
            columns[title][row] = UNKNOWN if is_zero else f">= {columns[title][row]}"


def _show_measured(screen: Screen, simulated: Simulated) -> None:
    run, measured = simulated.runs[0], simulated.measured or {}
    rows = [
        (file, measured.get(number))
        for number, file in enumerate(run.files)
        if simulated.shows_loader or not file.is_loader
    ]
    rows.sort(key=lambda row: -max(row[0].counts.pages_read, row[1].pages if row[1] else 0))
    busy = (row for row in rows if row[0].counts.pages_read or row[1] is None or row[1].pages)
    shown = list(busy)[:WORST_FILES]
    title = "pages read" if shown == rows else f"pages read, in {len(shown)} of {len(rows):,} files"
    label = "predicted" if len(simulated.runs) == 1 else "in run 1"
    columns = {
        title: [shortened(file.name, 2 * _NAME) for file, _ in shown],
        label: ["none" if it.has_unseen_reads else f"{it.counts.pages_read:,}" for it, _ in shown],
        "measured": [str(found or UNKNOWN) for _, found in shown],
    }
    if shown:
        _show_table(screen, columns)


def _totals(run: Simulation) -> Iterator[_Total]:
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
    yield _READ, size(total.bytes_read), _many(total.pages_read, "page") + times
    low, high = run.pages_read_range
    if low != high:
        yield "  by timing, at least", *_pages(low)
        yield "  by timing, at most", *_pages(high)
    yield _UNUSED, size(total.prefetched_unused * PAGE_SIZE), unused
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
    for row, run in enumerate(runs):
        _hedge_row(columns, row, run.files, is_whole=not run.missing)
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
    loader = [file.counts.pages_read for file in runs[0].files if file.is_loader]
    if loader and not simulated.shows_loader:
        files = _many(len(loader), "file")
        yield f"The dynamic loader's reads of {files} are left out; --loader shows them."
    skipped = _skipped(summary) if simulated.measured is None else ()
    yield from (*skipped, *simulated.notes, *summary.notes)
    yield from _by_run([run.notes for run in runs])
    if any(file.size_source == "assumed" for file in worst_files(runs[0].without_loader())):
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
