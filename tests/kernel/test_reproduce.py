"""Traces as system calls: on the running kernel, in recordings, and in C."""

import shutil
import subprocess
import sys

import pytest
from msgspec.structs import replace

from mmproof.claims.catalog import built_in
from mmproof.kernel.host import Unfit
from mmproof.kernel.reproduce import reproduce
from mmproof.kernel.script import script_of
from mmproof.traces.format import read_trace
from mmproof.traces.replay import replay


def do(name, **arguments):
    return {"do": name, "with": arguments}


EVERY_CALL = [
    do("read", start=0),
    do("fadvise", advice="random", fd=1),
    do("read", start=40, count=3, fd=1),
    do("force", start=60, count=5),
    do("evict", start=61, count=2),
    do("fault", page=200, advice="random"),
    do("fadvise", advice="sequential"),
    do("read", start=1),
]


@pytest.fixture
def trace(write):
    def trace(actions=EVERY_CALL, series="6.12", note="", **settings):
        document = {
            "format": 1,
            "claim": "readahead.io-stays-in-file",
            "policy": f"readahead@{series}",
            "expect": "holds",
            "note": note,
            "settings": {"ra_pages": 32, "file_pages": 300} | settings,
            "actions": actions,
        }
        return write(document, name="trace.json")

    return trace


@pytest.fixture
def local(host, series):
    """The settings of the running kernel, as a trace gives them."""
    return {
        "series": series,
        "ra_pages": host.read_ahead_kb // 4,
        "io_pages": host.max_sectors_kb // 4,
        "large_folios": host.large_folios,
    }


@pytest.fixture
def compiled(mmproof, tmp_path):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")

    def compiled(path, edit=str):
        status, source, errors = mmproof("replay", "--emit-c", path)
        assert status == 0, errors
        (tmp_path / "trace.c").write_text(edit(source))
        subprocess.run(["cc", "-Wall", "-Wextra", "-Werror", "-o", "trace", "trace.c"], check=True)
        return lambda: subprocess.run([tmp_path / "trace"], capture_output=True, text=True)

    return compiled


def script(path):
    return script_of(replay(read_trace(path, built_in())))


def test_actions_become_calls(trace):
    ops = script(trace()).scenario.ops
    assert [str(op) for op in ops] == [
        "read page 0 on fd 0",
        "open the file again as fd 1",
        "fadvise RANDOM on fd 1",
        "read pages 40-42 on fd 1",
        "fadvise WILLNEED pages 60-64 on fd 0",
        "fadvise DONTNEED pages 61-62 on fd 0",
        "map fd 0 as mapping 0, advised RANDOM",
        "touch page 200 of mapping 0",
        "unmap mapping 0",
        "fadvise SEQUENTIAL on fd 0",
        "read page 1 on fd 0",
    ]
    assert ops[-1].resident == ((0, 12), (40, 3), (60, 1), (63, 2), (200, 1))


@pytest.mark.parametrize("option", ["--live", "--emit-c"])
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"actions": [do("congest", on=True), do("read", start=0)]}, "1 (congest) congests"),
        ({"actions": [do("readdir", page=0)]}, "reads a directory"),
        (
            {"actions": [do("read", start=0, count=9) | {"pause_after": 1}, do("evict", start=2)]},
            "cannot be paused",
        ),
        ({"actions": [do("read", start=0)], "series": "2007"}, "not the policy of a kernel"),
        ({"file_pages": 2**40}, "the limit is"),
    ],
)
def test_what_no_process_can_do_is_explained(mmproof, trace, option, changes, reason):
    status, _, errors = mmproof("replay", option, trace(**changes))
    assert status == 2
    assert "trace.json: " in errors and reason in errors


def test_a_trace_runs_live(mmproof, trace, local):
    status, output, errors = mmproof(
        "replay", "--live", "--kernel", local["series"], trace(**local)
    )
    assert status == 0, output + errors
    assert "fadvise DONTNEED pages 61-62 on fd 0: drops 61-62" in output


def test_a_wrong_expectation_is_not_reproduced(host, trace, local, monkeypatch):
    right = script(trace(**local))
    ops = (*right.scenario.ops[:-1], replace(right.scenario.ops[-1], resident=()))
    monkeypatch.setattr(type(right), "is_same_with", lambda self, **settings: True)
    wrong = right._replace(scenario=replace(right.scenario, ops=ops))
    _, mismatch = reproduce(wrong, host, local["series"])
    assert mismatch is not None


def test_other_settings_are_refused(host, trace, local):
    ra_pages = local["ra_pages"]
    long_range = {"actions": [do("force", start=0, count=2**18)], "file_pages": 2**18}
    for changes, reason in [
        ({"series": "6.12" if local["series"] == "6.18" else "6.18"}, "this is Linux"),
        ({"ra_pages": ra_pages + 1}, f"needs read_ahead_kb {4 * ra_pages + 4}"),
        (long_range | {"io_pages": ra_pages + local["io_pages"]}, "needs max_sectors_kb"),
    ]:
        with pytest.raises(Unfit, match=reason):
            reproduce(script(trace(**local | changes)), host, local["series"])


def test_the_program_compiles_whatever_the_note_says(trace, compiled):
    result = compiled(trace(note="*/ oops /* ??/\n\\\n$steps ü /*/", ra_pages=12345))()
    assert result.returncode == 2
    assert any(cause in result.stderr for cause in ("49380", "on a disk", "scratch", "pages of"))


def test_the_program_sees_what_the_model_expects(trace, local, compiled):
    run = compiled(trace(**local))
    # A kernel may drop a page at any time.
    assert any(run().returncode == 0 for _ in range(6)), run()


def test_the_program_sees_a_difference(trace, local, compiled):
    result = compiled(trace(**local), lambda source: source.replace(", 200", ", 201", 1))()
    assert result.returncode == 1 and "DIFFERS" in result.stdout
