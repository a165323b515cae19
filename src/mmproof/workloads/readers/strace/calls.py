"""strace's lines as whole calls, in an order in which they could have happened."""

import re
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from mmproof.workloads.facts import PREFIX
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.source import LineError
from mmproof.workloads.readers.strace.known import may_change_the_cache
from mmproof.workloads.readers.strace.syntax import Call, parse_call
from mmproof.workloads.workload import Summary

FORKS = ("fork", "vfork", "clone", "clone3")
EXITS = ("exit", "exit_group", "+++")
ATTACHED = "attached"
FACT = "#"
"""Stands for a line that `mmproof run` has added, which is its one argument."""
MAX_HELD = 10_000
"""Calls kept back while a new process waits for the clone that names it."""
MAX_PROCESSES = 1 << 16

_LINE = re.compile(
    r"\s*+(?:\[pid +(\d{1,8})(?:<[^>]*>)?\] +|(\d{1,8})(?:<[^>]*>)?\s+)?"
    r"(?:\d[\d:.]*+\s+)?(?:\(\+ *[\d.]+\) +)?(?:\[[ \da-f?]+\] +){0,2}"  # -t, -r, -n and -i
    r"(?:([a-z_]\w*+)\(|<\.\.\. (\w+) resumed> ?|(\+\+\+|---) )",
    re.ASCII,
)
_ENDS = re.compile(r"\) += (?:\?|-?\d)")
_UNFINISHED = re.compile(r" ?<(?:unfinished|detached|pid changed to \d+) \.\.\.>\s*$")
_REAPS = re.compile(r"\) += [1-9]")
_NOTICE = re.compile(r"(?:(?:/[\w/]{1,40}/)?strace: |^)Process (\d{1,8}) attached.{0,40}$")


class _Start(NamedTuple):
    line: int
    pid: int | None
    name: str
    text: str


def looks_like_strace(line: str) -> bool:
    found = _LINE.match(line)
    return bool(found and not found[5] and (_ENDS.search(line) or _UNFINISHED.search(line)))


class Calls:
    def __init__(self, summary: Summary, wanted: Container[str]) -> None:
        self._summary, self._skipped, self._wanted = summary, summary.skipped, wanted
        self._unfinished: dict[int | None, _Start] = {}
        self._interrupted: _Start | None = None
        """On standard error, a notice or the program's own output can cut a line in two."""
        self._has_pids = self._has_children = self._has_ended = False

    def read(self, lines: Iterable[str]) -> Iterator[Call]:
        """A child can speak before its clone returns. Then the clone is moved ahead of it."""
        known: set[int | None] = {None}
        held: list[Call] = []
        for call in self._as_finished(lines):
            child = call.result if call.name in FORKS else None
            self._has_children |= bool(child)
            if held or (call.pid not in known and self._is_forking()):
                first = (n for n, each in enumerate(held) if child and each.pid == child)
                held.insert(next(first, len(held)) if child else len(held), call)
                if len(held) > MAX_HELD or not self._is_forking():
                    yield from held
                    held.clear()
            else:
                yield call
            if len(known) > MAX_PROCESSES:
                known = {None}
            known.update((call.pid, child))
            if call.name in EXITS and call.pid is not None:
                known.remove(call.pid)
        yield from held
        if self._has_children and not self._has_pids:
            self._summary.gaps.add(Gap.CHILD)

    def _is_forking(self) -> bool:
        starts = (*self._unfinished.values(), self._interrupted)
        return any(start and start.name in FORKS for start in starts)

    def _as_finished(self, lines: Iterable[str]) -> Iterator[Call]:
        summary = self._summary
        for summary.lines, line in enumerate(lines, 1):
            if line.startswith(PREFIX):
                yield Call(summary.lines, None, FACT, [line], 0)
                continue
            notice = (
                _NOTICE.search(line) if " attached" in line and not _ENDS.search(line) else None
            )
            text = line[: notice.start()] if notice else line
            if found := _LINE.match(text):
                yield from self._line(found, text[found.end() :])
            else:
                yield from self._other_text(text)
            if notice:
                yield Call(summary.lines, int(notice[1]), ATTACHED, [], 0)
        if self._interrupted and not summary.release:
            summary.gaps.add(Gap.CUT)
        if unfinished := len(self._unfinished) + bool(self._interrupted):
            self._skipped["calls that never finished"] += unfinished

    def _line(self, found: re.Match[str], text: str) -> Iterator[Call]:
        self._abandon_interrupted()
        number, name = self._summary.lines, found[3] or found[4] or found[5]
        pid = int(digits) if (digits := found[1] or found[2]) else None
        self._has_pids |= pid is not None or bool(self._summary.release)
        if self._has_ended and not self._has_pids:
            self._summary.gaps.add(Gap.JOINED)
        if name == "+++" and not text.startswith("superseded"):
            if self._unfinished.pop(pid, None):
                self._skipped["calls that never finished"] += 1
            self._has_ended = True
            yield Call(number, pid, name, [], 0)
        elif found[5]:
            self._skipped["signals"] += 1
            self._has_children |= text.startswith("SIGCHLD")
        elif name not in self._wanted:
            self._other_call(name, text)
        elif found[3]:
            yield from self._finish(_Start(number, pid, name, text))
        elif start := self._resume(pid, name):
            yield from self._finish(_Start(number, pid, name, start.text + text))
        elif name != "close":
            self._skipped["calls that began before the trace"] += 1
            if "read" in name:
                self._summary.gaps.add(Gap.CUT)

    def _other_call(self, name: str, text: str) -> None:
        self._skipped["other calls"] += 1
        if text.count(" = ") > 1:
            parse_call(self._summary.lines, None, name, text)  # It refuses calls that run together.
        self._has_children |= name.startswith("wait") and bool(_REAPS.search(text))
        if may_change_the_cache(name, text):
            self._summary.gaps.add(Gap.CALL, name)

    def _resume(self, pid: int | None, name: str) -> _Start | None:
        """On standard error a pid is shown only while there are several processes."""
        for owner in self._unfinished if pid is None or name == "execve" else (pid, None):
            if owner in self._unfinished and self._unfinished[owner].name == name:
                return self._unfinished.pop(pid if pid in self._unfinished else owner)
        return None

    def _finish(self, start: _Start) -> Iterator[Call]:
        if "...>" in start.text and (found := _UNFINISHED.search(start.text)):
            text = start.text[: found.start()]
            if start.name == "close":  # Another thread can be given the number before it returns.
                yield Call(start.line, start.pid, "close", [text.strip()], 0)
            elif len(self._unfinished) == MAX_PROCESSES:
                raise LineError(f"past the limit of {MAX_PROCESSES:,} unfinished calls")
            else:
                self._unfinished[start.pid] = start._replace(text=text)
        elif call := parse_call(*start):
            yield call
        else:
            self._interrupted = start

    def _other_text(self, text: str) -> Iterator[Call]:
        start = self._interrupted
        ending = (_ENDS.search(text) or _UNFINISHED.search(text)) if start else None
        if start is None or ending is None:
            self._skipped["lines that are not calls"] += 1
            return
        self._interrupted = None
        if start.name in ("write", "writev"):  # What it wrote is in the way, and is not needed.
            text, start = (
                text[ending.start() :],
                start._replace(text=start.text.split(", ")[0] + ", "),
            )
        yield from self._finish(start._replace(text=start.text + text))

    def _abandon_interrupted(self) -> None:
        start, self._interrupted = self._interrupted, None
        if start is None:
            return
        if start.name in FORKS:
            self._unfinished[start.pid] = start
        elif start.name.startswith("write") and re.match(r"[12]\b", start.text):
            self._skipped["calls that never finished"] += 1
        else:
            cause = "is cut short or garbled; give the file that `strace -f -y -o FILE` writes"
            raise LineError(f"this {start.name} call {cause}", start.line)
