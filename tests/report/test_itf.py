"""Exports, as the independent reader itf-py sees them."""

import json
from dataclasses import replace

import pytest
from itf_py import trace_from_json, value_from_json

from mmproof.claims.model import Action
from mmproof.errors import InputError
from mmproof.traces import format, itf
from mmproof.traces.calls import calls_of
from mmproof.traces.replay import replay
from mmproof.traces.trace import Move

MISS = "readahead.miss-reads-missed-page@2007"


def exported(trace):
    return trace_from_json(json.loads(itf.dumps(replay(trace))))


def refuse(token):
    raise AssertionError(f"ITF has no {token}")


@pytest.mark.slow
def test_every_kept_trace_is_read(kept):
    for name, trace in kept.items():
        played = replay(trace)
        text = itf.dumps(played)
        assert "#unserializable" not in text and ": null" not in text, name
        document = json.loads(text, parse_float=refuse)
        states = document["states"]
        read = trace_from_json(document)
        assert read.states[0].values.keys() == {*read.vars, *read.params}, name
        assert all(state.keys() == {"#meta", *read.vars} for state in states[1:]), name
        taken = [step.action for steps in played.steps for step in steps]
        names = [each.name for each in (taken if played.model else calls_of(trace))]
        assert [state["mbt::actionTaken"] for state in states] == ["init", *names], name
        assert (read.loop is None) == (trace.loop is None), name
        if read.loop is not None:
            assert read.loop < len(states) - 1, name
            fields = [each for each in read.vars if "::" not in each]
            assert all(states[read.loop][each] == states[-1][each] for each in fields), name


def test_a_run_has_its_settings_arguments_and_pages(kept):
    settings = kept[MISS].settings._replace(ra_pages=32, file_pages=20)
    read = exported(
        replace(kept[MISS], settings=settings, moves=(Move(Action("read", (0, 1, 0))),))
    )
    first, second = (state.values for state in read.states)
    assert (first["ra_pages"], first["cache"].cached) == (32, set())
    assert second["mmproof::arguments"] == {"start": 0, "count": 1, "fd": 0}
    assert (second["cache"].cached, second["cache"].marks) == ({0, 1, 2, 3}, {1})
    assert "Fetch" in [type(event).__name__ for event in second["mmproof::events"]]


def test_huge_sets_are_ranges(kept):
    settings = kept[MISS].settings._replace(ra_pages=2**60, file_pages=2**50)
    moves = (Move(Action("read", (0, 2**50, 0)), pause_after=1),)
    read = exported(replace(kept[MISS], settings=settings, moves=moves))
    assert read.meta["pageSets"] == "ranges"
    assert read.states[-1].values["cache"].cached == {(0, 2**50 - 1)}


def test_a_function_claim_has_a_state_for_each_call(kept):
    trace = replace(kept["readahead.first-size-comment@2007"], arguments=(1,))
    first, call = json.loads(itf.dumps(replay(trace)))["states"]
    assert first["request"] == {"#bigint": "1"}
    assert value_from_json(call["mmproof::arguments"]) == {"size": 1, "maximum": 32}
    assert call["result"] == {"tag": "Returned", "value": {"value": {"#bigint": "4"}}}


def test_the_command_prints_or_writes(kept, command, tmp_path):
    path = format.save(kept[MISS], tmp_path)
    printed = command("replay", "--itf", path)
    written = command("replay", "--itf", path, "--output", "new/ü.itf.json")
    assert (printed.exit_code, written.exit_code, written.stdout) == (0, 0, "")
    assert (tmp_path / "new/ü.itf.json").read_text() == printed.stdout
    assert trace_from_json(json.loads(printed.stdout)).meta["outcome"] == "fails"


def test_a_trace_that_does_not_do_what_it_says_exits_1(kept, command, tmp_path):
    path = format.save(replace(kept[MISS], moves=()), tmp_path)
    assert command("replay", "--itf", path).exit_code == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--itf t.json", "takes one trace"),
        ("--itf --emit-c", "takes one trace"),
        ("--output out.json", "goes with --itf"),
        ("--itf --output t.json", "uses this file"),
    ],
)
def test_bad_usage_changes_nothing(kept, command, tmp_path, words, said):
    text = format.dumps(kept[MISS])
    (tmp_path / "t.json").write_text(text)
    with pytest.raises(InputError, match=said):
        command("replay", "t.json", *words.split())
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]
