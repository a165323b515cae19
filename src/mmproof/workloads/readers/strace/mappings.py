"""The calls on mappings. Faults are hidden from strace, apart from those that a call makes."""

import re
from dataclasses import replace

from mmproof.machine.operations import (
    MAX_OFFSET,
    PAGE_SIZE,
    Mmap,
    Munmap,
    Touch,
    WillNeed,
    pages_in,
)
from mmproof.machine.pageset import span
from mmproof.policies.replacement import Advice
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.reader import Reader, end_of, touched_pages
from mmproof.workloads.readers.strace.descriptors import Descriptors, Handler
from mmproof.workloads.readers.strace.files import Files
from mmproof.workloads.readers.strace.memory import Mapped, Piece
from mmproof.workloads.readers.strace.processes import Process
from mmproof.workloads.readers.strace.syntax import Call

_OF_THE_C_LIBRARY = re.compile(r"/ld\.so\.cache$|/lib\w*/locale/|/gconv/|/LC_MESSAGES/")
_ADVICE = {f"MADV_{each.name}": each for each in Advice}
_UNMODELLED = ("MADV_PAGEOUT", "MADV_COLLAPSE", "MADV_HWPOISON", "MADV_SOFT_OFFLINE")


class Mappings:
    def __init__(self, reader: Reader, descriptors: Descriptors, files: Files) -> None:
        self._reader, self._descriptors, self._files = reader, descriptors, files
        self._processes = descriptors.processes
        self.has_any = False
        self.handlers: dict[str, Handler] = {
            **dict.fromkeys(("mmap", "mmap2"), self._map),
            **dict.fromkeys(("mlock", "mlock2"), self._lock),
            "munmap": self._unmap,
            "mremap": self._remap,
            "madvise": self._advise,
            "msync": self._sync,
        }

    def release(self) -> None:
        """Let go of the pieces that have been unmapped."""
        for piece in self._processes.unmapped:
            mapped = piece.mapped
            mapped.pieces -= 1
            if not mapped.pieces:
                self._files.note_unseen(mapped)
                self._take_down(mapped)
                self._processes.put(mapped.opened)
        self._processes.unmapped.clear()

    def _take_down(self, mapped: Mapped) -> None:
        if mapped.number is not None:
            self._files.made.append(Munmap(mapped.number))
        mapped.number = mapped.advised = None

    def _map(self, process: Process, call: Call, result: int) -> None:
        self.has_any = True
        end, flags = result + _whole_pages(call, 1), call.flags(3)
        self._processes.unmapped += process.memory.remove(result, end)
        is_anonymous = bool(flags & {"MAP_ANONYMOUS", "MAP_ANON"})
        opened = None if is_anonymous else self._descriptors.file(process, call, 4, seekable=True)
        self._reader.skipped["mappings of files" if opened else "other calls"] += 1
        if opened is None:
            return
        executable = "PROT_EXEC" in call.flags(2)
        is_code = "MAP_DENYWRITE" in flags or (executable and "MAP_FIXED" in flags)
        if is_code or opened.is_loader or _OF_THE_C_LIBRARY.search(opened.inode.name):
            self._files.give_to_loader(opened)
            return
        page = call.address(5) // (1 if call.name == "mmap2" else PAGE_SIZE)
        last = end_of(page * PAGE_SIZE, end - result) // PAGE_SIZE
        self._files.fd(opened)
        opened.references += 1
        piece = Piece(result, end, page, Mapped(opened, executable, span(page, last)))
        process.memory.add(piece)
        is_populated = "MAP_POPULATE" in flags and "MAP_NONBLOCK" not in flags
        if (is_populated or "MAP_LOCKED" in flags) and call.flags(2) - {"PROT_NONE"}:
            self._populate(piece)

    def _pieces(self, process: Process, call: Call) -> list[Piece]:
        if not process.memory.pieces:
            self._reader.skipped["other calls"] += 1
            return []
        start = call.address(0)
        end = pages_in(start + call.address(1)) * PAGE_SIZE
        return process.memory.within(start - start % PAGE_SIZE, end)

    def _populate(self, piece: Piece) -> None:
        mapped, inode = piece.mapped, piece.mapped.opened.inode
        if not inode.size_known:
            self._files.saw(inode, 0, piece.end_page * PAGE_SIZE, at_end=False)
            self._reader.summary.gaps.add(Gap.SIZE, inode.name)
        if mapped.number is None:
            mapped.number = next(self._reader.fds)
        if mapped.advised != (piece.advice, piece.hugepage):
            mapped.advised = piece.advice, piece.hugepage
            fd = self._files.fd(mapped.opened)
            made = Mmap(mapped.number, fd, piece.advice, mapped.executable, piece.hugepage)
            self._files.made.append(made)
        end, number = min(piece.end_page, pages_in(inode.size)), mapped.number
        pages = touched_pages(piece.page * PAGE_SIZE, max(end - piece.page, 0) * PAGE_SIZE)
        self._files.made.append(Touch(number, page) for page in pages)
        mapped.unseen -= span(piece.page, piece.end_page)

    def _lock(self, process: Process, call: Call, _: int) -> None:
        if call.name == "mlock" or "MLOCK_ONFAULT" not in call.flags(2):
            for piece in self._pieces(process, call):
                self._populate(piece)

    def _unmap(self, process: Process, call: Call, _: int) -> None:
        for piece in self._pieces(process, call):
            self._processes.unmapped += process.memory.remove(piece.start, piece.end)

    def _remap(self, process: Process, call: Call, result: int) -> None:
        old, end = self._pieces(process, call), result + _whole_pages(call, 2)
        for piece in old:
            self._processes.unmapped += process.memory.remove(piece.start, piece.end)
        self._processes.unmapped += process.memory.remove(result, end)
        if old:
            moved = replace(old[0], start=result, end=end)
            moved.mapped.pieces += 1
            moved.mapped.unseen |= span(old[-1].end_page, moved.end_page)
            process.memory.add(moved)

    def _advise(self, process: Process, call: Call, _: int) -> None:
        for piece in self._pieces(process, call):
            advice, opened = min(call.flags(2), default=""), piece.mapped.opened
            offset = min(piece.page * PAGE_SIZE, MAX_OFFSET)
            length = min(piece.end - piece.start, MAX_OFFSET - offset)
            if advice in _ADVICE:
                piece.advice = _ADVICE[advice]
            elif advice in ("MADV_HUGEPAGE", "MADV_NOHUGEPAGE"):
                piece.hugepage = advice == "MADV_HUGEPAGE"
            elif advice == "MADV_WILLNEED":
                self._files.made.append(WillNeed(self._files.fd(opened), offset, length))
            elif advice.startswith("MADV_POPULATE_"):
                self._populate(piece)
            elif advice == "MADV_REMOVE":
                self._files.punch(opened, offset, length)
            elif advice.startswith("MADV_DONTNEED") and piece.mapped.pieces == 1:
                self._take_down(piece.mapped)
            elif advice in _UNMODELLED or not advice.startswith("MADV_"):
                self._reader.summary.gaps.add(Gap.CALL, f"madvise({call.text(2)})")

    def _sync(self, process: Process, call: Call, _: int) -> None:
        for piece in self._pieces(process, call):
            if "MS_SYNC" in call.flags(2):
                self._files.sync(piece.mapped.opened)


def _whole_pages(call: Call, place: int) -> int:
    return pages_in(call.address(place)) * PAGE_SIZE
