"""One finished call: its arguments, its result, and the values that strace prints in them."""

import codecs
import re
from typing import NamedTuple

from mmproof.workloads.readers.reader import checked_name, whole_number
from mmproof.workloads.readers.source import LineError, quoted

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
# What -y and -yy add to a descriptor: 3</a/b>, 0</dev/null<char 1:3>>, 4<TCP:[a:1->b:2]>.
_TARGET = r"<(?:/[^<>]*+(?:<[^<>]*+>)?|[\w/-]++:\[.{0,400}?\]|[^<>]++)>"
_TOKEN = re.compile(rf"{_STRING}|(?<=\w){_TARGET}|[(\[{{}}\]),]")
_RESULT = re.compile(rf"\s*= (\?|-?\d{{1,20}}|0x[0-9a-f]{{1,16}})(?!\w)({_TARGET})?(?: (E[A-Z]+))?")
_GIVES_A_PATH = re.compile(r"\) += (\d{1,10})(</[^<>]*+>)(?:\(deleted\))?$")
_ANOTHER_CALL = re.compile(r"\w\(.*\) += [-\d?]")
_DESCRIPTOR = re.compile(rf"(-?\d{{1,10}}|AT_FDCWD)({_TARGET})?(?:\(deleted\))?(?: /\*.*)?")


class Call(NamedTuple):
    line: int
    pid: int | None
    name: str
    arguments: list[str]
    result: int | None
    """None if it failed or never returned."""
    target: str | None = None
    """What -y says of the descriptor that it returned."""
    error: str | None = None

    def text(self, place: int) -> str:
        if place >= len(self.arguments):
            raise LineError(f"{self.name} has too few arguments")
        return self.arguments[place]

    def number(self, place: int, what: str) -> int:
        return whole_number(what, self.text(place))

    def address(self, place: int) -> int:
        """Or any number that may be in hexadecimal."""
        text = self.text(place)
        if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
            return int(text, 16)
        return 0 if text == "NULL" else whole_number("address", text)

    def pointed_to(self, place: int) -> int | None:
        """The value on entry of `[0] => [4096]`, or None for NULL."""
        if (text := self.text(place)) == "NULL":
            return None
        found = re.match(r"\[(\d+)", text)
        return whole_number("offset", found[1] if found else text)

    def descriptor(self, place: int) -> tuple[int, str | None]:
        """Its number, which is negative for AT_FDCWD, and its target."""
        if (found := _DESCRIPTOR.fullmatch(self.text(place))) is None:
            if self.text(place).startswith("0x"):
                raise LineError(f"the arguments of {self.name} are raw; trace without -e raw")
            raise LineError(f"{quoted(self.text(place))} is not a descriptor")
        return -100 if found[1] == "AT_FDCWD" else int(found[1]), _target(found[2])

    def path(self, place: int) -> str:
        text = self.text(place)
        return _unescaped(text[1 : text.rfind('"')]) if text.startswith('"') else ""

    def flags(self, place: int) -> set[str]:
        return set(re.findall(r"\b[A-Z][A-Z_0-9]+", self.text(place)))

    def vector_length(self, place: int) -> int | None:
        """The sum of an iovec's lengths, unless strace has left some out."""
        text = re.sub(_STRING + r"(?:\.\.\.)?", "", self.text(place))
        lengths = re.findall(r"[= ](\d{1,20})\}", text)
        return sum(map(int, lengths)) if lengths and "..." not in text else None


def parse_call(line: int, pid: int | None, name: str, text: str) -> Call | None:
    """`text` follows the opening parenthesis. None if the call does not end in it."""
    arguments, start, depth = [], 0, 0
    for token in _TOKEN.finditer(text):
        mark = token[0]
        if depth == 0 and mark in (",", ")"):
            arguments.append(text[start : token.start()].strip())
            start = token.end()
            if mark == ")":
                break
        elif len(mark) == 1:
            depth += (mark in "([{") - (mark in ")]}")
    else:
        return None
    if (found := _RESULT.match(text, start)) is None:
        return None
    if len(text) > found.end() + 8:
        _refuse_joined(text[found.end() :], line)
    result = None if found[1][0] in "?-" else int(found[1], 16 if "x" in found[1] else 10)
    return Call(line, pid, name, arguments, result, _target(found[2]), found[3])


def opened_in(line: str) -> tuple[int | None, int, str] | None:
    """The process, the descriptor and the path, if this line of -y's ends a call that gave one."""
    found = _GIVES_A_PATH.search(line) if line.rstrip().endswith((">", ")")) else None
    pid = re.match(r"\[pid +(\d+)", line)
    if found is None or (path := _target(found[2])) is None:
        return None
    return int(pid[1]) if pid else None, int(found[1]), path


def _refuse_joined(rest: str, line: int) -> None:
    """`rest` follows the result of a call."""
    if _ANOTHER_CALL.search(rest[:2000]):
        cause = "calls are run together on this line, as if the line ends were lost"
        raise LineError(f"{cause}; give the file that `strace -f -y -o FILE` writes", line)


def _target(text: str | None) -> str | None:
    if not text:
        return None
    return _unescaped(text[1:-1].partition("<")[0]).removesuffix(" (deleted)")


def _unescaped(text: str) -> str:
    if "\\" in text:
        raw = re.sub(rb"\\(x[0-9a-f]{2}|[0-3]?[0-7]{1,2}|.)", _byte, text.encode())
        text = codecs.decode(raw, "utf-8", "backslashreplace")
    return checked_name(text)


def _byte(escape: re.Match[bytes]) -> bytes:
    code = escape[1]
    if code[:1] == b"x" and len(code) == 3:
        return bytes([int(code[1:], 16)])
    if code[0] in b"01234567":
        return bytes([int(code, 8)])
    return {b"n": b"\n", b"t": b"\t", b"r": b"\r", b"f": b"\f", b"v": b"\v"}.get(code, code)
