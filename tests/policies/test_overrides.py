"""An override is obeyed by the whole machine, and one that only calls `super()` changes nothing."""

import inspect
import json
from contextlib import suppress
from itertools import islice
from pathlib import Path
from random import Random

import pytest
from typer.testing import CliRunner

import mmproof
from benchmarks.mutation.walks import Dice, walk
from mmproof.claims import pages
from mmproof.claims.catalog import built_in
from mmproof.claims.language import Unmet
from mmproof.claims.twolist.models import NO_PAGES, thawed
from mmproof.cli.app import app
from mmproof.machine import operations as ops
from mmproof.machine.events import Evicted, PageId, Visit
from mmproof.machine.filemap import OutOfMemoryError
from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.stat import memory_stat
from mmproof.policies.flags.separate import Flags
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Device
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.replacement import Backing, Replacement, Rerun
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.linux_6_12 import Shrinker612
from mmproof.policies.twolist.interface import Tuning
from mmproof.policies.twolist.linux_6_12 import Workingset

VERSIONS = list(built_in().policies.values())
PLACES = {
    Readahead: "readahead",
    Replacement: "replacement",
    Flags: "flags",
    Rescue: "rescue",
    SlabBalancing: "slab",
    Shrinker612: "slab",
}
CHANGING_SCAN_RATIO = Path(__file__).parent / "cases" / "changing_scan_ratio.py"
FILE_PAGES = 160


def places_of(policy):
    return [place for kind, place in PLACES.items() if issubclass(policy, kind)]


def kernel_with(policy, **others):
    own = dict.fromkeys(places_of(policy), policy())
    parts = Parts(device=Device(8), replacement=Workingset(), memory_pages=80)
    kernel = Kernel(parts._replace(**others | own))
    kernel.create(0, FILE_PAGES * PAGE_SIZE)
    kernel.open(0, 0)
    kernel.mmap(0, 0, ops.Advice.NORMAL)
    return kernel


def mixed_run(policy, length=24):
    """All that happens in a seeded mixture of calls on a file twice the size of memory."""
    is_of_2007 = issubclass(policy, Readahead) and not policy.heeds_advice
    kernel, dice = kernel_with(policy, fault_around=not is_of_2007), Random(0)
    for _ in range(length):
        page, size = dice.randrange(FILE_PAGES - 40), dice.choice([1, 3, 40]) * PAGE_SIZE
        read, write = ops.Read(0, page * PAGE_SIZE, size), ops.Write(0, page * PAGE_SIZE, 9_000)
        for operation in dice.choice(
            [[read], [read, read], [write], [ops.Touch(0, page)], [ops.Reclaim(page // 2)]]
        ):
            with suppress(OutOfMemoryError):
                kernel.perform(operation)
            kernel.settle()
    # A policy with its own read path is shown the cached, unmarked pages too.
    events = [it for it in kernel.observer.take_events() if not is_plain_visit(it)]
    assert any(isinstance(it, Evicted) for it in events)
    return events, kernel.files[0].ra(), memory_stat(kernel)


def is_plain_visit(event):
    return isinstance(event, Visit) and event.cached and not event.marked


def walks(version):
    """A short seeded run of each model that a claim about this version has."""
    models = dict.fromkeys(claim.model for claim in built_in().claims_of(version) if claim.model)
    for kind in models:
        harness, dice = built_in().harness(kind), Dice(Random(0))
        for _ in range(100):
            with suppress(Unmet):
                model = kind(version(), harness.random_settings(version, dice))
                run = walk(model, harness, model.initial(), dice, small=False)
                yield model, [step for _, step in islice(run, 8)]
                break
        else:
            pytest.fail(f"no settings were found for {kind.__name__}")


def methods_of(version):
    members = inspect.getmembers_static(version, inspect.isfunction)
    return [name for name, _ in members if not name.startswith("__")]


def passing_on(version, name):
    def method(self, *arguments, **keywords):
        return getattr(super(subclass, self), name)(*arguments, **keywords)

    subclass = type("PassingOn", (version,), {name: method})
    return subclass


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.name)
def test_an_override_that_only_calls_super_changes_nothing(version):
    runs = list(walks(version))
    expected = mixed_run(version) if places_of(version) else None
    assert methods_of(version)
    assert any(steps for _, steps in runs) or expected
    for name in methods_of(version):
        policy = passing_on(version, name)
        for model, steps in runs:
            other = type(model)(policy(), model.settings)
            assert other.initial() == model.initial(), name
            assert [other.step(step.before, step.action) for step in steps] == steps, name
        if expected:
            assert mixed_run(policy) == expected, name


# The decisions that lie between a policy and the machine.


def answering(version, **answers):
    methods = {name: lambda *_, answer=answer, **__: answer for name, answer in answers.items()}
    return type("Answering", (version,), methods)


def active_pages_after(policy, *operations):
    kernel = kernel_with(policy, device=Device(0))
    for operation in operations:
        kernel.perform(operation)
        kernel.settle()
    return memory_stat(kernel)["active_file"]


def test_the_policy_says_which_reads_are_accesses():
    first, second = ops.Read(0, 0, 1), ops.Read(0, PAGE_SIZE, 1)
    assert active_pages_after(Workingset, first, first) == 0
    assert active_pages_after(answering(Workingset, read_is_access=True), first, first) == 1
    in_turn = (first, second, first)
    assert active_pages_after(Workingset, *in_turn) == 1
    assert active_pages_after(answering(Workingset, read_is_access=False), *in_turn) == 0


def test_the_policy_says_whether_a_write_is_an_access():
    write = ops.Write(0, 0, PAGE_SIZE)
    assert active_pages_after(Workingset, write, write) == 0
    assert active_pages_after(answering(Workingset, write_is_access=True), write, write) == 1


@pytest.mark.parametrize("version", [Workingset, Mglru612])
@pytest.mark.parametrize("is_refault", [False, True])
def test_the_policy_says_whether_a_write_is_a_refault(version, is_refault):
    kernel = kernel_with(answering(version, write_is_refault=is_refault), device=Device(0))
    kernel.pread(0, 0, 1)
    kernel.settle()
    assert kernel.reclaim(1) == 1
    kernel.pwrite(0, 0, PAGE_SIZE)
    assert memory_stat(kernel)["workingset_refault_file"] == is_refault


def after_a_fault(policy):
    kernel = kernel_with(policy)
    kernel.touch(0, 8)
    return kernel.files[0].ra().mmap_miss, memory_stat(kernel)["file_mapped"]


def test_the_policy_says_which_pages_of_a_fault_around_are_hits():
    misses, mapped = after_a_fault(Linux612)
    assert misses == 0
    assert after_a_fault(answering(Linux612, is_mmap_hit=False)) == (1, mapped)


def test_the_policy_says_whether_a_fault_is_retried():
    assert after_a_fault(Linux612)[1] > 1
    assert after_a_fault(answering(Linux612, is_fault_retried=False)) == (1, 1)


def full(policy, tuning=None):
    kernel = kernel_with(policy, device=Device(0), tuning=tuning)
    kernel.pread(0, 0, 80 * PAGE_SIZE)
    kernel.settle()
    return kernel


@pytest.mark.parametrize(
    ("version", "answers"),
    [
        (Workingset, {"nr_to_reclaim": 1}),
        (Workingset, {"nr_to_reclaim_at_limit": 1}),
        (Workingset, {"should_reclaim_retry": False}),
        (Workingset, {"counts_as_reclaimed": 1_000}),
        (Workingset, {"owed_after_round": (0, 0, 0, 0)}),
        (Mglru612, {"scan_progress": 0}),
        (Mglru612, {"batch_progress": 0}),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) else each.name,
)
def test_the_policy_keeps_the_counts_of_the_scan_loop(version, answers):
    """Each answer cuts reclaim short. One pass is let do all the work, in small batches."""
    one_pass = type("OnePass", (version,), {"first_priority": 0, "should_reclaim_retry": at_first})

    def freed(policy):
        tuning = policy().default_config()._replace(batch=4) if version is Mglru612 else None
        kernel = full(policy, tuning or Tuning(4, has_swap=False))
        if "nr_to_reclaim_at_limit" in answers:
            kernel.pread(0, 80 * PAGE_SIZE, 1)
        else:
            kernel.reclaim(80)
        return sum(isinstance(it, Evicted) for it in kernel.observer.take_events())

    patient = answering(one_pass, nr_to_reclaim=40, nr_to_reclaim_at_limit=40)
    assert freed(answering(patient, **answers)) < freed(patient)


def at_first(policy, effort):
    return effort.attempts == 0


def test_the_policy_says_when_reclaim_has_failed():
    assert full(Workingset).reclaim(80) == 80
    assert 0 < full(answering(Workingset, no_progress_loops=1_000)).reclaim(80) < 80


def test_the_policy_says_whether_the_passes_run_again():
    class Twice(Workingset):
        def rerun(self, freed, runs, has_skipped):
            return Rerun.PLAIN if runs == 1 else Rerun.NONE

    assert full(Twice).reclaim(1) > full(Workingset).reclaim(1)


# An answer that depends on the lists' history, which no version reads without swap.


def test_simulate_follows_a_changing_scan_ratio():
    def pages_read(*options):
        command = ["simulate", "random:size=4M,count=3000", "--memory", "1M", "--json", *options]
        done = CliRunner().invoke(app, command, catch_exceptions=False)
        return json.loads(done.stdout)["runs"][0]["pages_read"]

    assert pages_read("--with", str(CHANGING_SCAN_RATIO)) != pages_read()


def evictions_in_a_check(policy, steps):
    settings = {"pages": 64, "cluster": 8, "has_swap": False}
    run = mmproof.Run(policy, "twolist.page-is-on-its-own-list", **settings)
    for page in steps:
        run.do("reclaim") if page is None else run.do("read", file=0, page=page)
    return [step.each(Evicted) for step in run.steps]


def test_a_check_follows_a_changing_scan_ratio():
    """It freezes the kernel after each step, and must evict what an unbroken run evicts."""
    policy, dice = mmproof.load_policy(CHANGING_SCAN_RATIO), Random(0)
    steps = [None if turn % 40 == 39 else dice.randrange(64) for turn in range(240)]
    kernel = thawed(policy(), NO_PAGES, Tuning(8, has_swap=False), [Backing.FILE])
    unbroken = []
    for page in steps:
        kernel.reclaim(1) if page is None else pages.read(kernel, PageId(0, page))
        kernel.settle()
        events = kernel.observer.take_events()
        unbroken.append(tuple(it for it in events if isinstance(it, Evicted)))
    assert unbroken != evictions_in_a_check(Workingset, steps)
    assert unbroken == evictions_in_a_check(policy, steps)


def test_a_state_has_the_history_only_if_the_policy_reads_it():
    def history(policy):
        run = mmproof.Run(policy, "twolist.page-is-on-its-own-list", has_swap=False)
        run.do("read", file=0, page=0)
        return run.state.lists.stats

    assert history(passing_on(Workingset, "get_scan_ratio")) == NO_PAGES.lists.stats
    assert history(CHANGING_SCAN_RATIO) != NO_PAGES.lists.stats
