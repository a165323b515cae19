"""The lines of a trace: plain or gzipped, in Unicode or a code page, as often as is wanted."""

import gzip
import io
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from shutil import copyfileobj
from typing import Any, BinaryIO

from mmproof.errors import InputError
from mmproof.files import UNDECODABLE, encoding_of, printable

MAX_LINE = 1 << 20
"""Characters. `strace -s` prints up to four for each byte that a call moves."""

_CHUNK = 1 << 15
_OTHER_PACKINGS = {
    b"PK\3\4": "a zip archive or a spreadsheet; unpack it or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\xfd7zXZ": "compressed with xz; pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat",
    b"BZh91AY": "compressed with bzip2; pipe it through bzcat",
    b"\x17\x08Dtracing": "a binary trace.dat; pipe `trace-cmd report` instead",
    b"PERFILE2": "a binary perf.data; pipe `perf script` instead",
}


class LineError(Exception):
    """What is wrong with a line: the one being read, unless another is named."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


def quoted(text: str) -> str:
    """A short, harmless copy of a user's text for a message."""
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"


class Source:
    """A file, or bytes that stand in for one."""

    def __init__(self, name: str, content: Path | bytes) -> None:
        self.name, self._content = name, content

    @classmethod
    def of(cls, path: Path) -> "Source":
        """`-` is standard input. That and any pipe are copied, since they can be read only once."""
        name = "standard input" if str(path) == "-" else printable(str(path))
        with _blaming(name):
            if str(path) == "-":
                if sys.stdin is None or sys.stdin.isatty():
                    raise InputError(f"{name}: nothing is piped in")
                return cls._spooled(name, sys.stdin.buffer)
            if path.is_file():
                return cls(name, path.absolute())
            if path.is_block_device() or path.is_char_device():
                raise InputError(f"{name}: a device, not a trace")
            with path.open("rb") as stream:
                return cls._spooled(name, stream)

    @classmethod
    def _spooled(cls, name: str, stream: BinaryIO) -> "Source":
        with tempfile.NamedTemporaryFile(prefix="mmproof-trace-", delete=False) as copy:
            source = cls(name, Path(copy.name))
            # Pickled copies have no finalizer, so only the original removes the file.
            weakref.finalize(source, Path(copy.name).unlink, missing_ok=True)
            copyfileobj(stream, copy)
        return source

    def in_memory(self) -> "Source":
        """A copy that holds the text, compressed."""
        packed = io.BytesIO()
        with self._open() as stream, gzip.GzipFile(None, "wb", 1, packed, mtime=0) as packer:
            copyfileobj(stream, packer)
        return Source(self.name, packed.getvalue())

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.name}:{line}: {cause}")

    def lines(self) -> Iterator[str]:
        """Each line without its ending."""
        return chain.from_iterable(self._batches())

    def _batches(self) -> Iterator[list[str]]:
        """Lines are split and checked many at a time, which costs far less than one by one."""
        done, rest = 0, ""
        with self._open() as stream:
            start = stream.read(16)
            stream.seek(0)
            for magic, advice in _OTHER_PACKINGS.items():
                if start.startswith(magic):
                    raise InputError(f"{self.name}: {advice}")
            encoding = encoding_of(start)
            errors = "mmproof.legacy" if encoding == "utf-8-sig" else "mmproof.mark"
            text = io.TextIOWrapper(stream, encoding, errors)
            while chunk := self._next_chunk(text, done):
                lines = (rest + chunk).split("\n")
                if len(lines[0]) > MAX_LINE:
                    raise self.error(done + 1, f"past the limit of {MAX_LINE:,} characters")
                if UNDECODABLE in chunk or "\0" in chunk:
                    bad = next(n for n, s in enumerate(lines, 1) if UNDECODABLE in s or "\0" in s)
                    raise self.error(done + bad, "not valid Unicode text; save it as UTF-8")
                rest = lines.pop()
                done += len(lines)
                yield lines
        if rest:
            yield [rest]

    def _next_chunk(self, text: io.TextIOBase, done: int) -> str:
        try:
            return text.read(_CHUNK)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self.error(done + 1, f"{_gzip_fault(error)}, at or after this line") from None

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with _blaming(self.name), ExitStack() as stack:
            content = self._content
            stream: io.BufferedIOBase = stack.enter_context(
                io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
            )
            packed = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            yield stack.enter_context(gzip.GzipFile(fileobj=stream)) if packed else stream


def _gzip_fault(error: Exception) -> str:
    return f"the gzip data is {'cut short' if isinstance(error, EOFError) else 'damaged'}"


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{name}: {_gzip_fault(error)}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot read: {error.strerror}") from None
