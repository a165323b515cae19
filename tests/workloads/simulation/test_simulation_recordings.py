"""The simulator reads what the recorded kernels read."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from mmproof.kernel import recording
from mmproof.kernel.format import read_recording
from mmproof.machine import operations as ops
from mmproof.workloads.simulation import Settings, simulate
from mmproof.workloads.workload import File, Summary, Workload

RECORDINGS = Path(__file__).parents[2] / "recordings"


@dataclass
class Recorded(Workload):
    scenario: recording.Scenario
    name = "recorded"

    def summary(self):
        return Summary("csv", [File("file", self.scenario.file_bytes, size_known=True)])

    def _operations(self, summary):
        yield ops.Open(0, 0)
        for step in self.scenario.ops:
            yield from step.operations()


def simulated(scenario):
    limit = scenario.memory_max_pages
    settings = Settings(
        scenario.kernel,
        scenario.read_ahead_kb,
        scenario.max_sectors_kb,
        large_folios=scenario.large_folios,
        memory=limit and limit * 4096,
        lru="mglru" if scenario.lru_gen else "twolist",
    )
    return simulate(Recorded(scenario), settings)


def pages_brought_in(scenario):
    total, before = 0, recording.pages_of(())
    for op in scenario.ops:
        after = recording.pages_of(op.resident)
        total += sum(end - start for start, end in (after - before).runs())
        before = after
    return total


@pytest.mark.parametrize("path", sorted(RECORDINGS.glob("*.jsonl")), ids=lambda path: path.stem)
def test_pages_read_are_those_that_the_kernel_brought_in(path):
    for _, scenario in read_recording(path):
        run = simulated(scenario)
        assert run.total.pages_read == pages_brought_in(scenario), scenario.id
        assert not any("No recording" in note for note in run.notes)


def test_a_limit_leaves_what_the_kernel_left():
    """The queues were emptied after each recorded step, so a step must be a single request.

    Two lists also steer by counts, which the recorder published at times that no `--timing` has.
    `conform` compares those recordings, and test_whole_workloads.py the simulator.
    """
    path = RECORDINGS / "reclaim" / "6.12-mglru-max.jsonl"
    scenarios = [
        scenario
        for _, scenario in read_recording(path)
        if all(step.count == 1 for step in scenario.ops)
    ]
    assert scenarios
    for scenario in scenarios:
        total, last = simulated(scenario).total, scenario.ops[-1]
        resident = sum(count for _, count in last.resident)
        assert total.pages_read - total.evictions == resident, scenario.id
