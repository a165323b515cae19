"""Real programs on the running kernel: the prediction is within 1% of what Linux cached."""

import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

pytestmark = pytest.mark.slow

TRIES = 3
"""The kernel may drop any page at any time."""

PYTHON = (sys.executable, "-I", "-S", "-c")
SERVER = """
import os, socket, threading
ours, theirs = socket.socketpair()
def client():
    while theirs.recv(65536): pass
thread = threading.Thread(target=client); thread.start()
ours.settimeout(30)
with open('big', 'rb') as file:
    ours.sendfile(file, 1000000, 5000000)
ours.close(); thread.join()
"""
FIO = "fio --name=job --filename=big --size=24m --io_size=2m --bs=4k --ioengine=psync"
PROGRAMS = {
    "head": (["head", "-n", "20000", "big"], "big"),
    "tail": (["tail", "-n", "5000", "big"], "big"),
    "zcat": (["zcat", "big.gz"], "big.gz"),
    "sqlite3": (["sqlite3", "db", "select sum(length(v)) from t where rowid % 97 = 0"], "db"),
    "tar": (["tar", "cf", "archive", "big"], "big"),
    "cp": (["cp", "--reflink=never", "big", "copy"], "big"),
    "sendfile": ([*PYTHON, SERVER], "big"),
    "fio-random": (f"{FIO} --rw=randread --fadvise_hint=0".split(), "big"),
    "fio-sequential": (f"{FIO} --rw=read".split(), "big"),
    "redirected": (["sh", "-c", "{ dd bs=4k count=9; head -c 99999; } < big"], "big"),
}


def agrees(attempt, name):
    for _ in range(TRIES):
        run = attempt()
        file = run["by_name"][name]
        if abs(file["pages_read"] - file["pages_measured"]) <= file["pages_measured"] / 100:
            assert run["missing"] == []
            return file
    pytest.fail(f"{file['pages_read']} predicted, {file['pages_measured']} measured")


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_program_is_predicted(program, big, explained, needs):
    command, name = PROGRAMS[program]
    needs(command[0])
    if name == "big.gz":
        big.with_name(name).write_bytes(gzip.compress(big.read_bytes(), 0))
    if name == "db":
        with closing(sqlite3.connect(big.with_name(name))) as db, db:
            db.execute("create table t(v)")
            db.executemany("insert into t values (?)", [("x" * 900,)] * 9000)
    assert agrees(lambda: explained(*command), name)["pages_measured"] > 0


SETUP = """
import ctypes, mmap, os
libc = ctypes.CDLL(None); K = 1024; M = K * K; L = ctypes.c_long
fd = os.open('big', os.O_RDWR)
def fallocate(mode, offset, length): assert not libc.fallocate(fd, mode, L(offset), L(length))
"""
RULES = {
    "a second name": "os.pread(fd, 64*K, 0); os.pread(os.open('link', 0), 256*K, 0)",
    "a rename": "os.pread(fd, 64*K, 0); os.rename('big', 'b'); os.pread(os.open('b', 0), M, 0);"
    "os.rename('b', 'big')",
    "a forked position": "os.read(fd, 64*K); os.fork() or (os.read(fd, M), os._exit(0)); os.wait();"
    "os.read(fd, M)",
    "a punched hole": "fallocate(3, M + 100, 2*M); os.pread(fd, 4*M, 0)",
    "a cut and a growth": "os.ftruncate(fd, 100000); os.ftruncate(fd, 8*M); os.pread(fd, 8*M, 0)",
    "a write past the end": "os.pwrite(fd, b'x', 40*M); os.pread(fd, 17*M, 23*M)",
    "a partial write": "os.pwrite(fd, bytes(M), M + 100)",
    "dirty pages under DONTNEED": "os.pwrite(fd, bytes(M), 0); os.posix_fadvise(fd, 0, 0, 4);"
    "os.pread(fd, 2*M, 0)",
    "a direct write": "os.pwrite(fd, bytes(M), 0); os.pwrite(os.open('big', os.O_RDWR|os.O_DIRECT),"
    "mmap.mmap(-1, M), 0); os.pread(fd, M, 0)",
    "a bad buffer": "assert libc.pread(fd, L(8), L(64*K), L(0)) == -1",
    "RWF_NOWAIT": "\ntry: os.preadv(fd, [bytearray(64*K)], 0, os.RWF_NOWAIT)\nexcept OSError: pass",
    "readahead()": "libc.readahead(fd, L(M), L(3*M))",
    "MAP_POPULATE": "mmap.mmap(fd, 2*M, mmap.MAP_SHARED|mmap.MAP_POPULATE, mmap.PROT_READ,"
    "offset=4*M)",
    "MADV_POPULATE_READ": "m = mmap.mmap(fd, M, prot=mmap.PROT_READ); m.madvise(mmap.MADV_RANDOM);"
    "m.madvise(22)",
    "copy_file_range": "os.copy_file_range(fd, os.open('out', os.O_WRONLY|os.O_CREAT), 3*M)",
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_holds_on_this_kernel(rule, big, explained):
    content = big.read_bytes()
    big.with_name("link").hardlink_to(big)

    def attempt():
        big.write_bytes(content)
        return explained(*PYTHON, SETUP + RULES[rule])

    agrees(attempt, "big")


def test_pages_that_are_cached_are_not_read_again(big, explained, mmproof):
    def attempt():
        mmproof("run", "--cold", "big", "--", "head", "-c1M", "big", stdout=subprocess.DEVNULL)
        return explained("cat", "big", options=())

    assert 0 < agrees(attempt, "big")["pages_read"] <= big.stat().st_size // 4096 - 256


def test_a_mapping_is_measured_and_not_predicted(big, explained):
    run = explained(*PYTHON, SETUP + "mmap.mmap(fd, 0)[5*M]")
    file = run["by_name"]["big"]
    assert (run["complete"], file["predicted"]) == (False, False)
    assert file["pages_measured"] > 0
    assert "no prediction" in run["answer"]


def test_the_answer_names_the_file_the_rule_and_a_change(big, explained):
    run = explained(*PYTHON, SETUP + "for n in range(3): os.pread(fd, 4*K, n*4*K)")
    assert "/big cost the most" in run["answer"]
    assert "window of" in run["answer"]
    assert "would save the most: 12 KiB in 3 I/Os" in run["answer"]
