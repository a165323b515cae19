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


REQUEST = st.tuples(
    st.sampled_from(["Read", "Write"]),
    st.integers(0, 1),
    st.integers(0, 2**62),
    st.integers(1, 2**32 - 1),
)


@seeded
@given(st.lists(REQUEST, max_size=8), st.sampled_from([(2, ""), (3, "17 ")]))
def test_what_is_written_reads_back(requests, form):
    version, time = form
    lines = ["/0 add", "/1 add", "/0 open", "/1 open", "/0 trim 0 1"]
    lines += [f"/{file} {kind.lower()} {offset} {size}" for kind, file, offset, size in requests]
    workload = trace(
        f"fio version {version} iolog\n" + "".join(f"{time}{each}\n" for each in lines)
    )
    assert shown(workload) == requests
    assert workload.summary().skipped == {"trim lines": 1}


def test_the_sample():
    workload = open_trace(SAMPLES / "fio-iolog.txt")
    assert len(shown(workload)) == 300
    assert [(file.name, file.size_known) for file in workload.summary().files] == [
        ("/data/f2", False),
        ("/data/f0", False),
    ]


def test_a_sync_writes_a_file_that_is_open():
    lines = ["/a open", "/b open", "/b sync 0 0", "/a datasync 0 0", "/a close", "/a sync 0 0"]
    workload = trace("\n".join(["fio version 2 iolog", *lines]))
    assert shown(workload, ("Fsync",)) == [("Fsync", 1), ("Fsync", 0)]
    assert workload.summary().skipped == {"sync lines": 1}


def test_opening_again_makes_a_new_description():
    text = "fio version 2 iolog\n/a add\n/a open\n/a close\n/a open\n/a read 0 1"
    assert shown(trace(text), ("Open", "Close", "Read")) == [
        ("Open", 0, 0),
        ("Close", 0),
        ("Open", 1, 0),
        ("Read", 1, 0, 1),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("/a read 0", "expected FILE"),
        ("/a read 0 -1", "negative"),
        ("/a read 1e3 1", "not a whole"),
        ("/b read 0 1", "not open"),
        ("/a reed 0 1", "unknown action"),
        ("/a read 0 4294967296", "limit"),
        (f"/a read {2**63} 1", "limit"),
        ("fio version 4 iolog", "versions 2 and 3"),
    ],
)
def test_a_broken_line_is_named(line, cause):
    with pytest.raises(InputError, match=f"t:4: .*{cause}"):
        trace(f"fio version 2 iolog\n/a add\n/a open\n{line}\n").summary()
