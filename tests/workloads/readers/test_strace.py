from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmproof.errors import InputError
from mmproof.workloads.readers import Trace, open_trace
from mmproof.workloads.readers.source import Source

SAMPLES = Path(__file__).parents[2] / "samples"
seeded = settings(max_examples=30, database=None, deadline=None)


def trace(text):
    return Trace(Source("t", text.encode()))


def shown(workload, kinds=("Read", "Write")):
    return [(type(each).__name__, *each) for each in workload if type(each).__name__ in kinds]


OPEN = 'openat(AT_FDCWD, "/a", O_RDWR) = 3\n'
READ = 'read(3, "x"..., 10) = 10\n'
PREFIXES = [
    "",
    "12  ",
    "[pid  12] ",
    "10:11:12 ",
    "12 10:11:12.131415 ",
    "     0.000123 ",
    "1797824730.255246 ",
    "[pid 12<a b>] 10:11:12 (+     0.000010) [  0] [00007f01] ",
]


@seeded
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["Read", "Write"]),
            st.integers(0, 2**40),
            st.integers(1, 2**30),
            st.booleans(),
        ),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(PREFIXES),
    st.sampled_from(["", r"</a, \"b) = 1>"]),
    st.text('a,()[]{}<>"\\= 1', max_size=12),
)
def test_what_is_written_reads_back(requests, prefix, target, data):
    data = data.replace("\\", "\\\\").replace('"', '\\"')
    lines = [f'open("/a", O_RDWR) = 3{target}']
    for kind, offset, size, is_split in requests:
        name = kind.lower()
        gap = f" <unfinished ...>\n{prefix}<... {name} resumed>" if is_split else ""
        lines.append(f"lseek(3{target}, {offset}, SEEK_SET) = {offset}")
        lines.append(f'{name}(3{target}, {gap}"{data}"..., {size})   = {size} <0.000010>')
    workload = trace("".join(f"{prefix}{line}\n" for line in lines))
    assert shown(workload) == [(kind, 0, offset, size) for kind, offset, size, _ in requests]


def test_the_sample_of_several_processes():
    workload = open_trace(SAMPLES / "strace-f-y.txt")
    summary, operations = workload.summary(), shown(workload, ("Open", "Close", "Read"))
    names = {each[1]: summary.files[each[2]].name for each in operations if each[0] == "Open"}
    reads = [each[2:] for each in operations if each[0] == "Read" and names[each[1]] == "/data/f2"]
    assert reads == [(16384 * block, 16384) for block in range(20, 32)]
    assert sorted(each[1] for each in operations if each[0] == "Close") == sorted(names)
    assert {file.name: file.size for file in summary.files}["/data/f1"] == 150000
    assert summary.gaps == {}
    assert any(file.is_loader for file in summary.files)


def test_short_reads_keep_their_length_and_give_the_size():
    workload = open_trace(SAMPLES / "strace-ttt.txt")
    assert shown(workload)[-2:] == [("Read", 1, 147456, 4096), ("Read", 1, 150000, 4096)]
    assert [(f.size, f.size_known) for f in workload.summary().files] == [
        (393216, True),
        (150000, True),
    ]


@pytest.mark.parametrize(
    ("text", "offsets"),
    [
        ('dup(3) = 4\nclose(3) = 0\nread(4, "", 10) = 10', [0, 10]),
        ('fcntl(3, F_DUPFD, 9) = 9\nread(9, "", 5) = 5\n' + READ, [0, 10, 15]),
        (
            'dup3(3, 4, O_CLOEXEC) = 4\nexecve("/x", [], 0) = 0\nread(4, "", 5) = 5\n' + READ,
            [0, 10],
        ),
        ('fcntl(3, F_SETFD, FD_CLOEXEC) = 0\nexecve("/x", [], 0) = 0\n' + READ, [0]),
        ("close_range(3, 4294967295, 0) = 0\n" + READ, [0]),
        ("read(3, 0x1, 10) = -1 EINTR (Interrupted)\n" + READ, [0, 10]),
        ('pread64(3, "", 5, 99) = 5\n' + READ, [0, 99, 10]),
        ('preadv2(3, [{iov_base="", iov_len=5}], 1, -1, 0) = 5\n' + READ, [0, 10, 15]),
        ("sendfile(1, 3, [70] => [75], 5) = 5\n" + READ, [0, 70, 10]),
        ("sendfile(1, 3, NULL, 70000) = 70000\n" + READ, [0, 10, 65546, 70010]),
        ("splice(3, NULL, 5, NULL, 7, 0) = 7\n" + READ, [0, 10, 17]),
        ("copy_file_range(3, [1], 3, [50], 5, 0) = 5\n", [0, 1, 50]),
        ("_llseek(3, 40, [40], SEEK_SET) = 0\n" + READ, [0, 40]),
        (
            'lseek(3, 0, SEEK_END) = 90\nopen("/a", O_WRONLY|O_APPEND) = 4\nwrite(4, "", 1) = 1',
            [0, 90],
        ),
        ('write(1, "a(\\n", 3a(\n) = 3\n' + READ, [0, 10]),
        ('read(3</b>, "", 10) = 10', [0, 0]),
        ('open("/proc/1/maps", O_RDONLY) = 3\n' + READ + "pipe([3, 4]) = 0\n" + READ, [0]),
    ],
)
def test_descriptors_and_positions(text, offsets):
    assert [each[2] for each in shown(trace(OPEN + READ + text))] == offsets


@pytest.mark.parametrize(("flags", "reads"), [("SIGCHLD", 2), ("CLONE_VM|CLONE_FILES", 1)])
def test_a_child_that_speaks_first_has_the_descriptors_of_the_right_parent(flags, reads):
    text = (
        f'1 {OPEN}2 open("/b", O_RDONLY) = 3\n1 clone(flags={flags} <unfinished ...>\n'
        f"2 vfork( <unfinished ...>\n3 {READ}3 close(3) = 0\n2 <... vfork resumed>) = 4\n"
        f"1 <... clone resumed>) = 3\n3 +++ exited with 0 +++\n"
        f"2 close(3) = 0\n4 exit(0) = ?\n1 {READ}"
    )
    workload = trace(text)
    assert shown(workload) == [("Read", 0, 0, 10), ("Read", 0, 10, 10)][:reads]
    assert [file.name for file in workload.summary().files] == ["/a"]


def test_standard_error_names_processes_only_while_there_are_several():
    text = (
        f"{OPEN}clone(flags=SIGCHLDstrace: Process 8 attached\n, child_tidptr=0x1) = 8\n"
        f"[pid 8] {READ}[pid 7] read(3,  <unfinished ...>\n[pid 8] +++ exited with 0 +++\n"
        f'<... read resumed>"", 10) = 10\n{READ}'
    )
    assert shown(trace(text)) == [("Read", 0, offset, 10) for offset in (0, 10, 20)]


def test_a_number_is_free_as_soon_as_its_close_begins():
    text = f"1 {OPEN}1 clone(flags=CLONE_FILES) = 2\n1 close(3 <unfinished ...>\n2 {OPEN}"
    assert len(shown(trace(f"{text}1 <... close resumed>) = 0\n2 {READ}"))) == 1


def test_paths_are_relative_to_directories():
    text = 'chdir("/d") = 0\nopen("e", O_RDONLY|O_DIRECTORY) = 5\n'
    text += 'openat(5, "../f/\\303\\251", O_RDONLY) = 3\n' + READ
    assert trace(text).summary().files[0].name == "/d/f/é"


def test_advice_and_truncation():
    text = OPEN + READ + "fadvise64(3, 0, 0, POSIX_FADV_RANDOM) = 0\nreadahead(3, 5, 6) = 0\n"
    text += "fadvise64(3, 1, 2, POSIX_FADV_DONTNEED) = 0\nftruncate(3, 4) = 0\n"
    assert shown(trace(text), ("Advise", "WillNeed", "DontNeed", "Size")) == [
        ("Advise", 0, 2),
        ("WillNeed", 0, 5, 6),
        ("DontNeed", 0, 1, 2),
        ("DontNeed", 0, 4, 0),
        ("Size", 0, 4),
    ]


def test_direct_io_is_left_out_and_said_to_be():
    with pytest.raises(InputError, match="O_DIRECT bypasses"):
        trace('open("/a", O_RDONLY|O_DIRECT) = 3\n' + READ).summary()


@pytest.mark.parametrize(
    "line",
    ['read(3, "", ten) = 1', 'read(3, "", 1) = 2', 'read(3, "cut', "read(x) = 1", "read(3) = 1"],
)
def test_a_broken_call_is_named(line):
    with pytest.raises(InputError, match="t:2: "):
        trace(f"{OPEN}{line}\n{READ}").summary()


WRITE = 'write(3, "x", 1) = 1\n'
PWRITEV2 = 'pwritev2(3, [{{iov_base="x", iov_len=1}}], 1, 0, {}) = 1'


@pytest.mark.parametrize(
    ("flags", "text", "expected"),
    [
        ("", WRITE + "fsync(3) = 0\nfdatasync(3) = 0", "Write Fsync Fsync"),
        ("", WRITE + "fsync(3) = -1 EIO (Input/output error)", "Write"),
        ("", WRITE + 'open("/", O_RDONLY) = 4\nfsync(4) = 0', "Write"),
        ("", WRITE + "sync_file_range(3, 0, 1, SYNC_FILE_RANGE_WRITE) = 0", "Write"),
        ("", WRITE + "sync_file_range(3, 0, 1, SYNC_FILE_RANGE_WAIT_AFTER) = 0", "Write Fsync"),
        ("", WRITE + "sync_file_range2(3, SYNC_FILE_RANGE_WAIT_BEFORE, 0, 1) = 0", "Write Fsync"),
        ("", WRITE + "syncfs(3) = 0\nsync() = 0", "Write Fsync"),
        ("", PWRITEV2.format("RWF_DSYNC"), "Write Fsync"),
        ("", PWRITEV2.format("RWF_HIPRI|RWF_SYNC"), "Write Fsync"),
        ("|O_SYNC", READ + WRITE, "Write Fsync"),
        ("|O_DSYNC", "fcntl(3, F_SETFL, O_NONBLOCK) = 0\n" + WRITE, "Write Fsync"),
        ("|O_SYNC|O_DIRECT", 'open("/a", O_RDWR) = 4\nread(4, "", 1) = 1\n' + WRITE, ""),
    ],
)
def test_what_waits_for_the_disk(flags, text, expected):
    workload = trace(OPEN.replace("O_RDWR", f"O_RDWR{flags}") + text)
    assert [each[0] for each in shown(workload, ("Write", "Fsync"))] == expected.split()


def test_sync_reaches_a_file_that_was_closed():
    workload = trace(OPEN + WRITE + "close(3) = 0\nsync() = 0")
    assert shown(workload, ("Open", "Fsync", "Close"))[1:] == [
        ("Close", 0),
        ("Open", 1, 0),
        ("Fsync", 1),
        ("Close", 1),
    ]
