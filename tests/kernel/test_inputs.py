"""Each recording in recordings/inputs notices a model that lacks its rule."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import first_mismatch
from mmproof.kernel.format import as_text, check_scenario, read_recording
from mmproof.kernel.generate import generate
from mmproof.kernel.guest.generate import generate_varied
from mmproof.kernel.host import Host
from mmproof.kernel.models import Models
from mmproof.kernel.predict import predict
from mmproof.machine import operations as ops
from mmproof.policies.readahead.filemap import Filemap

RECORDINGS = Path(__file__).parents[1] / "recordings"
PLAIN = Host(Path("/"), "6.12.1", "ext4", Path("/"), 128, 1280)


def scenarios_in(name):
    return [scenario for _, scenario in read_recording(RECORDINGS / f"{name}.jsonl")]


def differs(scenario, **methods):
    readahead, replacement = Models(built_in()).of(scenario)
    changed = type("Changed", (readahead,), methods)
    return first_mismatch(scenario, predict(scenario, changed, replacement)) is not None


@pytest.mark.parametrize(
    ("name", "method", "wrong"),
    [
        ("6.18-exec", "fault_window", Filemap.fault_window),
        ("6.18-exec", "reads_ahead_regardless", Filemap.reads_ahead_regardless),
        ("inputs/hugepage", "huge_window", lambda _, *it: Filemap().huge_window(it[0], 0)),
        ("inputs/hugepage", "reads_ahead_regardless", lambda *_: False),
        ("inputs/dontcache", "sets_dropbehind", lambda _: False),
        ("inputs/dontcache", "filemap_end_dropbehind_read", lambda *_, **__: False),
        ("inputs/mapped-hits", "is_mmap_hit", lambda _, was_mapped, **__: not was_mapped),
        ("inputs/noreuse", "sets_noreuse", lambda _: False),
    ],
)
def test_a_missing_rule_is_noticed(name, method, wrong):
    assert any(differs(each, **{method: wrong}) for each in scenarios_in(name))


@pytest.mark.parametrize("series", ["6.1", "6.12"])
def test_congestion_was_real(series):
    def uncongested(scenario):
        steps = (it for it in scenario.ops if not isinstance(it.operation, ops.Throttle))
        return replace(scenario, ops=tuple(steps))

    recorded = [each for each in scenarios_in("inputs/throttled") if each.kernel == series]
    assert any(differs(uncongested(each)) for each in recorded)


@pytest.mark.parametrize("name", ["6.18-exec", "inputs/hugepage"])
def test_an_override_of_the_released_method_decides_these_faults_too(name):
    def do_sync_mmap_readahead(self, cache, ra, page, sequential):
        return ra

    scenarios = scenarios_in(name)
    assert any(differs(it, do_sync_mmap_readahead=do_sync_mmap_readahead) for it in scenarios)


@pytest.mark.parametrize("path", sorted((RECORDINGS / "inputs").iterdir()), ids=lambda it: it.stem)
def test_the_new_fields_are_written_as_they_were_read(path):
    assert as_text(scenarios_in(f"inputs/{path.stem}")) == path.read_text()


def features_of(scenarios):
    found = set()
    for scenario in scenarios:
        check_scenario(scenario)
        for op in (step.operation for step in scenario.ops):
            found.add(type(op).__name__)
            found.update(flag for flag in ("hugepage", "executable") if getattr(op, flag, False))
    return found


@pytest.mark.parametrize(
    "make", [lambda it: generate(it, 0, 60), lambda it: generate_varied([it], [0, 7], 0, 60)]
)
def test_a_run_tries_what_the_kernel_has_and_no_more(make):
    able = PLAIN._replace(hugepage=True, dontcache=True, throttling=True)
    always = features_of(make(PLAIN))
    assert {"NoReuse", "executable"} <= always
    assert features_of(make(able)) - always == {"hugepage", "ReadDontCache", "Throttle"}
