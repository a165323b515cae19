"""The findings in checks/traces/live/ happen on real kernels."""

import re
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.kernel.format import read_recording
from mmproof.kernel.host import Unfit
from mmproof.kernel.reproduce import reproduce
from mmproof.kernel.script import script_of
from mmproof.traces.format import read_trace, traces_in
from mmproof.traces.replay import Ending, replay

ROOT = Path(__file__).parents[2]
TRACES = traces_in(ROOT / "checks/traces/live")
CITATION = re.compile(r"the recording (([\w.-]+)/[\w-]+)")
RECORDED = [path for path in TRACES if CITATION.search(path.read_text())]
LIVE = [path for path in TRACES if path not in RECORDED]
SETTINGS = ("kernel", "large_folios", "read_ahead_kb", "max_sectors_kb", "file_bytes")


def failing_script(path):
    played = replay(read_trace(path, built_in()))
    assert played.ending is Ending.FAILS
    return script_of(played)


@pytest.mark.parametrize("path", RECORDED, ids=lambda path: path.stem)
def test_a_recording_begins_with_the_calls_and_pages_of_the_trace(path, tmp_path):
    name, family = CITATION.search(path.read_text()).groups()
    source = ROOT / f"tests/recordings/{family}.jsonl"
    lines = source.read_text().splitlines() if source.exists() else []
    if not (line := next((line for line in lines if f'"{name}"' in line), None)):
        pytest.skip(f"{name} is not among the recordings")
    (tmp_path / "one").write_text(line)
    [(_, recorded)] = read_recording(tmp_path / "one")
    expected = failing_script(path).scenario
    assert all(getattr(recorded, each) == getattr(expected, each) for each in SETTINGS)
    assert recorded.ops[: len(expected.ops)] == expected.ops
    # Operations of two kinds are equal if their fields are.
    assert [*map(str, recorded.ops[: len(expected.ops)])] == [*map(str, expected.ops)]


@pytest.mark.parametrize("path", LIVE, ids=lambda path: path.stem)
def test_the_running_kernel_does_what_the_trace_does(path, host):
    script = failing_script(path)
    if script.scenario.file_bytes > 2**26:
        pytest.skip("its file is too large for a test; run mmproof replay --live")
    try:
        _, mismatch = reproduce(script, host)
    except Unfit as error:
        pytest.skip(str(error))
    assert mismatch is None
