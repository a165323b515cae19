"""The recorder's C: the call that each operation becomes, and building a program from its parts."""

import os
import shlex
import shutil
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from mmproof.files import write_text
from mmproof.kernel.host import Unfit
from mmproof.kernel.process import complaints_of
from mmproof.kernel.recording import Step, fadvise_of
from mmproof.machine.operations import (
    MAX_RW_COUNT,
    Advise,
    DontNeed,
    Fsync,
    Mmap,
    Munmap,
    NoReuse,
    Open,
    Read,
    ReadDontCache,
    Touch,
    WillNeed,
    Write,
)

MOST_OPEN = 64

Call = tuple[str | int, ...]
"""A function of c/calls.c, then its arguments."""


def call_of(step: Step) -> Call:
    op = step.operation
    if max(getattr(op, "fd", 0), getattr(op, "mapping", 0)) >= MOST_OPEN:
        raise Unfit(f"descriptors and mappings must be numbered below {MOST_OPEN}")
    match op:
        case Open():
            return "open_again", op.fd
        case Read():
            name = "read_dontcache" if isinstance(op, ReadDontCache) else "read_at"
            return name, op.fd, op.offset, min(op.length, MAX_RW_COUNT)
        case Write():
            return "write_at", *op
        case Fsync():
            return "sync_file", op.fd
        case Advise() | NoReuse() | WillNeed() | DontNeed():
            fd, advice, offset, length = fadvise_of(op)
            return "advise", fd, offset, length, f"POSIX_FADV_{advice}"
        case Mmap():
            name = "map_huge" if op.hugepage else "map_file"
            return name, op.mapping, op.fd, f"MADV_{op.advice.name}", int(op.executable)
        case Touch():
            return "touch", op.mapping, op.page, step.count
        case Munmap():
            return "unmap", op.mapping
    raise Unfit(f"only a guest can {step}")


def source(name: str) -> str:
    return files(__package__).joinpath("c", name).read_text(encoding="utf-8")


def build_recorder(main: str, folder: Path, options: Sequence[str] = ()) -> Path:
    """`main` names the file that has that function. CC in the environment names the compiler."""
    compiler = shlex.split(os.environ.get("CC", "")) or [
        next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")
    ]
    if not shutil.which(compiler[0]):
        raise Unfit(
            f"the recorder is built with a C compiler, and there is no {compiler[0]}; "
            "on Debian, install gcc and libc6-dev"
        )
    write_text(folder / "recorder.c", "\n".join(map(source, ("calls.c", "server.c", main))))
    command = [*compiler, "-O1", *options, "-o", "recorder", "recorder.c"]
    if lines := complaints_of(command, folder):
        cause = next((line for line in lines if "error" in line or "cannot" in line), lines[-1])
        raise Unfit(f"{compiler[0]} cannot build the recorder (is libc6-dev installed?): {cause}")
    return folder / "recorder"
