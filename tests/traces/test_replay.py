"""What replay concludes, and what shrinking keeps."""

from dataclasses import replace

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.model import RESUME, Action
from mmproof.traces.calls import Call, calls_of
from mmproof.traces.format import read_trace, save
from mmproof.traces.replay import Ending, replay, trace_of_run
from mmproof.traces.shrink import shrink
from mmproof.traces.trace import Move

SERVE, IDLE = {"do": "serve"}, {"do": "idle"}
ANN, BOB = ({"do": "arrive", "with": {"person": name}} for name in ("ANN", "BOB"))
HEADING = {"format": 1, "policy": "door@biased", "expect": "fails"}


def priced(price):
    ticket = {"holder": "BOB", "seats": [3, True], "price": price}
    return HEADING | {"claim": "door.cheap", "arguments": {"ticket": ticket}}


def queueing(*actions):
    return HEADING | {"claim": "door.queue-is-short", "actions": actions}


@pytest.mark.parametrize(
    ("document", "ending", "reason"),
    [
        (priced(1000), Ending.HOLDS, ""),
        (priced(1001), Ending.FAILS, ""),
        (priced(13), Ending.FAILS, "raised ZeroDivisionError"),
        (priced(0), Ending.INVALID, "the arguments do not meet"),
        (queueing(ANN, SERVE, BOB), Ending.HOLDS, ""),
        (queueing(ANN, BOB, SERVE), Ending.FAILS, ""),
        (queueing(SERVE), Ending.FAILS, "raised ValueError"),
        (queueing(ANN, ANN), Ending.INVALID, "arrive is not possible"),
        (queueing(ANN) | {"settings": {"size": 0}}, Ending.INVALID, "the settings do not meet"),
    ],
)
def test_endings(write, toy, document, ending, reason):
    played = replay(read_trace(write(document), toy))
    assert played.ending is ending and played.reason.startswith(reason)
    assert played.as_expected == (ending is Ending.FAILS)


def test_a_run_that_never_meets_the_assumptions_is_no_pass(write, thrashing):
    thrashing["settings"]["ra_pages"] = 0
    played = replay(read_trace(write(thrashing | {"expect": "holds"}), built_in()))
    assert played.ending is Ending.INVALID and not played.as_expected


@pytest.mark.parametrize(
    ("change", "ending", "reason"),
    [
        ({}, Ending.FAILS, "waiting for ever: BOB"),
        ({"policy": "door@fair"}, Ending.HOLDS, "does not come back"),
        ({"loop": 2}, Ending.HOLDS, "does not come back"),
        ({"actions": [BOB, IDLE]}, Ending.HOLDS, "not fair"),
        ({"actions": [IDLE, ANN, SERVE]}, Ending.HOLDS, "nothing waits"),
    ],
)
def test_only_a_closed_fair_loop_breaks_liveness(write, toy, starvation, change, ending, reason):
    played = replay(read_trace(write(starvation | change), toy))
    assert played.ending is ending and reason in played.reason


def test_only_the_claims_own_calls_are_recorded(write, toy):
    assert calls_of(read_trace(write(priced(4)), toy)) == [Call("fee", {"price": 4}, 8)]


def test_a_run_given_step_by_step_replays_step_for_step(write, thrashing):
    base = read_trace(write(thrashing | {"claim": "readahead.bounded-by-max"}), built_in())
    actions = [Action("read", (0, 5, 0)), RESUME, Action("evict", (2, 1)), RESUME]
    trace = trace_of_run(base.claim, base.policy, base.settings, actions)
    assert [move.pause_after for move in trace.moves] == [2, 2]
    assert [step.action for steps in replay(trace).steps for step in steps] == actions


def test_what_does_not_fail_is_not_shrunk(write, toy):
    assert shrink(read_trace(write(priced(5)), toy), toy) is None


def test_shrinking_finds_the_edge_and_does_not_slip_into_a_crash(write, toy):
    (ticket,) = shrink(read_trace(write(priced(2**64 - 1)), toy), toy).arguments
    assert ticket == (0, (0, False), 1001)


def test_shrinking_keeps_the_step_that_raises(write, toy):
    smallest = shrink(read_trace(write(queueing(ANN, SERVE, IDLE, SERVE, BOB)), toy), toy)
    assert smallest.moves == (Move(Action("serve")),)


def test_shrinking_keeps_a_loop(write, toy, starvation):
    wordy = starvation | {"actions": [IDLE, ANN, SERVE, BOB, IDLE, ANN, IDLE, SERVE], "loop": 4}
    smallest = shrink(read_trace(write(wordy), toy), toy)
    expected = read_trace(write(starvation), toy)
    assert (smallest.moves, smallest.loop) == (expected.moves, 1)


def test_shrinking_drops_noise_and_lowers_numbers(write, thrashing):
    noise = {"do": "read", "with": {"start": 70, "count": 9, "fd": 1}}
    thrashing["actions"] = [each for action in thrashing["actions"] for each in (action, noise)]
    smallest = shrink(read_trace(write(thrashing), built_in()))
    assert [move.action.name for move in smallest.moves] == ["read", "evict", "read"]
    assert smallest.settings == (1, 2, 1, False)
    assert replay(smallest).ending is Ending.FAILS


def test_a_shrunk_trace_with_huge_requests_stays_within_the_limits(write, thrashing, tmp_path):
    base = read_trace(write(thrashing), built_in())

    def breaks_only_if_huge(policy, step):
        return min(step.settings.file_pages, *step.action.arguments[:2]) < 2**62

    huge = replace(
        base,
        claim=replace(base.claim, function=breaks_only_if_huge),
        settings=base.settings._replace(file_pages=2**63),
        moves=(Move(Action("read", (2**62, 2**62, 0))),),
    )
    kept = read_trace(save(shrink(huge), tmp_path), built_in())
    assert kept.moves == (Move(huge.moves[0].action, pause_after=1),)
