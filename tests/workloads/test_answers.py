"""A trace gives the kernel's answer, or says why it cannot."""

from pathlib import Path

import pytest

from mmproof.errors import InputError
from mmproof.report import simulation
from mmproof.report.simulation_terms import Simulated
from mmproof.workloads.readers import Trace, open_trace
from mmproof.workloads.readers.source import Source
from mmproof.workloads.simulation import Settings, simulate

CASES = Path(__file__).parents[1] / "samples" / "cases"
RECORDED = Settings("6.18", 512, 4096, large_folios=True)


def run(text, settings=RECORDED, encoding="utf-8"):
    return simulate(Trace(Source("t", text.encode(encoding))), settings)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("sparse.strace", "pages_read", 0),
        ("append-only.csv", "pages_read", 0),
        ("loader-noise.strace", "pages_read", 8192),
        ("fio-default-hint.iolog", "pages_read", 512),
        ("tencent.csv", "bytes_asked", 139_264),
        ("dontneed-dirty.strace", "pages_read", 0),
        ("dontcache.strace", "pages_read", 512),
        ("direct-write-invalidates.strace", "pages_read", 512),
        ("block-device.strace", "bytes_asked", 1_048_676),
    ],
)
def test_the_right_answer(name, field, value):
    result = simulate(open_trace(CASES / name), RECORDED).without_loader()
    assert (getattr(result.total, field), result.missing) == (value, ())


@pytest.mark.parametrize(
    ("name", "words", "field", "value"),
    [
        ("no-f-child.strace", "child", "pages_read", 1),
        ("reused-fd.strace", "does not open", "bytes_asked", 134_852),
        ("size-unknown.strace", "size of a file", "pages_read", 32),
        ("madvise-willneed.strace", "mapping", "pages_read", 320),
        ("faultaround.ftrace", "fault-around", "pages_read", 16),
        ("perf-trace.txt", "does not name", "bytes_asked", 1568),
        ("off-kb.txt", "size of a file", "pages_read", 64),
    ],
)
def test_an_incomplete_answer_says_so_first(name, words, field, value, capsys):
    workload = open_trace(CASES / name)
    result = simulate(workload, Settings())
    assert words in result.missing[0]
    assert getattr(result.total, field) == value
    simulation.show(Simulated(name, workload.summary(), [result]))
    text = capsys.readouterr().out
    assert text.startswith("Incomplete")
    assert "mmproof run" in " ".join(text.split()[:80])
    assert "never used     unknown" in text


def test_a_size_is_taken_from_the_file(tmp_path):
    with (tmp_path / "big.bin").open("wb") as file:
        file.truncate(2**27)
    workload = open_trace(CASES / "size-unknown.strace")
    workload.take_sizes_from(tmp_path)
    result = simulate(workload, Settings("6.18", 8192, 4096, large_folios=True))
    assert (result.total.pages_read, result.missing) == (320, ())
    assert result.files[0].size_source == "system"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("job.fio", "a fio job.*--write_iolog"),
        ("summary-c.strace", "strace -c.*leave out -c"),
        ("block.blkparse", "blkparse.*mmproof run"),
        ("dtruss.txt", "not from Linux"),
        ("raw-read.strace", "without -e raw"),
    ],
)
def test_a_format_that_cannot_serve_is_named(name, words):
    with pytest.raises(InputError, match=rf"{name}:\d+: .*{words}"):
        open_trace(CASES / name).summary()


OPEN = (
    'openat(AT_FDCWD, "/a", O_RDWR) = 3\nfstat(3, {st_mode=S_IFREG|0644, st_size=16777216}) = 0\n'
)
READ = 'pread64(3, ""..., 1048576, 1048576) = 1048576\n'
MAP = "mmap(NULL, 2097152, PROT_READ, MAP_SHARED, 3, 0x100000) = 0x7f0000000000\n"
AGAIN = READ.replace("(3", "(4")


@pytest.mark.parametrize(
    ("calls", "pages"),
    [
        (READ + 'link("/a", "/b") = 0\nopen("/b", O_RDONLY) = 4\n' + AGAIN, 256),
        (READ + 'symlink("a", "/b") = 0\nopen("/b", O_RDONLY) = 4\n' + AGAIN, 256),
        (READ + 'open("/proc/self/fd/3", O_RDONLY) = 4\n' + AGAIN, 256),
        (READ + 'rename("/a", "/b") = 0\nopen("/b", O_RDONLY) = 4\n' + AGAIN, 256),
        ('truncate("/a", 0) = 0\nftruncate(3, 4194304) = 0\n' + READ, 0),
        ("fallocate(3, 0, 16777216, 1048576) = 0\n" + READ.replace(", 1048576)", ", 16777216)"), 0),
        ("fallocate(3, FALLOC_FL_KEEP_SIZE|FALLOC_FL_PUNCH_HOLE, 0, 1572864) = 0\n" + READ, 128),
        (READ + "ftruncate(3, 100000) = 0\n", 257),
        (MAP + "madvise(0x7f0000000000, 2097152, MADV_RANDOM) = 0\n"
         "mlock(0x7f0000100000, 1048576) = 0\nmlock(0x7f0000000000, 1048576) = 0\n", 512),
        ("sendfile(9, 3, NULL, 1000000) = -1 EAGAIN (Resource temporarily unavailable)\n", 32),
    ],
)  # fmt: skip
def test_calls_mean_what_they_do(calls, pages):
    result = run(OPEN + calls)
    assert (result.total.pages_read, result.missing) == (pages, ())


def test_a_nowait_read_starts_readahead_only_on_later_kernels():
    call = "preadv2(3, [{iov_base=0x1, iov_len=4096}], 1, 0, RWF_NOWAIT) = -1 EAGAIN (again)\n"
    runs = [run(OPEN + call, Settings(kernel)).total for kernel in ("6.1", "6.12")]
    assert [(it.pages_read, it.bytes_asked) for it in runs] == [(0, 0), (4, 0)]


def test_a_removed_file_is_never_written():
    calls = OPEN + 'pwrite64(3, ""..., 8192, 0) = 8192\n'
    runs = [run(calls + end) for end in ("close(3) = 0\n", 'unlink("/a") = 0\nclose(3) = 0\n')]
    assert [it.total.pages_written for it in runs] == [2, 0]


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        ("io_uring_enter(5, 1, 1, 0, NULL, 8) = 1\n", "io_uring"),
        ("ioctl(3, BTRFS_IOC_CLONE or FICLONE, 4) = 0\n", "FICLONE"),
        ("fallocate(3, FALLOC_FL_COLLAPSE_RANGE, 0, 4096) = 0\n", "COLLAPSE"),
        ('open("/proc/sys/vm/drop_caches", O_WRONLY) = 4\nwrite(4, "3", 1) = 1\n', "drop_caches"),
        ("new_call(3</a>, 0) = 0\n", "new_call"),
        ("syscall_0x200(0x3) = 0\n", "syscall_0x200"),
        ('open("/b", O_RDONLY) = 3\n', "filtered"),
        ('open("/etc/ld.so.cache", O_RDONLY) = 4\n', "filtered"),
        ('read(7, ""..., 10) = 10\n', "descriptor 7"),
        ('read(7</b>, ""..., 10) = 10\n', "position"),
        ('open("/dev/odd", O_RDONLY) = 4\nread(4, ""..., 10) = 10\n', "/dev/odd"),
        ("--- SIGCHLD {si_signo=SIGCHLD} ---\n", "child"),
        ("+++ exited with 0 +++\nbrk(NULL) = 0x1\n", "run together"),
        ('read(3, "ab', "cut short"),
        (MAP, "mapping"),
    ],
)
def test_what_cannot_be_followed_is_missing(calls, words):
    assert run(OPEN + READ).missing == ()
    assert words in run(OPEN + READ + calls).missing[0]


def test_calls_on_one_line_are_refused():
    with pytest.raises(InputError, match=r"t:3: calls are run together"):
        run(OPEN + READ.replace("\n", " ") * 2)


def test_perf_leaves_out_what_is_zero():
    text = """\
  0.000 ( 0.031 ms): my app/7 openat(dfd: CWD, filename: "/a", flags: RDONLY|CLOEXEC) = 3
  0.100 ( 0.001 ms): my app/7 lseek(fd: 3</a>, whence: END) = 1048576
  0.200 ( 0.001 ms): my app/7 fadvise64(fd: 3</a>, advice: 1) = 0
  0.300 (         ): my app/7 pread64(fd: 3</a>, buf: 0x2000, count: 8192) ...
  0.300 ( 5.000 ms): my app/7  ... [continued]: pread64()) = 8192
  0.400 ( 0.001 ms): my app/7 read(fd: 9, buf: 0x1, count: 1) = -1 EBADF (Bad file descriptor)
"""
    result = run(text)
    assert (result.total.pages_read, result.files[0].name, result.missing) == (2, "/a", ())


def test_bcc_says_when_it_shows_only_the_slow_requests():
    table = (CASES / "off-kb.txt").read_text().replace("app ", "my app").replace("a.db", "a b")
    result = run("Tracing ext4 operations slower than 10 ms\n" + table)
    assert (result.pattern, result.files[0].name) == ("sequential", "a b")
    assert "only the slow" in result.missing[0]


@pytest.mark.parametrize(
    ("header", "rows", "asked"),
    [
        ("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime",
         "128166372003061629,a,0,Read,4096,512,7 128166372003061630,b,0,Read,4096,512,7", 512),
        ("ASU,LBA,Size,Opcode,Timestamp", "0,8,512,R,0.5 1,8,512,r,0.6", 512),
        ("device_id,opcode,offset,length,timestamp",
         "1,R,4096,512,1577808000000626 2,R,4096,512,1577808000000627", 512),
        ("Timestamp,Offset,Size,IOType,VolumeID", "1538323200,8,2,0,1 1538323200,8,2,0,2", 1024),
        ("Timestamp,Response,IOType,LUN,Offset,Size",
         "1455591600.5,0.1,R,1,4096,512 1455591600.6,,R,2,4096,512", 512),
    ],
)  # fmt: skip
@pytest.mark.parametrize("has_header", [False, True])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_block_traces_are_known_by_their_layout(header, rows, asked, has_header, separator):
    text = "\n".join([header] * has_header + rows.split()).replace(",", separator)
    files = run(text).files
    assert [(file.counts.bytes_asked, file.size) for file in files] == [(asked, 4096 + asked)] * 2


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'open("{0}", O_RDONLY) = 3\nread(3, "", 9) = 9\n',
        "fio version 2 iolog\n{0} add\n{0} open\n{0} read 0 9\n",
        "file,offset,length\n{0},0,9\n",
        "offset length file\n0 9 {0}\n",
        "TIME COMM PID T BYTES OFF_KB LAT(ms) FILENAME\n1:2:3 a 1 R 9 0 1.0 {0}\n",
    ],
)
def test_a_name_survives_a_code_page_and_a_no_break_space(text, encoding):
    name = "/caf\xe9s\xa0\u20ac\xa0"
    assert run(text.format(name), encoding=encoding).files[0].name == name


def test_an_append_to_a_file_of_unknown_size_states_its_assumption():
    calls = 'open("/a", O_RDWR|O_APPEND) = 3\n' + READ + 'write(3, ""..., 10) = 10\n'
    notes = Trace(Source("t", calls.encode())).summary().notes
    assert notes == ["Appends to a file of unknown size start after its last byte seen."]
