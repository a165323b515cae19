"""What a trace can lack that the answer depends on, and how to capture it."""

from enum import Enum

from mmproof.files import printable

_RUN = "mmproof run -- PROGRAM"
_WHOLE = f"Capture it with `{_RUN}`, or `strace -f -y -o trace.txt PROGRAM` with no -e"
_MEASURE = f"`{_RUN}` measures what Linux caches"
_MOST_KEPT = 1000
_SHOWN = 3
_LONGEST = 36


class Gap(Enum):
    """The reason, and the remedy."""

    CHILD = "A child process or thread was not traced", _WHOLE
    FILTERED = "The trace was filtered, since it lacks calls that must have been made", _WHOLE
    DESCRIPTOR = "There is I/O on descriptors that the trace does not open or name", _WHOLE
    NAME = "The trace does not name the files that are opened, so each open is a new file", _WHOLE
    POSITION = "The position in a file is unknown, and is taken to be 0", _WHOLE
    CUT = "The trace is cut short, or begins in the middle of a call", _WHOLE
    JOINED = "Logs of several processes are run together, so their order is lost", _WHOLE
    GREW = "Reads pass the end of a file, so it grew unseen or its descriptor was reused", _WHOLE
    KIND = "The trace does not show whether a device has a page cache", _WHOLE
    MAPPING = "Faults on a mapping cannot be seen, so there is no prediction for", _MEASURE
    ASYNCHRONOUS = "Reads through io_uring or io_submit cannot be seen", _MEASURE
    CALL = "Calls that can change the cache are not modelled", _MEASURE
    FAULT_AROUND = "Touches of pages that fault-around has mapped cannot be seen", _MEASURE
    LOST = "The trace lost events", "Record again with `trace-cmd record -b 65536 -e filemap`"
    SLOW_ONLY = "The table has only the slow requests", "Run the tool with a threshold of 0"
    SIZE = (
        "The size of a file is unknown, and the answer depends on it",
        f"Give --file-size, or --like the folder that holds it, or use `{_RUN}`",
    )
    DISK = (
        "The filesystem shows no disk whose settings could be read",
        "Give --read-ahead-kb and --max-sectors-kb",
    )
    CACHE = (
        "Linux shows what is cached only to a file's owner or writer, so these count as cold",
        "Run as their owner, or use `mmproof run --cold PATH -- PROGRAM`",
    )
    OUTLIVED = (
        "Children were still running when the program ended, and were traced no further",
        "Wait for them, as in `mmproof run -- sh -c 'PROGRAM; wait'`",
    )


class Gaps(dict[Gap, dict[str, None]]):
    """Those that were found, each with the files or calls that it is about."""

    def add(self, gap: Gap, subject: str = "") -> None:
        subjects = self.setdefault(gap, {})
        if subject and len(subjects) < _MOST_KEPT:
            subjects[subject] = None

    def sentences(self) -> list[str]:
        """Safe for a terminal."""
        return [
            f"{gap.value[0]}{_listed(list(self[gap]))}. {gap.value[1]}."
            for gap in Gap
            if gap in self
        ]


def _listed(subjects: list[str]) -> str:
    shown = ", ".join(map(_short, subjects[:_SHOWN]))
    more = len(subjects) - _SHOWN
    at_least = "at least " if len(subjects) == _MOST_KEPT else ""
    return (shown and f": {shown}") + (f" and {at_least}{more:,} more" if more > 0 else "")


def _short(subject: str) -> str:
    text = printable(subject[-_LONGEST - 1 :])
    return text if len(text) <= _LONGEST else f"...{text[-_LONGEST:]}"
