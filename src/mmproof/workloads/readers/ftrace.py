"""ftrace's filemap events. Reads and faults are requests; adds are only counted."""

import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from typing_extensions import override

from mmproof.machine.operations import (
    PAGE_SIZE,
    Close,
    DontNeed,
    Mmap,
    Munmap,
    Open,
    Operation,
    Read,
    Touch,
)
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.reader import Reader, end_of
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.workload import Summary

MAX_DESCRIPTIONS = 4096
"""No event shows a close, so past this many the description longest unused is closed."""
MAX_THREADS = 1024
MAX_ORDER = 20

_EVENT = re.compile(
    r"[ :]mm_filemap_(get_pages|fault|map_pages|add_to_page_cache|delete_from_page_cache):"
)
# ftrace and trace-cmd write TASK-PID, perhaps with (TGID); perf script writes TASK [TGID/]PID.
_TASK = re.compile(r"[- ](?:(\d{1,9})/)?(\d{1,9}) +(?:\( *(?:(\d{1,9})|-+)\) +)?\[\d+\]")
_FIELDS = re.compile(
    r"\s*dev[= ](\d+:\d+)\s+ino[= ](?:0x)?([0-9a-f]+)\s+(?:page=\S+\s+)?(?:pfn=\S+\s+)?"
    r"ofs=(\d{1,20})(?:-(\d{1,20}))?(?:\s+order=(\d{1,9}))?\s*"
)
_LOST = re.compile(r"\[LOST (\d+ )?EVENTS\]|EVENTS DROPPED\]|entries-written: (\d+)/(?!\2\b)")
_NOBODY = ""
"""The process through which deletes are replayed."""


@dataclass(slots=True)
class _Description:
    fd: int
    batches: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The range of each thread's latest get_pages."""


class FtraceReader(Reader):
    format = "ftrace"

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self._numbers: dict[tuple[str, str], int] = {}
        self._descriptions: OrderedDict[tuple[str, int], _Description] = OrderedDict()
        self._mappings: dict[int, set[int]] = {}
        self._asked_up_to: dict[int, int] = {}
        self._deleted: tuple[int, int, int] | None = None
        """A run of deletes, kept whole because another kernel's folios may span its lines."""

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(line.startswith("# tracer:") or _EVENT.search(line) for line in head)

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        summary = self.summary
        for summary.lines, line in enumerate(lines, 1):
            if not line.startswith("#") and (event := _EVENT.search(line)):
                yield from self._event(event[1], line[: event.start()], line[event.end() :])
                continue
            if _LOST.search(line):
                summary.gaps.add(Gap.LOST)
            is_comment = line.startswith("#") or not line.strip()
            self.skipped["comments and blank lines" if is_comment else "other events"] += 1
        yield from self._replay_deletes()
        self._conclude()

    def _event(self, event: str, task: str, text: str) -> Iterator[Operation]:
        fields = _FIELDS.fullmatch(text)
        if fields is None or (fields[4] is None) == (event in ("get_pages", "map_pages")):
            raise LineError(f"cannot read the fields of mm_filemap_{event}: {quoted(text.strip())}")
        device, inode, start, order = fields[1], fields[2], int(fields[3]), int(fields[5] or 0)
        if order > MAX_ORDER:
            raise LineError(f"the order is past the limit of {MAX_ORDER}")
        length = int(fields[4]) + 1 - start if fields[4] else PAGE_SIZE << order
        if length <= 0:
            raise LineError("the range ends before it starts")
        end = end_of(start, length)
        if (device, inode) not in self._numbers:
            self._numbers[device, inode] = self.new_file(f"dev {device} ino {inode}")
        number = self._numbers[device, inode]
        file = self.summary.files[number]
        # A request may reach past the end of the file. Its first page does not.
        file.size = max(file.size, min(end, start + PAGE_SIZE) if fields[4] else end)
        if event == "add_to_page_cache":
            file.pages_added += 1 << order
        elif event == "delete_from_page_cache":
            file.pages_deleted += 1 << order
            yield from self._delete(number, start, end)
        elif event == "map_pages":
            self.skipped["map_pages events"] += 1
            file.has_unseen_reads = True
            self.summary.gaps.add(Gap.FAULT_AROUND, file.name)
        else:
            yield from self._replay_deletes()
            yield from self._request(event, task, number, start, end)

    def _request(
        self, event: str, task: str, file: int, start: int, end: int
    ) -> Iterator[Operation]:
        if (found := _TASK.search(task)) is None:
            raise LineError("no TASK-PID [CPU] before the event; turn on the context-info option")
        thread, process = found[2], found[1] or found[3] or found[2]
        self._asked_up_to[file] = max(self._asked_up_to.get(file, 0), end)
        yield from self._open(process, file)
        opened = self._descriptions[process, file]
        if event == "fault":
            if opened.fd not in (mappings := self._mappings.setdefault(file, set())):
                mappings.add(opened.fd)
                yield Mmap(opened.fd, opened.fd)
            yield Touch(opened.fd, start // PAGE_SIZE)
            return
        # Each further batch of one read has the same end and a later start.
        last_start, last_end = opened.batches.pop(thread, (0, 0))
        if end != last_end or start <= last_start:
            yield Read(opened.fd, start, end - start)
        if len(opened.batches) == MAX_THREADS:
            del opened.batches[next(iter(opened.batches))]
        opened.batches[thread] = start, end

    def _open(self, process: str, file: int) -> Iterator[Operation]:
        if (process, file) in self._descriptions:
            self._descriptions.move_to_end((process, file))
            return
        if len(self._descriptions) == MAX_DESCRIPTIONS:
            (_, its_file), oldest = self._descriptions.popitem(last=False)
            if oldest.fd in self._mappings.get(its_file, ()):
                self._mappings[its_file].remove(oldest.fd)
                yield Munmap(oldest.fd)
            yield Close(oldest.fd)
        opened = self._descriptions[process, file] = _Description(next(self.fds))
        yield Open(opened.fd, file)

    def _delete(self, file: int, start: int, end: int) -> Iterator[Operation]:
        if file not in self._asked_up_to:
            return
        if self._deleted and (self._deleted[0], self._deleted[2]) == (file, start):
            start = self._deleted[1]
        else:
            yield from self._replay_deletes()
        self._deleted = file, start, end

    def _replay_deletes(self) -> Iterator[Operation]:
        if self._deleted:
            (file, start, end), self._deleted = self._deleted, None
            self.warn("Pages that left the traced cache are dropped at the same point here.")
            # A mapped page would not be dropped.
            yield from map(Munmap, sorted(self._mappings.pop(file, ())))
            yield from self._open(_NOBODY, file)
            yield DontNeed(self._descriptions[_NOBODY, file].fd, start, end - start)

    def _conclude(self) -> None:
        files = self.summary.files
        for number, end in self._asked_up_to.items():
            if not files[number].pages_added:  # It was cached, and only its reads hint at a size.
                files[number].size = max(files[number].size, end)
        self.summary.can_simulate = bool(self._asked_up_to)
        if self._asked_up_to:
            self.warn(
                "ftrace shows no descriptors, advice or writes: each process is taken to open each "
                "file once, and its reads are rounded to pages."
            )
        elif files:
            added = sum(file.pages_added for file in files)
            deleted = sum(file.pages_deleted for file in files)
            self.warn(
                f"The trace shows {added:,} pages added and {deleted:,} deleted, but no request to "
                "simulate: that takes mm_filemap_get_pages or mm_filemap_fault (Linux 6.12 on)."
            )
