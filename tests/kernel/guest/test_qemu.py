"""What goes wrong with a guest. Shell scripts play QEMU, the compiler and mkfs."""

import os
import platform
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from mmproof.kernel.guest.qemu import QEMU

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs Linux on x86-64"
    ),
]

WAITS = 'sleep 600 & : > "$STARTED"; wait'


@pytest.fixture
def start(tmp_path, vmlinuz):
    """Start the command with these scripts as its tools. It must leave no file and no process."""
    tools, scratch = tmp_path / "bin", tmp_path / "a, b"
    tools.mkdir()
    scratch.mkdir()

    def start(qemu, cc=": > recorder", mkfs=":", seconds=600):
        for name, script in {QEMU: qemu, "cc": cc, "mkfs.ext4": mkfs, "mkfs.xfs": mkfs}.items():
            if script:
                (tools / name).write_text(f"#!/bin/sh\nPATH={os.defpath}\n{script}\n")
                (tools / name).chmod(0o755)
        environment = os.environ | {
            "PATH": str(tools),
            "CC": "",
            "TMPDIR": str(scratch),
            "STARTED": str(tmp_path / "started"),
            "MMPROOF_ACCEL": "tcg",
            "MMPROOF_GUEST_TIMEOUT": str(seconds),
        }
        command = [sys.executable, "-m", "mmproof", "conform", "--image", vmlinuz]
        return subprocess.Popen(
            command, cwd=scratch, env=environment, stderr=subprocess.PIPE, text=True
        )

    yield start
    assert list(scratch.iterdir()) == []
    assert soon(lambda: not any(processes_in(scratch)))


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def processes_in(folder):
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").readlink().is_relative_to(folder.resolve()):
                yield process


def complaint(process, status=2):
    with process:
        try:
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == status, errors
    return errors.splitlines()


def answering(cases):
    """A guest that answers as these cases of the shell do, and otherwise with an empty line."""
    return f'echo ready; while read -r line; do case "$line" in {cases};; *) echo;; esac; done'


HAS_DISK = "*/vda/dev) echo 254:0"


@pytest.mark.parametrize(
    ("tools", "cause"),
    [
        ({"qemu": None}, "install qemu-system-x86"),
        ({"qemu": ":", "cc": None}, "there is no cc"),
        ({"qemu": ":", "cc": "echo 'ld: cannot find -lc' >&2; exit 1"}, "cannot find -lc"),
        ({"qemu": answering(":) :")}, "virtio_pci and virtio_blk; give --modules"),
        ({"qemu": answering(":) :"), "mkfs": "echo full >&2; exit 1"}, "mkfs.xfs failed: full"),
        (
            {"qemu": answering(f"{HAS_DISK};; *' /dev/vd'?) echo No such device")},
            "no filesystem works: ext4: the guest cannot mount it (No such device)",
        ),
        ({"qemu": "echo 'init: the kernel needs X' >&2"}, "in the guest: the kernel needs X"),
        ({"qemu": "echo ready"}, "QEMU has stopped; the console is silent"),
        ({"qemu": "yes", "seconds": 1}, "the guest hangs: no answer in 1 s"),
    ],
)
def test_what_is_missing_gets_one_line(start, tools, cause):
    [line] = complaint(start(**tools))
    assert cause in line


def test_a_panic_shows_its_cause(start):
    console = "echo 'BUG: oh'; seq 40; printf 'Kernel panic - \\033[2J\\r\\n'; seq 100 130"
    lines = complaint(start(f"echo ready; read -r line; ({console}) >&2"))
    assert lines[0].endswith("the kernel panicked; the console ends with:")
    assert lines[1:3] == ["    BUG: oh", "    ..."]
    assert lines[-2:] == ["    40", "    Kernel panic - \\x1b[2J"]


@pytest.mark.parametrize("qemu", ["yes stuck >&2", "echo ready; echo stuck >&2; sleep 600"])
def test_a_hang_ends_whatever_the_console_does(start, qemu):
    first, *console = complaint(start(qemu, seconds=2))
    assert "the guest hangs: no answer in 2 s" in first
    assert console[0] == "    stuck" and len(console) <= 12


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    "tools",
    [{"qemu": ":", "cc": WAITS}, {"qemu": WAITS}, {"qemu": f"echo ready; read -r line; {WAITS}"}],
    ids=["building", "booting", "running"],
)
def test_an_interrupt_leaves_nothing(start, tmp_path, tools, interrupt):
    process = start(**tools)
    assert soon((tmp_path / "started").exists)
    process.send_signal(interrupt)
    [line] = complaint(process, 128 + interrupt)
    assert line in ("mmproof: interrupted", "mmproof: terminated")
