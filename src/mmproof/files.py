"""Reading text as people save it, writing it whole or not at all, and finding shipped data."""

import codecs
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from mmproof.errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Decoding runs ahead of reading. So that the right line is blamed, bad bytes become a lone
# surrogate, which no valid text holds.
UNDECODABLE = "\udfff"
codecs.register_error("mmproof.mark", lambda error: (UNDECODABLE, getattr(error, "end", 0)))


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """As Windows-1252, or Latin-1 where that has no letter. So any two names stay apart."""
    assert isinstance(error, UnicodeDecodeError)
    bad = error.object[error.start : error.end]
    return "".join(bytes([it]).decode("cp1252", "ignore") or chr(it) for it in bad), error.end


codecs.register_error("mmproof.legacy", _as_legacy)


def printable(text: str) -> str:
    """The text with whatever a terminal would act on spelled out as an escape."""
    return "".join(each if _is_harmless(each) else ascii(each)[1:-1] for each in text)


def _is_harmless(character: str) -> bool:
    # Python counts wide and unbreakable spaces, and the joiners in some scripts, as unprintable.
    return character.isprintable() or character in "\u00a0\u202f\u3000\u200c\u200d"


def is_folder(path: Path) -> bool:
    """False too for a name that cannot be looked at, which reading then explains."""
    try:
        return path.is_dir()
    except OSError:
        return False


def read_text(path: Path, max_bytes: int, or_latin_1: bool = False) -> str:
    """The file's text with plain newlines, whether it is UTF-8, UTF-16 or UTF-32.

    `or_latin_1` is for old source files, where a name in a comment may be none of those.
    """
    name = printable(str(path))
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{name}: cannot read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{name}: larger than the limit of {max_bytes:,} bytes")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, "mmproof.legacy" if or_latin_1 else "strict")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{name}:{line}: not valid Unicode text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: Path, max_line: int, max_total: int) -> Iterator[tuple[int, str]]:
    """As `read_text`, but one numbered line at a time. The limits are in characters."""
    name, total = printable(str(path)), 0
    try:
        with path.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > max_total:
                raise InputError(f"{name}: larger than the limit of {max_total:,} bytes")
            text = io.TextIOWrapper(stream, encoding_of(stream.peek(4)), "mmproof.mark")
            for number, line in enumerate(iter(lambda: text.readline(max_line + 1), ""), start=1):
                total += len(line)
                if len(line) > max_line or total > max_total:
                    limit = max_line if len(line) > max_line else max_total
                    raise InputError(f"{name}:{number}: past the limit of {limit:,} characters")
                if UNDECODABLE in line:
                    raise InputError(f"{name}:{number}: not valid Unicode text; save it as UTF-8")
                yield number, line
    except OSError as error:
        raise InputError(f"{name}: cannot read: {error.strerror}") from None


def encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Every format read here begins with ASCII, so zero bytes give away an unmarked encoding.
    if data[:3] == b"\0\0\0":
        return "utf-32-be"
    if data[1:4] == b"\0\0\0":
        return "utf-32-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8-sig"


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, data: bytes) -> None:
    _replace(path, io.BytesIO(data))


def copy(source: Path, path: Path) -> None:
    with source.open("rb") as stream:
        _replace(path, stream)


def _replace(path: Path, data: BinaryIO) -> None:
    """Replace the file in one step, making its folder if need be."""
    with _blaming(path):
        if path.exists() and not path.is_file():
            # A pipe or a device, such as /dev/stdout, must be written to and not replaced.
            with path.open("wb") as stream:
                shutil.copyfileobj(data, stream)
            return
        target = Path(os.path.realpath(path))
        with _draft(target, data) as draft:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)


def create_text(path: Path, text: str) -> bool:
    """Make a new file in one step. False, with nothing changed, if the name is taken."""
    if os.path.lexists(path):
        return False
    with _blaming(path), _draft(path, io.BytesIO(text.encode())) as draft:
        try:
            # Unlike a rename, a link fails if another process has taken the name meanwhile.
            path.hardlink_to(draft)
        except FileExistsError:
            return False
        except OSError:  # The filesystem has no hard links.
            draft.replace(path)
    return True


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot write: {error.strerror}") from None
    except UnicodeEncodeError:
        cause = "this locale has no such letters for a file's name"
        raise InputError(f"{printable(str(path))}: cannot write: {cause}") from None


@contextmanager
def _draft(path: Path, data: BinaryIO) -> Iterator[Path]:
    """A complete copy of the data beside `path`, which is gone afterwards."""
    if not path.parent.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".mmproof-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as stream:
            shutil.copyfileobj(data, stream)
            stream.flush()
            os.fsync(stream.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def shipped(folder: str) -> Path:
    """A folder such as `spec`: inside the package in a wheel, at the top of a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder
