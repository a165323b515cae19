"""Booting an image. All that it needs is made in a scratch folder, which is gone once it is up."""

import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mmproof.errors import InputError
from mmproof.kernel.calls import build_recorder
from mmproof.kernel.channel import Channel, channel_to
from mmproof.kernel.guest.image import Image, initramfs, modules_for
from mmproof.kernel.process import complaints_of

QEMU = "qemu-system-x86_64"
MEMORY_MIB = 1024
DISK_BYTES = 2**30
SPARE_BYTES = 2**23
PATIENCE = 60.0
"""Seconds for the boot, and for each call. MMPROOF_GUEST_TIMEOUT overrides it."""

_MKFS = {
    "ext4": ("e2fsprogs", "-q", "-b", "4096", "-O", "^has_journal", "-E", "lazy_itable_init=0"),
    "xfs": ("xfsprogs", "-q", "-b", "size=4096"),
}
"""The Debian package and the options. Nothing is left for the guest to write in the background."""
_DRIVERS = ("virtio_pci", "virtio_blk", "crc32c_generic", "zram", *_MKFS)
_COMMAND_LINE = (
    "console=ttyS0 loglevel=4 panic=-1 oops=panic mitigations=off no_timer_check "
    "cgroup.memory=nokmem transparent_hugepage=never cryptomgr.notests"
)
_CONSOLE_LINES = 12
_OOPS = re.compile(r"\b(BUG|Oops|RIP)\b")


class GuestError(InputError):
    """Its notes are the console's last lines."""


class Booted(NamedTuple):
    channel: Channel
    accelerator: str
    """kvm or tcg."""
    modules: list[str]
    """Their paths in the guest, in the order in which to load them."""
    disks: dict[str, str]
    """By filesystem."""
    left_out: list[str]
    spare: str
    """A small, empty disk."""


@contextmanager
def boot(
    image: Image, drivers: Sequence[str] = (), files: dict[str, bytes] | None = None
) -> Iterator[Booted]:
    """`drivers` are more modules. `files` go into the guest's root, and may replace its init."""
    _require_tools()
    with ExitStack() as stack:
        with tempfile.TemporaryDirectory(prefix="mmproof-guest-") as name:
            folder = Path(name)
            found = modules_for((*_DRIVERS, *drivers), image.modules)
            modules = {f"{n}.ko": code for n, code in found.items()}
            init = build_recorder("init.c", folder, ["-static"]).read_bytes()
            try:
                root = {"init": init, **modules, **(files or {})}
                (folder / "initrd").write_bytes(initramfs(root))
                (folder / "kernel").symlink_to(image.path.resolve())
                with (folder / "spare").open("wb") as spare:
                    spare.truncate(SPARE_BYTES)
                problems = {fs: _make_disk(folder, fs) for fs in _MKFS}
            except OSError as error:
                raise InputError(f"{folder}: cannot write: {error.strerror}") from None
            made = [fs for fs in _MKFS if not problems[fs]]
            *first, last = _accelerators()
            for accelerator in (*first, last):
                try:
                    command, blame = _command(accelerator, [*made, "spare"]), partial(_blame, image)
                    channel = stack.enter_context(channel_to(command, folder, _patience(), blame))
                    break
                except GuestError:  # KVM inside another virtual machine may be there and not work.
                    if accelerator == last:
                        raise
        disks = {fs: f"vd{letter}" for fs, letter in zip(made, "ab", strict=False)}
        left_out = [problem for problem in problems.values() if problem]
        paths = [f"/{name}" for name in modules]
        yield Booted(channel, accelerator, paths, disks, left_out, f"vd{'abc'[len(made)]}")


def _require_tools() -> None:
    system: str = sys.platform
    if system != "linux" or (platform.machine() != "x86_64" and "CC" not in os.environ):
        raise InputError("a guest needs Linux, and a compiler for x86-64, which CC can name")
    if not shutil.which(QEMU):
        raise InputError(f"a guest needs {QEMU}; on Debian, install qemu-system-x86")


def _accelerators() -> list[str]:
    if wanted := os.environ.get("MMPROOF_ACCEL", "").lower():
        if wanted not in ("kvm", "tcg"):
            raise InputError(f"MMPROOF_ACCEL must be kvm or tcg, not {wanted[:40]!r}")
        return [wanted]
    return ["kvm", "tcg"] if _has_kvm() else ["tcg"]


def _has_kvm() -> bool:
    """Without the processor's help, as under PVM, KVM is there and boots no ordinary kernel."""
    try:
        flags = Path("/proc/cpuinfo").read_text(errors="replace").split()
    except OSError:
        return False
    return os.access("/dev/kvm", os.R_OK | os.W_OK) and ("vmx" in flags or "svm" in flags)


def _patience() -> float:
    given = os.environ.get("MMPROOF_GUEST_TIMEOUT", "")
    if given and not (given.isdecimal() and 0 < int(given[:9]) <= 86_400):
        raise InputError("MMPROOF_GUEST_TIMEOUT must be a number of seconds from 1 to 86400")
    return float(given or PATIENCE)


def _make_disk(folder: Path, fs: str) -> str:
    """Return why there is none, if so. The file is sparse."""
    package, *options = _MKFS[fs]
    search = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
    if not (mkfs := shutil.which(f"mkfs.{fs}", path=search)):
        return f"{fs}: there is no mkfs.{fs} here; on Debian, install {package}"
    with (folder / fs).open("wb") as disk:
        disk.truncate(DISK_BYTES)
    complaints = complaints_of([mkfs, *options, fs], folder)
    return f"{fs}: mkfs.{fs} failed: {complaints[0][:200]}" if complaints else ""


def _command(accelerator: str, disks: list[str]) -> list[str]:
    """It names only files of the scratch folder, so no path of the user's needs quoting."""
    command = [QEMU, "-accel", accelerator, "-m", str(MEMORY_MIB), "-no-reboot"]
    command += ["-nodefaults", "-no-user-config", "-display", "none"]
    command += ["-kernel", "kernel", "-initrd", "initrd", "-append", _COMMAND_LINE]
    command += ["-chardev", "file,id=console,path=/dev/stderr", "-serial", "chardev:console"]
    command += ["-chardev", "stdio,id=recorder,signal=off", "-serial", "chardev:recorder"]
    for fs in disks:
        command += ["-drive", f"file={fs},format=raw,if=virtio,cache=unsafe"]
    return command


def _blame(image: Image, console: list[str], seconds: float) -> GuestError:
    if ours := [line.removeprefix("init: ") for line in console if line.startswith("init: ")]:
        return GuestError(f"{image.path}: in the guest: {ours[0]}")
    shown = console[-_CONSOLE_LINES:]
    if panics := [place for place, line in enumerate(console) if "Kernel panic" in line]:
        # Only a stack follows this line, and the head of an oops is a screenful before it.
        before = console[: panics[0] + 1]
        heads = [line for line in before[:-_CONSOLE_LINES] if _OOPS.search(line)][:3]
        shown = ([*heads, "..."] if heads else []) + before[-_CONSOLE_LINES:]
        cause = "the kernel panicked"
    elif seconds:
        cause = f"the guest hangs: no answer in {seconds:g} s (MMPROOF_GUEST_TIMEOUT allows more)"
    else:
        cause = "QEMU has stopped"
    hint = "the console is silent; does the kernel have CONFIG_SERIAL_8250_CONSOLE?"
    error = GuestError(f"{image.path}: {cause}; {'the console ends with:' if shown else hint}")
    for line in shown:
        error.add_note(line.expandtabs()[:200])
    return error
