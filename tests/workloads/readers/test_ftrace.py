from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmproof.errors import InputError
from mmproof.workloads.readers import Trace, ftrace, open_trace
from mmproof.workloads.readers.source import Source

SAMPLES = Path(__file__).parents[2] / "samples"
seeded = settings(max_examples=30, database=None, deadline=None)


def trace(text):
    return Trace(Source("t", text.encode()))


def shown(workload, kinds=("Read", "Write")):
    return [(type(each).__name__, *each) for each in workload if type(each).__name__ in kinds]


def event(name, fields, task="my task-7"):
    return f"  {task}  [000] .....  6.25: mm_filemap_{name}: dev=8:0 ino=c ofs={fields}\n"


@seeded
@given(st.lists(st.tuples(st.integers(1, 5), st.booleans()), min_size=1, max_size=8))
def test_batches_merge_into_the_reads_that_made_them(reads):
    text, expected, start = "", [], 0
    for pages, in_batches in reads:
        end = start + pages * 4096
        for batch in range(start, end, 4096) if in_batches else [start]:
            text += event("get_pages", f"{batch}-{end - 1}")
            text += event("fault", 0, task="other-8")
        expected.append(("Read", 0, start, end - start))
        start = end
    assert shown(trace(text)) == expected


@pytest.mark.parametrize(("name", "added"), [("ext4", [96, 37, 35]), ("xfs", [96, 37, 67])])
def test_the_samples_hold_the_requests_that_were_made(name, added):
    workload = open_trace(SAMPLES / f"ftrace-6.12-{name}.txt")
    reads = [each[2:] for each in shown(workload)]
    assert reads[:24] == [(offset, 16384) for offset in range(0, 393216, 16384)]
    assert reads[-3:] == [(page * 4096, 4096) for page in (700, 300, 301)]
    assert shown(workload, ["Touch"])[0][2] == 500
    assert [each[2:] for each in shown(workload, ["DontNeed"])] == [(0, 37 * 4096)]
    assert [file.pages_added for file in workload.summary().files] == added


def test_adds_and_deletes_alone_are_only_summarised():
    workload = open_trace(SAMPLES / "ftrace-6.1-ext4.txt")
    assert list(workload) == []
    assert not workload.summary().can_simulate
    assert "168 pages added and 37 deleted" in workload.summary().notes[0]


def test_threads_share_a_description_when_the_trace_shows_their_process():
    text = event("get_pages", "0-8191", "a-7 (  7)") + event("get_pages", "4096-8191", "a-8 (  7)")
    assert shown(trace(text)) == [("Read", 0, 0, 8192), ("Read", 0, 4096, 4096)]


def test_old_descriptions_are_closed(monkeypatch):
    monkeypatch.setattr(ftrace, "MAX_DESCRIPTIONS", 2)
    text = "".join(event("fault", 0, f"a-{pid}") for pid in range(3))
    assert shown(trace(text), ("Munmap", "Close")) == [("Munmap", 0), ("Close", 0)]


def test_lost_events_are_noted():
    gaps = trace("CPU:0 [LOST 9 EVENTS]\n" + event("fault", 0)).summary().gaps
    assert "lost events" in gaps.sentences()[0]


@pytest.mark.parametrize("fields", ["0", "9-1", "0-x", f"0-{2**63}"])
def test_a_broken_event_is_named(fields):
    with pytest.raises(InputError, match="t:2: "):
        trace("# tracer: nop\n" + event("get_pages", fields)).summary()
