import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmproof.errors import InputError
from mmproof.machine.operations import Mmap
from mmproof.workloads.readers import Trace
from mmproof.workloads.readers.source import Source
from mmproof.workloads.readers.tables.columns import parse_columns
from mmproof.workloads.workload import File

seeded = settings(max_examples=30, database=None, deadline=None)


def trace(text, columns=None):
    return Trace(Source("t", text.encode()), columns and parse_columns(columns))


def shown(workload, kinds=("Read", "Write")):
    return [(type(each).__name__, *each) for each in workload if type(each).__name__ in kinds]


@seeded
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["Read", "Write"]),
            st.sampled_from(["a", 'b,;" c']),
            st.integers(0, 2**62),
            st.integers(1, 2**40),
        ),
        min_size=1,
        max_size=6,
    ),
    st.permutations(range(4)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["", "Offset and length of reads\n\n", "sep={}\n"]),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_what_is_written_reads_back(requests, order, separator, title, quoting):
    text = io.StringIO()
    rows = [("Operation", "File Name", "OFFSET", "Size (bytes)"), ("",) * 4, *requests]
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(
        [row[n] for n in order] for row in rows
    )
    workload = trace(title.format(separator) + text.getvalue())
    names = [file.name for file in workload.summary().files]
    assert [(kind, names[fd], *rest) for kind, fd, *rest in shown(workload)] == requests
    assert workload.summary().skipped["empty rows"] == 1


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        (
            "1,hm,0,Write,512,9,7\n2,hm,1,Read,0,9,7",
            "msr",
            [("Write", 0, 512, 9), ("Read", 1, 0, 9)],
        ),
        ("0, 2, 9, r, 0.1\n0, 3, 0, W, 0.2, more", "spc", [("Read", 0, 1024, 9)]),
        ("time,offset,len\n#REF!,1,2\n#3,4,5", None, [("Read", 0, 1, 2)]),
        ("0,2,9,R,0.1", "spc,offset=2:4096", [("Read", 0, 8192, 9)]),
        (
            "op,size,lbn\n2a,9,2\n35,0,0",
            "offset=lbn:sectors,length=size,write=2a,skip=*",
            [("Write", 0, 1024, 9)],
        ),
        ("from;n\n1;2", "offset=1:pages,length=2:KiB", [("Read", 0, 4096, 2048)]),
        ("# offset  len\n  0x10   4K", None, [("Read", 0, 16, 4096)]),
        ("sector,sectors,rwbs\n1,2,WS\n,,flush", None, [("Write", 0, 512, 1024)]),
        (
            'offset,size_kb,\n"1,048,576",0.5,\n4 096,4.0',
            None,
            [("Read", 0, 1048576, 512), ("Read", 0, 4096, 4096)],
        ),
    ],
)
def test_other_layouts(text, columns, expected):
    assert shown(trace(text, columns)) == expected


def test_touches_share_one_mapping_of_the_descriptor():
    workload = trace("file,op,offset,length\na,read,0,1\na,touch,4095,2\na,touch,8192,4096")
    assert shown(workload, ("Open", "Mmap", "Touch")) == [
        ("Open", 0, 0),
        ("Mmap", *Mmap(0, 0)),
        *[("Touch", 0, page) for page in (0, 1, 2)],
    ]


def test_an_anonymous_area_is_mapped_and_never_opened():
    workload = trace("file,op,offset,length\nheap,anon,4K,8K\nheap,anon,0,1")
    assert shown(workload, ("Open", "MapAnonymous", "Touch")) == [
        ("MapAnonymous", 0, 0),
        *[("Touch", 0, page) for page in (1, 2, 0)],
    ]
    assert workload.summary().files == [File("heap", 12288, size_known=True, is_anonymous=True)]


@pytest.mark.parametrize(
    ("row", "synced"),
    [
        ("b,fsync,,", [2]),
        ("a,FDATASYNC,0,0", [0]),
        ("a,flush", [0]),
        (",sync,,", [0, 2]),
        ("c,fsync,,", []),
    ],
)
def test_a_sync_needs_no_range(row, synced):
    workload = trace(f"file,op,offset,length\na,w,0,1\nheap,anon,0,1\nb,w,0,1\n{row}\n{row}")
    assert shown(workload, ("Fsync",)) == [("Fsync", fd) for fd in synced] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\noffset,Offset,length\n1,2,3", "t:2: .*could each be the offset"),
        ("lba,size\n1,2", "t:1: cannot tell the unit of 'lba'"),
        ("sector,size\n1,2", "t:1: cannot tell the unit of 'size'"),
        ("offset,time\n1,2", "t:1: no length column"),
        ("offset,length,what\n1,2,write", "t:2: column 3 seems to hold the operation"),
        ("offset,length,op\n1,2,28", "t:2: cannot tell whether"),
        *[
            (f"file,op,offset,length\na,read,0,1\nheap,anon,0,1\n{row}", f"t:4: .*{cause}")
            for row, cause in [
                ("a,anon,0,1", "both as a file and as anonymous"),
                ("heap,read,0,1", "both as a file and as anonymous"),
                ("heap,fsync,,", "has no fsync"),
                ("a,touch,0,65G", "limit of 64 GiB"),
            ]
        ],
        *[
            (f"offset,length\n0,1\n{row}\n0,1", f"t:3: .*{cause}")
            for row, cause in [
                ("0,1e3", "exponent"),
                ("0,4.096", "fraction or thousands"),
                ("0,-1", "negative"),
                ("0", "expected 2 fields"),
                ("0,4,096", "expected 2 fields"),
                (",1", "missing"),
                ('0,"1', "not closed"),
                (f"{2**63},1", "limit"),
            ]
        ],
    ],
)
def test_nothing_is_guessed(text, message):
    with pytest.raises(InputError, match=message):
        trace(text).summary()


@pytest.mark.parametrize(
    "text", ["offset", "ofset=1", "offset=0", "offset=1:blocks", "op=1,op=2", "read=a,write=a"]
)
def test_bad_columns_are_refused(text):
    with pytest.raises(InputError, match="--columns"):
        parse_columns(text)
