import gc
import gzip
import io
import pickle
import random
import re
import sys
import tempfile
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmproof.errors import InputError
from mmproof.machine.operations import Close, Open, Read, Write
from mmproof.workloads.readers import Trace, open_trace, source
from mmproof.workloads.readers.source import Source

SAMPLES = Path(__file__).parents[2] / "samples"
seeded = settings(max_examples=30, database=None, deadline=None)

TABLE = "file,offset,length\r\né,0,1\r\n"
EXPECTED = [Open(0, 0), Read(0, 0, 1)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_content_decides_and_not_the_name(tmp_path, pack, encoding):
    (path := tmp_path / "strace.gz").write_bytes(pack(TABLE.encode(encoding)))
    workload = open_trace(path)
    assert list(workload) == EXPECTED
    assert (workload.summary().format, workload.summary().files[0].name) == ("csv", "é")


def test_standard_input_can_be_read_again_and_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    workload = open_trace(Path("-"))
    assert list(pickle.loads(pickle.dumps(workload))) == list(workload) == EXPECTED
    sent = pickle.dumps(workload.portable())
    del workload
    assert list(tmp_path.iterdir()) == []
    assert list(pickle.loads(sent)) == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"offset,length\n", "no read or write"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-9], "cut short"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-8] + bytes(8), "damaged"),
        (TABLE.encode().replace(b"0", b"\0"), "t:2: not valid Unicode"),
        (b"a\n" + b"x" * (source.MAX_LINE + 1), "t:2: past the limit"),
        (b"PK\3\4", "save it as CSV"),
    ],
    ids=range(7),
)
def test_unreadable_content_is_explained(data, message):
    with pytest.raises(InputError, match=message):
        Trace(Source("t", data)).summary()


@pytest.mark.parametrize("name", ["missing", "."])
def test_unreadable_paths_are_explained(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        open_trace(tmp_path / name)


def assert_well_formed_or_refused(data):
    workload, opened = Trace(Source("t", data)), {}
    try:
        operations = list(workload)
    except InputError as error:
        assert str(error).startswith("t:")
        assert str(error).isprintable()
        return
    for each in operations:
        if type(each) is Open:
            assert each.fd not in opened
            opened[each.fd] = workload.summary().files[each.file]
        elif type(each) is Close:
            del opened[each.fd]
        elif type(each) in (Read, Write):
            assert each.fd in opened
            assert 0 <= each.offset < each.offset + each.length < 2**63
            assert type(each) is Read or each.offset + each.length <= opened[each.fd].size


@seeded
@given(
    st.sampled_from(
        [
            b"",
            b"\x1f\x8b",
            b"fio version 2 iolog\n",
            b"# tracer:\n",
            b"offset,len\n",
            b"brk() = 0\n",
        ]
    ),
    st.binary(max_size=60),
)
def test_arbitrary_bytes(start, data):
    assert_well_formed_or_refused(start + data)


def damaged(lines, chance):
    start = chance.randrange(len(lines))
    pieces = re.split(rb"(\W)", b"".join([lines[0], *lines[1:4], *lines[start : start + 25]]))
    for _ in range(chance.randrange(4)):
        other = [b"", b"-1", b"0", b"9" * 19, b"9" * 5000, b'"', b"\n", chance.choice(pieces)]
        pieces[chance.randrange(len(pieces))] = chance.choice(other)
    return b"".join(pieces)


@pytest.mark.parametrize("name", ["fio-iolog", "ftrace-6.12-xfs", "strace-f-y", "csv"])
def test_damaged_samples(name):
    data = TABLE.encode() * 3 if name == "csv" else (SAMPLES / f"{name}.txt").read_bytes()
    chance = random.Random(0)
    for _ in range(100):
        assert_well_formed_or_refused(damaged(data.splitlines(keepends=True), chance))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("offset,length\n", "{0},1\n"),
        ("fio version 2 iolog\n/a open\n", "/a read {0} 1\n"),
        ("", " a-1 [0] 1.0: mm_filemap_fault: dev=8:0 ino=c ofs={0}\n"),
        (
            '1 open("/a", O_RDONLY) = 3\n',
            '1 fork() = {0}\n{0} read(3, "", 1) = 1\n{0} exit(0) = ?\n',
        ),
    ],
    ids=["csv", "fio", "ftrace", "strace"],
)
def test_more_lines_take_no_more_memory(monkeypatch, head, line):
    monkeypatch.setattr(source, "_CHUNK", 256)

    text = head + "".join(line.format(1000 + each) for each in range(3100))
    operations, objects = iter(Trace(Source("t", text.encode()))), []
    for count in (300, 2700):
        assert sum(1 for _ in islice(operations, count)) == count
        gc.collect()
        objects.append(sys.getallocatedblocks())
    assert objects[1] - objects[0] < 100
