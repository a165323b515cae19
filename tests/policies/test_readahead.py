"""What the vectors leave out: the other callers and forced readahead, and the well-known cases."""

import pytest

from mmproof.machine.events import Fetch
from mmproof.machine.pageset import span
from mmproof.machine.symbolic.machine import Machine, boot
from mmproof.policies.readahead.interface import Batch, Caller, Reason
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.ondemand import OnDemand

FIRST, NEXT, AHEAD = Reason.SEQUENTIAL_FIRST, Reason.SEQUENTIAL_NEXT, Reason.AHEAD_WINDOW
CALLERS = [Caller.READ, Caller.FAULT, Caller.SPLICE, Caller.DIRECTORY]
both_versions = pytest.mark.parametrize("policy", [OnDemand, Legacy])


def opened(policy=OnDemand, maximum=32, file_pages=10_000):
    return Machine(policy(), file_pages, boot(policy(), maximum, descriptors=1))


def call(machine, *pages, count=1, caller=Caller.READ):
    """Make a request at each page, and return the batches that they cause."""
    for page in pages:
        machine.begin(caller, 0, page, count)
        machine.finish()
    return [event.batch for event in machine.take_events() if isinstance(event, Fetch)]


@pytest.mark.parametrize("caller", [Caller.READ, Caller.FAULT, Caller.SPLICE])
def test_marks_drive_the_ramp_up(caller):
    assert call(opened(), *range(29), caller=caller) == [
        Batch(FIRST, 0, 4, 3),
        Batch(NEXT, 4, 8, 8),
        Batch(NEXT, 12, 16, 16),
        Batch(NEXT, 28, 32, 32),
        Batch(NEXT, 60, 32, 32),
    ]


def test_a_directory_read_sees_no_marks_and_waits_for_the_end_of_the_window():
    machine = opened()
    assert call(machine, 0, 1, 2, 3, caller=Caller.DIRECTORY) == [Batch(FIRST, 0, 4, 3)]
    assert call(machine, 4, caller=Caller.DIRECTORY) == [Batch(NEXT, 4, 8, 8)]
    assert list(machine.cache.marks) == [1, 4]


@pytest.mark.parametrize("caller", CALLERS)
def test_the_old_algorithm_ramps_up_for_every_caller(caller):
    batches = call(opened(Legacy), *range(5), caller=caller)
    assert batches == [Batch(FIRST, 0, 4), Batch(AHEAD, 4, 8), Batch(AHEAD, 12, 16)]


@both_versions
def test_splice_fills_one_pipe_at_most(policy):
    machine = opened(policy)
    assert call(machine, 100, count=50, caller=Caller.SPLICE) == [Batch(Reason.RANDOM, 100, 16)]


def test_a_mark_without_its_window_starts_one_on_the_next_page():
    machine = opened()
    call(machine, 0, 500, 501)
    assert call(machine, 1) == [Batch(Reason.LOOKAHEAD_WITHOUT_STATE, 2, 16, 3)]


@both_versions
@pytest.mark.parametrize("maximum", [0, 32])
def test_forced_readahead_goes_in_chunks_and_heeds_only_the_end_of_the_file(policy, maximum):
    machine = opened(policy, maximum, file_pages=1100)
    descriptors = machine.descriptors
    machine.congest(True)
    batches = call(machine, 10, count=5000, caller=Caller.FORCED)
    assert batches == [Batch(Reason.FORCED, start, 512) for start in (10, 522, 1034)]
    assert machine.cache.cached == span(10, 1100)
    assert not machine.cache.marks
    assert machine.descriptors == descriptors


def test_congestion_spends_the_mark_and_defers_the_window_to_the_miss():
    machine = opened()
    call(machine, 0)
    machine.congest(True)
    assert call(machine, 1, 2, 3) == []
    assert not machine.cache.marks
    assert call(machine, 4) == [Batch(NEXT, 4, 8, 8)]


def test_congestion_defers_the_old_ahead_window_until_it_is_needed():
    machine = opened(Legacy)
    call(machine, 0)
    machine.congest(True)
    assert call(machine, 1, 2, 3) == []
    assert call(machine, 4) == [Batch(AHEAD, 4, 8)]


@both_versions
@pytest.mark.parametrize("caller", CALLERS)
def test_the_end_of_the_file_cuts_a_window(policy, caller):
    machine = opened(policy, file_pages=3)
    assert call(machine, 3, caller=caller) == []
    assert [batch.size for batch in call(machine, 0, caller=caller)] == [4]
    assert machine.cache.cached == span(0, 3)


@both_versions
@pytest.mark.parametrize("caller", CALLERS)
def test_with_readahead_off_each_page_is_read_alone(policy, caller):
    batches = call(opened(policy, maximum=0), 0, 1, 2, caller=caller)
    assert batches == [Batch(Reason.FALLBACK, page, 1) for page in range(3)]


@pytest.mark.parametrize(("policy", "pages"), [(OnDemand, 284), (Legacy, 20)])
def test_wus_eleven_reads_hit_every_mark(policy, pages):
    """The sequence is from Fengguang Wu's reply to Andrew Morton, 19 May 2007."""
    machine = opened(policy)
    call(machine, 0, 1, 4, 12, 28, 60, 92, 124, 156, 188, 220)
    assert len(list(machine.cache.cached)) == pages
