"""The findings happen on real kernels, in runs that a kernel without the fault would not pass.

`mmproof replay --image --record` made the recordings of the traces in checks/traces/live/.
"""

import re
from itertools import pairwise
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import conform
from mmproof.kernel.format import read_recording
from mmproof.kernel.host import Unfit
from mmproof.kernel.models import Models
from mmproof.kernel.recording import STAT_NAMES, pages_of
from mmproof.kernel.reproduce import Fault, fault_in, reproduce
from mmproof.kernel.script import script_of
from mmproof.machine.operations import Touch
from mmproof.machine.pageset import span
from mmproof.traces.format import read_trace, traces_in
from mmproof.traces.replay import Ending, replay

HERE = Path(__file__).parent
LIVE = traces_in(HERE.parents[1] / "checks/traces/live")
OF_6_18 = [path for path in LIVE if path.stem.endswith("@6.18")]
"""Their own runs were not kept. Those of findings/7.3/ have the same faults at other settings."""
TRACES = [path for path in LIVE if path not in OF_6_18] + traces_in(HERE / "findings/7.3")
RECORDED = {
    scenario.id: scenario
    for path in (HERE / "findings").glob("*.jsonl")
    for _, scenario in read_recording(path)
}
CITATION = re.compile(r"the recording (([\w.-]+)/[\w-]+)")
CITING = [path for path in TRACES if CITATION.search(path.read_text())]
SETTINGS = ("read_ahead_kb", "max_sectors_kb", "file_bytes")


def failing_script(path):
    played = replay(read_trace(path, built_in()))
    assert played.ending is Ending.FAILS
    return script_of(played)


@pytest.mark.parametrize("path", TRACES, ids=lambda path: path.stem)
def test_a_recording_has_the_calls_of_the_trace_and_shows_the_fault(path):
    script, recorded = failing_script(path), RECORDED[path.stem]
    wanted = script.scenario
    assert all(getattr(recorded, each) == getattr(wanted, each) for each in SETTINGS)
    assert script.is_same_with(large_folios=recorded.large_folios)
    assert recorded.kernel == ("7.3" if path.parent.name == "7.3" else wanted.kernel)
    # Operations of two kinds are equal if their fields are.
    assert [*map(str, recorded.ops)] == [*map(str, wanted.ops)]
    assert fault_in(recorded, script) is Fault.THERE


@pytest.mark.parametrize("path", CITING, ids=lambda path: path.stem)
def test_a_cited_recording_begins_with_the_calls_and_pages_of_the_trace(path, tmp_path):
    name, family = CITATION.search(path.read_text()).groups()
    lines = (HERE.parent / f"recordings/{family}.jsonl").read_text().splitlines()
    if not (line := next((line for line in lines if f'"{name}"' in line), None)):
        pytest.skip(f"{name} is not among the recordings")
    (tmp_path / "one").write_text(line)
    [(_, recorded)] = read_recording(tmp_path / "one")
    expected = failing_script(path).scenario
    for each in ("kernel", "large_folios", *SETTINGS):
        assert getattr(recorded, each) == getattr(expected, each)
    assert recorded.ops[: len(expected.ops)] == expected.ops
    assert [*map(str, recorded.ops[: len(expected.ops)])] == [*map(str, expected.ops)]


@pytest.mark.parametrize("path", OF_6_18, ids=lambda path: path.stem)
def test_a_trace_of_6_18_shows_its_fault_and_that_fault_is_recorded(path):
    assert failing_script(path).shows_the_fault
    assert path.stem in RECORDED


@pytest.mark.parametrize("path", TRACES + OF_6_18, ids=lambda path: path.stem)
def test_the_running_kernel_does_what_the_trace_does(path, host):
    script = failing_script(path)
    if script.scenario.file_bytes > 2**26:
        pytest.skip("its file is too large for a test; run mmproof replay --live")
    try:
        _, mismatch = reproduce(script, host)
    except Unfit as error:
        pytest.skip(str(error))
    assert mismatch is None


@pytest.mark.slow
def test_a_guest_gives_each_trace_its_settings(guest):
    paths = [path for path in TRACES if path.stem.endswith(f"@{guest.host.series}")]
    scripts = [it for it in map(failing_script, paths) if it.scenario.file_bytes <= 2**26]
    if not any(host.large_folios for host in guest.hosts.values()):
        scripts = [it for it in scripts if it.is_same_with(large_folios=False)]
    if not scripts:
        pytest.skip(f"no trace is of Linux {guest.host.series}")
    for script in scripts:
        recorded, _ = reproduce(script, guest)
        # A stable update may bring a fix.
        assert fault_in(recorded, script) in (Fault.THERE, Fault.GONE), script.scenario.id


def test_a_sequential_mapping_counts_hits_and_no_misses():
    """Each window is one marked folio, which fault-around skips, so plain misses do add up.

    Three faults under SEQUENTIAL each miss, and map 4 pages. If neither counted, 100 plain faults
    would be read around; if both did, 109.
    """
    recorded = RECORDED["readahead.miss-counter-is-symmetric@6.12"]
    sizes = [sum(count for _, count in step.resident) for step in recorded.ops]
    read = [
        after - before
        for step, (before, after) in zip(recorded.ops[1:], pairwise(sizes), strict=True)
        if isinstance(step.operation, Touch) and step.operation.mapping == 0
    ]
    assert read == [4] * 112 + [1] * 8
    assert conform(recorded, Models(built_in())).mismatch is None


def both_lrus(name):
    """The same calls at real sizes. Two lists are the control."""
    mglru, twolist = (RECORDED[f"replacement.{name}@{lru}@6.12"] for lru in ("mglru", "twolist"))
    assert [*map(str, mglru.ops)] == [*map(str, twolist.ops)]
    assert conform(mglru, Models(built_in())).mismatch is None
    return mglru.ops, twolist.ops


def holds(step, start, pages):
    return span(start, start + pages) <= pages_of(step.resident)


def lacks(step, start, pages):
    return not span(start, start + pages) & pages_of(step.resident)


def refaults(step):
    return step.stat[STAT_NAMES.index("workingset_refault_file")]


def test_a_mapped_stream_flushes_code_under_mglru():
    mglru, twolist = (ops[3::2] for ops in both_lrus("working-set-survives-mapped-stream"))
    assert [lacks(step, 0, 256) for step in mglru] == [True] * 8
    assert [holds(step, 0, 256) for step in twolist] == [True] * 8


def test_a_new_working_set_misses_in_every_round_under_mglru():
    mglru, twolist = (ops[8:] for ops in both_lrus("new-working-set-takes-over"))
    assert [*map(refaults, mglru)] == [768 * number for number in range(8)]
    assert refaults(twolist[2]) == refaults(twolist[-1]) and holds(twolist[-1], 0, 768)


def test_mglru_evicts_code_before_plain_pages():
    mglru, twolist = (ops[-1] for ops in both_lrus("code-outlives-plain-page"))
    assert lacks(mglru, 0, 256) and holds(mglru, 1024, 256)
    assert holds(twolist, 0, 256) and lacks(twolist, 1024, 256)


def test_idle_pages_outlast_a_stream_of_eight_times_memory():
    assert all(holds(ops[-1], 0, 128) for ops in both_lrus("stream-evicts-unused-page"))
