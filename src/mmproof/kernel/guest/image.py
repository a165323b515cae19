"""A kernel's image and modules, and the initramfs that is made from them."""

import gzip
import lzma
import os
import re
import shutil
import stat
import subprocess
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mmproof.errors import InputError
from mmproof.files import is_folder

_HEADER_BYTES = 2**16
_XLF_KERNEL_64 = 1
_MAX_MODULE_BYTES = 2**29
_MODULE = re.compile(r"(.+)\.ko(\.xz|\.gz|\.zst)?")
_DEVICES = {
    "dev/console": (stat.S_IFCHR, 5, 1),
    "ttyS1": (stat.S_IFCHR, 4, 65),
}


class Image(NamedTuple):
    path: Path
    release: str
    modules: Path | None


def open_image(path: Path, modules: Path | None) -> Image:
    """Without `modules`, they are looked for where a package puts them beside the image."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: not a kernel image: it is no plain file")
        with path.open("rb") as file:
            header, size = file.read(_HEADER_BYTES), file.seek(0, os.SEEK_END)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    release = _release_in(path, header, size)
    if modules is None:
        root = path.resolve().parent.parent
        places = (root / folder / "modules" / release for folder in ("lib", "usr/lib"))
        modules = next(filter(is_folder, places), None) if release else None
    elif not is_folder(modules):
        raise InputError(f"{modules}: not a folder; --modules names a kernel's lib/modules/RELEASE")
    elif release and is_folder(modules / release):
        modules /= release
    return Image(path, release, modules)


def _release_in(path: Path, header: bytes, size: int) -> str:
    """Check the image too. The offsets are those of the x86 boot protocol."""

    def field(offset: int, length: int) -> int:
        return int.from_bytes(header[offset : offset + length], "little")

    if header[0x202:0x206] != b"HdrS":
        what = "it is an ELF file; give" if header.startswith(b"\x7fELF") else "give"
        raise InputError(f"{path}: not a kernel image for x86: {what} a vmlinuz or a bzImage")
    setup_sects, syssize = field(0x1F1, 1) or 4, field(0x1F4, 4)
    # The last of syssize's paragraphs of 16 bytes need not be whole.
    if size <= (whole := (1 + setup_sects) * 512 + syssize * 16) - 16:
        raise InputError(f"{path}: the image is cut short: it has {size:,} of {whole:,} bytes")
    if not field(0x236, 2) & _XLF_KERNEL_64:
        raise InputError(f"{path}: the kernel is not for x86-64")
    version = header[0x200 + field(0x20E, 2) :]
    return re.split(rb"[ \0]", version[:200])[0].decode(errors="replace")


def modules_for(wanted: Iterable[str], folder: Path | None) -> dict[str, bytes]:
    """Those that exist, each after all that it needs. An unpacked package has no modules.dep."""
    files = sorted(folder.rglob("*.ko*")) if folder else []
    found = ((_MODULE.fullmatch(path.name), path) for path in files)
    paths = {name[1].replace("-", "_"): path for name, path in found if name}
    ordered: dict[str, bytes] = {}

    def add(name: str) -> None:
        if path := paths.pop(name.replace("-", "_"), None):
            code = _unpacked(path)
            needs = re.search(rb"\0depends=([\w,-]*)\0", code)
            for other in needs[1].decode().split(",") if needs else ():
                add(other)
            ordered[name] = code

    for name in wanted:
        add(name)
    return ordered


def _unpacked(path: Path) -> bytes:
    try:
        if path.suffix == ".zst":
            if not shutil.which("zstd"):
                raise InputError(f"{path}: unpacking it needs zstd; on Debian, install zstd")
            return subprocess.run(
                ["zstd", "-dc"], input=path.read_bytes(), capture_output=True, check=True
            ).stdout
        opener = {".xz": lzma.open, ".gz": gzip.open}.get(path.suffix, open)
        with opener(path, "rb") as file:  # type: ignore[operator]
            code: bytes = file.read(_MAX_MODULE_BYTES + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error, subprocess.CalledProcessError) as error:
        raise InputError(f"{path}: cannot read this module: {error}") from None
    if len(code) > _MAX_MODULE_BYTES:
        raise InputError(f"{path}: larger than the limit of {_MAX_MODULE_BYTES:,} bytes")
    return code


def initramfs(files: dict[str, bytes]) -> bytes:
    """A cpio archive. It holds device nodes, which only root could make on a disk."""
    entries = [_entry("dev", stat.S_IFDIR)]
    entries += [_entry(name, kind, b"", *number) for name, (kind, *number) in _DEVICES.items()]
    entries += [_entry(name, stat.S_IFREG, data) for name, data in files.items()]
    return b"".join([*entries, _entry("TRAILER!!!", 0)])


def _entry(name: str, kind: int, data: bytes = b"", major: int = 0, minor: int = 0) -> bytes:
    fields = (0, kind | 0o700, 0, 0, 1, 0, len(data), 0, 0, major, minor, len(name) + 1, 0)
    header = f"070701{''.join(f'{field:08x}' for field in fields)}{name}\0".encode()
    return b"".join(part + bytes(-len(part) % 4) for part in (header, data))
