import pickle
import random
from dataclasses import dataclass, replace

import pytest

from mmproof.errors import InputError
from mmproof.machine import operations as ops
from mmproof.machine.events import Fetch
from mmproof.machine.kernel import Kernel
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.twolist.interface import Flags
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.workloads.patterns import KINDS, parse_pattern
from mmproof.workloads.simulation import Settings, simulate
from mmproof.workloads.simulation.simulator import _parts
from mmproof.workloads.workload import File, Workload

PAGE, MIB = 4096, 1 << 20
DEFAULTS = Settings()


@dataclass
class Listed(Workload):
    """File N is open as descriptor N."""

    steps: list
    sizes: tuple = (MIB,)
    known: bool = True
    name = "listed"

    def _operations(self, summary):
        summary.files = [File(f"f{n}", size, self.known) for n, size in enumerate(self.sizes)]
        yield from (ops.Open(number, number) for number in range(len(self.sizes)))
        yield from self.steps


def run(spec, **settings):
    return simulate(parse_pattern(spec), Settings(**settings))


def mixture(seed, mapped):
    dice, steps = random.Random(seed), [ops.Mmap(0, 1)] * mapped
    for _ in range(150):
        fd, page = dice.randrange(2), dice.randrange(dice.choice([60, 700]))
        offset, length = page * PAGE + dice.choice([0, 99]), dice.choice([1, 3, 40]) * PAGE
        kind = dice.choice([ops.Read] * 9 + [ops.Write, ops.DontNeed, ops.WillNeed])
        steps += [kind(fd, offset + turn * length, length) for turn in range(dice.choice([1, 4]))]
        steps += [ops.Touch(0, page)] * mapped
    return Listed(steps, (3 * MIB - 5, 3 * MIB))


@pytest.mark.parametrize("via", ["read", "mmap"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_pattern_is_recognised(kind, via):
    assert run(f"{kind}:size=16M,request=16K,count=300,via={via}").pattern == kind


def test_a_stream_beside_random_reads_is_mixed():
    stream = [ops.Read(0, page * PAGE, PAGE) for page in range(50)]
    scatter = [ops.Read(1, page * PAGE, PAGE) for page in random.Random(0).sample(range(9999), 50)]
    result = simulate(Listed(stream + scatter, (MIB, 64 * MIB)), DEFAULTS)
    assert [each.pattern for each in (result, *result.files)] == ["mixed", "sequential", "random"]
    assert result.total.pages_read == sum(file.counts.pages_read for file in result.files)


def test_a_short_stream_wastes_what_lies_ahead():
    total = run("sequential:count=2").total
    assert (total.requests, total.bytes_asked, total.blocking_misses) == (2, 2 * PAGE, 1)
    assert (total.pages_read, total.prefetched_unused) == (12, 10)
    assert total.io_sizes == {4 * PAGE: 1, 8 * PAGE: 1}


def test_ios_are_cut_at_max_sectors_kb():
    total = run("sequential:size=4M", read_ahead_kb=1024, max_sectors_kb=64).total
    assert max(total.io_sizes) == 64 * 1024
    assert sum(size * count for size, count in total.io_sizes.items()) == 4 * MIB


@pytest.mark.parametrize(
    ("offset", "length", "pages_read"),
    [(0, 2 * PAGE, 0), (1, 10, 1), (1, 2 * PAGE, 2), (PAGE, PAGE + 1, 1), (MIB + 1, PAGE, 0)],
)
@pytest.mark.parametrize("memory", [None, MIB])
def test_a_write_reads_only_pages_that_it_covers_in_part(offset, length, pages_read, memory):
    steps = [
        ops.Write(0, offset, length),
        ops.Write(0, offset, length),
        ops.Read(0, offset, length),
    ]
    result = simulate(Listed(steps), Settings(memory=memory))
    assert (result.total.pages_read, result.total.prefetched_unused) == (pages_read, 0)
    assert result.total.bytes_asked == length
    assert result.files[0].size == max(MIB, offset + length)
    assert result.total.pages_written == ops.pages_in(offset + length) - offset // PAGE


@pytest.mark.parametrize("memory", [None, MIB])
def test_truncation_drops_pages_and_is_no_eviction(memory):
    read = ops.Read(0, 50 * PAGE, PAGE)
    steps = [read, ops.Size(0, 0), read, ops.Size(0, MIB), ops.Read(0, 9 * PAGE, 1), read]
    total = simulate(Listed(steps), Settings(memory=memory)).total
    assert (total.pages_read, total.evictions, total.refaults) == (3, 0, 0)


def test_sizes_are_given_known_or_assumed():
    workload = Listed([ops.Read(0, 0, PAGE)], (PAGE,), known=False)
    assumed, given = (simulate(workload, Settings(file_size=size)) for size in (None, MIB))
    assert (assumed.total.pages_read, given.total.pages_read) == (1, 4)
    assert "assumed 4,096 bytes" in assumed.notes[0]
    assert not given.notes


def test_advice_replaces_the_workloads_own():
    workload = Listed([ops.Advise(0, Pattern.RANDOM), ops.Read(0, 0, PAGE)])
    runs = [simulate(workload, Settings(advice=advice)) for advice in (None, "normal")]
    assert [each.total.pages_read for each in runs] == [1, 4]


@pytest.mark.parametrize("lru", ["twolist", "mglru"])
def test_a_loop_larger_than_memory_refaults(lru):
    total = run("sequential:size=8M,request=64K,count=256", memory=MIB, lru=lru).total
    assert total.refaults == total.pages_read - 2048 > 1800
    assert 0 < total.pages_read - total.evictions <= 256


@pytest.mark.parametrize(
    "settings",
    [
        Settings("legacy"),
        Settings("2007"),
        Settings("6.1"),
        Settings("6.12", large_folios=True),
        Settings("6.18", read_ahead_kb=512, large_folios=True),
    ],
    ids=lambda settings: settings.kernel,
)
def test_a_limit_that_is_never_reached_changes_nothing(settings):
    for seed in range(4):
        workload = mixture(seed, mapped=seed % 2)
        if not settings.readahead().heeds_advice:
            workload.steps = [step for step in workload.steps if isinstance(step, ops.Read)]
        roomy = simulate(workload, replace(settings, memory=64 * MIB))
        assert roomy.files == simulate(workload, settings).files


@pytest.mark.slow
@pytest.mark.parametrize("lru", ["twolist", "mglru"])
@pytest.mark.parametrize("large_folios", [False, True])
def test_pages_move_as_they_do_when_a_check_watches_each(lru, large_folios):
    """A simulation keeps no events, which lets the kernel take short cuts."""
    settings = Settings(memory=MIB, lru=lru, large_folios=large_folios, timing="prompt")
    parts = _parts(settings, "prompt")
    for seed in range(2):
        workload, kernel = mixture(seed, mapped=seed == 0), Kernel(parts)
        for file, size in enumerate(workload.sizes):
            kernel.create(file, size)
        for operation in workload:
            kernel.perform(operation)
            if isinstance(operation, ops.Read | ops.Write | ops.Touch):
                kernel.tick(1)
            elif isinstance(operation, ops.DontNeed):
                kernel.tick(0)
        events, result = kernel.observer.take_events(), simulate(workload, settings)
        fetched = [run for event in events if type(event) is Fetch for run in event.pages.runs()]
        evicted = [cache.evictions for cache in kernel.caches.values()]
        assert [(each.page, each.page + each.pages) for each in result.fetches] == fetched
        assert [each.counts.evictions for each in result.files] == evicted
        assert result.total.refaults


@pytest.mark.parametrize("memory", [None, MIB])
def test_skipping_plain_pages_changes_nothing(memory):
    class VisitsAll(Linux612):
        def visit(self, cache, ra, request):
            visited.append(request.page)
            return super().visit(cache, ra, request)

    visited, settings = [], Settings(memory=memory)
    workload = Listed([ops.Read(0, page * 3000, 9000) for page in [*range(40), 2, 3, 200, 201]])
    slow = simulate(workload, replace(settings, policy=VisitsAll))
    assert slow.files == simulate(workload, settings).files
    assert len(visited) >= slow.series[-1].pages_asked


def test_a_users_policy_stands_in_for_its_base():
    class Timid(Linux612):
        def get_next_ra_size(self, current, maximum):
            return current

    class NeverActivates(Workingset):
        def mark_page_accessed(self, flags):
            return Flags(flags.active)

    assert run("sequential:size=1M", policy=Timid).total.io_sizes == {4 * PAGE: 64}
    hot = [ops.Read(0, 0, 16 * PAGE)] * 3
    stream = [ops.Read(1, page * PAGE, 16 * PAGE) for page in range(0, 1024, 16)]
    workload = Listed([*hot, *stream, *hot], (16 * PAGE, 4 * MIB))
    runs = [
        simulate(workload, Settings(read_ahead_kb=0, memory=MIB, policy=it))
        for it in (None, NeverActivates)
    ]
    assert [each.files[0].counts.refaults for each in runs] == [0, 16]
    with pytest.raises(InputError, match="do not use"):
        run("sequential", kernel="6.1", policy=Timid)
    with pytest.raises(InputError, match="needs a memory limit"):
        run("sequential", policy=NeverActivates)


@pytest.mark.parametrize(
    ("spec", "settings", "words"),
    [
        ("sequential:size=4M,request=1M", {"max_sectors_kb": 512}, "512 KiB by max_sectors_kb"),
        ("sequential:size=1M", {}, "cut to 128 KiB by read_ahead_kb"),
        ("sequential:size=1M", {"advice": "sequential"}, "256 KiB by read_ahead_kb, doubled"),
        ("sequential:size=24K", {}, "cut to 8 KiB by the end of the file"),
        ("sequential:size=1M", {"kernel": "6.18", "large_folios": True}, "by alignment"),
        ("backward:size=1M,via=mmap", {}, "already cached"),
        ("sequential:size=8K", {"read_ahead_kb": 0}, "turns readahead off"),
        ("sequential:size=4M,request=2M", {"memory": MIB}, "by the memory limit"),
    ],
)
def test_decisions_name_their_limit_and_add_up(spec, settings, words):
    decisions = []
    result = simulate(parse_pattern(spec), Settings(**settings), decisions.append)
    assert any(words in str(decision) for decision in decisions)
    assert sum(decision.pages_read for decision in decisions) == result.total.pages_read
    assert result == run(spec, **settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kernel": "6.1", "large_folios": True}, "no model with large folios"),
        ({"kernel": "5.4"}, "unknown kernel"),
        ({"kernel": "2007", "advice": "random"}, "no model of advice"),
        ({"read_ahead_kb": 10**12}, "read_ahead_kb must be"),
        ({"max_sectors_kb": 0}, "max_sectors_kb must be"),
        ({"memory": PAGE}, "memory limit"),
    ],
)
def test_what_has_no_rules_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        run("sequential", **settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"memory": MIB, "read_ahead_kb": 0, "kernel": "6.1"}, "limit on 6.1"),
        ({"kernel": "6.18"}, "without large folios"),
    ],
)
def test_what_no_recording_covers_gets_one_line(settings, words):
    (note,) = run("sequential:size=64K", **settings).notes
    assert words in note


def test_a_huge_read_is_cut_as_linux_cuts_it():
    result = simulate(Listed([ops.Read(0, 2**62, 2**40)], (2**63 - 1,)), DEFAULTS)
    assert result.total.bytes_asked == 2**31 - PAGE
    assert "the most that Linux moves" in result.notes[0]


def test_the_series_is_bounded_and_a_run_pickles():
    result = run("random:size=1T,count=5001")
    assert 1000 <= len(result.series) <= 2000
    assert 1000 <= len(result.fetches) <= 2000
    assert result.series[-1].pages_read == result.total.pages_read
    assert pickle.loads(pickle.dumps(result)) == result
