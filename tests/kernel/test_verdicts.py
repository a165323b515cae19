"""Whether a run shows the fault: as `replay` says it, and as the emitted program does."""

import dataclasses
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from msgspec.structs import replace

from mmproof.claims.catalog import built_in
from mmproof.kernel.program import c_program
from mmproof.kernel.recording import pages_of
from mmproof.kernel.reproduce import Fault, fault_in
from mmproof.kernel.script import script_of
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.traces.kept import FOLDER, find_trace
from mmproof.traces.replay import replay

EARLY = FOLDER / "live/readahead.stream-keeps-pipeline@6.12.json"
"""Its fix shows at the first of two calls."""
HIDDEN = FOLDER / "readahead.window-has-one-mark@6.1.json"
"""It ends before a read meets the place of the missing mark."""


def faulty(script):
    return [op.resident for op in script.scenario.ops]


CASES = pytest.mark.parametrize(
    ("path", "seen", "verdict"),
    [
        (EARLY, faulty, Fault.THERE),
        (EARLY, lambda script: script.fixed, Fault.GONE),
        (EARLY, lambda script: [*faulty(script)[:-1], ((7, 1),)], Fault.UNCLEAR),
        (EARLY, lambda script: [*script.fixed[:-1], ((7, 1),)], Fault.UNCLEAR),
        (HIDDEN, faulty, Fault.NOT_SHOWN),
        (Path("readahead.big-read-gets-two-windows@6.1"), faulty, Fault.NOT_SHOWN),
    ],
)


def played(path):
    return replay(find_trace(Path(path), built_in()))


@CASES
def test_replay_s_verdict(path, seen, verdict):
    script = script_of(played(path))
    pairs = zip(script.scenario.ops, seen(script), strict=True)
    ops = tuple(replace(op, resident=pages) for op, pages in pairs)
    assert fault_in(replace(script.scenario, ops=ops), script) is verdict


@CASES
def test_the_program_s_verdict(path, seen, verdict, host, tmp_path):
    """The program makes its calls here, and is told other pages than this kernel's."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    script = script_of(run := played(path))
    answers = ", ".join(f'"{pages_of(pages)}"' for pages in seen(script))
    source = c_program(run, script).replace("\tcheck_settings();\n", "")
    source = re.sub(
        r"\tprint_resident\(text\)", f"fputs((char *[]){{{answers}}}[step], text)", source
    )
    (tmp_path / "t.c").write_text(source)
    subprocess.run(["cc", "-o", "t", "t.c"], cwd=tmp_path, check=True)
    result = subprocess.run(["./t"], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.splitlines()[-1] == verdict
    assert result.returncode == (verdict in (Fault.GONE, Fault.UNCLEAR))


def test_the_actions_after_the_break_are_made_too():
    run = played(FOLDER / "live" / HIDDEN.name)
    script = script_of(run)
    assert (len(run.steps), len(script.scenario.ops)) == (2, 3)
    assert script.shows_the_fault


def test_a_policy_of_one_s_own_has_its_parent_s_series_and_its_parent_for_a_fix():
    class Greedy(Linux618):
        name = "readahead@greedy"

        def fall_back(self, cache, window, index):
            Linux612.fall_back(self, cache, window, index)

    trace = find_trace(Path("readahead.bounded-by-ceiling@6.12"), built_in())
    script = script_of(replay(dataclasses.replace(trace, policy=Greedy)))
    assert (script.scenario.kernel, script.fix) == ("6.18", Linux618)
    assert script.shows_the_fault


def test_whole_calls_become_system_calls():
    ops = script_of(played("readahead.random-advice-stops-readahead@6.1")).scenario.ops
    assert [*map(str, ops)] == [
        "read page 0 on fd 0",
        "fadvise RANDOM on fd 0",
        "read page 1 on fd 0",
    ]
    ops = script_of(played("readahead.any-scan-never-stalls@6.1")).scenario.ops
    assert [str(op).split()[0] for op in ops] == ["map", *["touch"] * 9, "unmap"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--live", "--image", "vmlinuz"], "do not go together"),
        (["--modules", "."], "--modules goes with --image"),
        (["--image", "vmlinuz", "--dir", "."], "go with --live"),
        (["--image", "vmlinuz", "--emit-c"], "does not go with"),
        (["--record", "out.jsonl"], "--record goes with"),
        (["--image", EARLY], EARLY.name),
    ],
)
def test_bad_options_are_refused(mmproof, options, cause):
    status, _, errors = mmproof("replay", *options, EARLY)
    assert status == 2 and cause in errors
