"""Running C as gcc compiles it, and as it is translated."""

import platform
import shutil
import subprocess
from pathlib import Path

import pytest

from mmproof.ctree.definitions import Definitions
from mmproof.ctree.functions import Program, headers

ORACLE = Path(__file__).with_name("oracle.h").read_text()
UNDEFINED = "undefined"
needs_gcc = pytest.mark.skipif(
    not shutil.which("gcc") or platform.machine() != "x86_64", reason="needs gcc for x86-64"
)
_FLAGS = (
    "-w",
    "-fno-strict-overflow",
    "-fsanitize=shift-exponent,integer-divide-by-zero,null",
    "-fsanitize-undefined-trap-on-error",
)


def compiled(source, calls, folder):
    """`source` defines run(), which finds a call's numbers in `in` and shows its results."""
    (folder / "test.c").write_text(ORACLE + source)
    built = subprocess.run(["gcc", *_FLAGS, "test.c"], cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[:2000]
    lines = "".join(f"{len(it)} {' '.join(map(str, unsigned(it)))}\n" for it in calls)
    ran = subprocess.run(folder / "a.out", input=lines, capture_output=True, text=True, check=True)
    return [
        UNDEFINED if UNDEFINED in line else [int(word) for word in line.split()]
        for line in ran.stdout.splitlines()
    ]


def program_of(source, **more_files):
    tree = {**{f"{name}.h": text for name, text in more_files.items()}, "a.c": source}
    return Program(Definitions(headers("compiler.h"), tree), local_structs=["local"])


def module_of(program, **names):
    exec(program.python().text, names)
    return names


def unsigned(numbers):
    return [number % 2**64 for number in numbers]


def number_of(kind, dice):
    """Small, near a power of two, or anything at all."""
    if kind.bits == 1:
        return dice.randrange(2)
    near_edge = dice.choice((1, -1)) * 2 ** dice.choice((7, 8, 15, 16, 31, 32, 63, 64))
    any_size = dice.getrandbits(dice.randint(1, 64))
    number = dice.choice(
        (dice.randrange(9), dice.randrange(70), near_edge - dice.randrange(2), any_size)
    )
    return (number - kind.low) % 2**kind.bits + kind.low
