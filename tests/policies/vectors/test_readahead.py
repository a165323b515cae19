"""Readahead against the compiled C of the patches. Every output field is compared."""

import pytest

from mmproof.machine.events import Fetch
from mmproof.machine.symbolic.machine import Machine, boot
from mmproof.policies.readahead.interface import Caller, Reason
from mmproof.policies.readahead.legacy import Legacy, TwoWindowState
from mmproof.policies.readahead.ondemand import OnDemand

pytestmark = pytest.mark.vectors

INPUTS = {"op", "fd", "start", "count", "on", "id", "fn", "size", "max", "cur", "miss"}


def outputs(record):
    return {name: value for name, value in record.items() if name not in INPUTS}


def perform(machine, op):
    """Apply one operation, and return the batches and the I/O that it caused."""
    if op["op"] == "read":
        machine.begin(Caller.READ, op["fd"], op["start"], op["count"])
        machine.finish()
    elif op["op"] == "evict":
        machine.evict(op["start"], op["count"])
    else:
        assert op["op"] == "congested"
        machine.congest(bool(op["on"]))
    fetches = [event for event in machine.take_events() if isinstance(event, Fetch)]
    batches = [fetch.batch for fetch in fetches if fetch.batch.reason != Reason.FALLBACK]
    runs = ([[start, end - start] for start, end in fetch.pages.runs()] for fetch in fetches)
    return batches, [submission for submission in runs if submission]


def machine_for(policy, record):
    return Machine(policy, record["file_pages"], boot(policy, record["ra_pages"], descriptors=2))


@pytest.mark.records("ondemand.jsonl")
def test_ondemand(records):
    for record in records:
        machine = machine_for(OnDemand(), record)
        for number, op in enumerate(record["ops"]):
            batches, io = perform(machine, op)
            got = {} if op["op"] == "congested" else {"marks": list(machine.cache.marks)}
            if op["op"] == "read":
                ra = machine.descriptors[op["fd"]]
                window = [ra.la_index, ra.ra_index, ra.lookahead_index, ra.readahead_index]
                calls = [[batch.start, batch.size, batch.lookahead] for batch in batches]
                got |= {"calls": calls, "io": io, "state": [*window, ra.prev_index]}
            assert got == outputs(op), f"{record['id']}, operation {number}"


@pytest.mark.records("legacy.jsonl")
def test_legacy(records):
    for record in records:
        machine = machine_for(Legacy(), record)
        for number, op in enumerate(record["ops"]):
            batches, io = perform(machine, op)
            got = {}
            if op["op"] == "read":
                ra = machine.descriptors[op["fd"]]
                windows = [ra.start, ra.size, ra.ahead_start, ra.ahead_size]
                state = [*windows, ra.miss + 2 * ra.in_cache, ra.cache_hit, ra.prev_index]
                calls = [[batch.start, batch.size] for batch in batches]
                got = {"calls": calls, "io": io, "state": state}
            assert got == outputs(op), f"{record['id']}, operation {number}"


@pytest.mark.records("sizes.jsonl")
def test_sizes(records):
    for record in records:
        if record["fn"] == "init":
            got = {"out": OnDemand().get_init_ra_size(record["size"], record["max"])}
        elif record["fn"] == "next":
            got = {"out": OnDemand().get_next_ra_size(record["cur"], record["max"])}
        else:
            assert record["fn"] == "legacy_next"
            before = TwoWindowState(record["max"], size=record["cur"], miss=bool(record["miss"]))
            after = Legacy().next_ahead_window(before)
            got = {"out": after.ahead_size, "miss_after": after.miss}
        assert got == outputs(record), record["id"]
