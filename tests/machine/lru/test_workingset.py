"""The two lists of 6.12: what the recordings and the claims can catch, and what neither covers."""

from importlib import import_module
from pathlib import Path

import msgspec
import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.claims.twolist.harness import AnyUseHarness, WatchedPageHarness
from mmproof.claims.twolist.intervals import WatchSettings
from mmproof.claims.twolist.models import Settings
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan, run
from mmproof.errors import InputError
from mmproof.kernel.compare import conform
from mmproof.kernel.format import read_recording
from mmproof.kernel.models import Models
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru import choice
from mmproof.machine.lru.workingset import WorkingsetLists
from mmproof.machine.observer import Observer
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.stat import memory_stat
from mmproof.policies.readahead.interface import Device
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.replacement import Advice, Backing
from mmproof.policies.twolist.interface import Lru
from mmproof.policies.twolist.linux_6_12 import Workingset

# The solver reads a policy's whole module, and would refuse this one.
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    broken = import_module("workingset_broken")

BROKEN = [each for each in vars(broken).values() if getattr(each, "__base__", None) is Workingset]
RECORDING = Path(__file__).parents[2] / "recordings" / "reclaim" / "6.12-twolist.jsonl"


@pytest.fixture(scope="module")
def scenarios():
    return [scenario for _, scenario in read_recording(RECORDING)]


@pytest.fixture
def smallest_instances(monkeypatch):
    small = [Settings(Backing.SHARED_MEMORY, pages=1), Settings(has_swap=False, can_map=False)]
    monkeypatch.setattr(AnyUseHarness, "instances", lambda *_, **__: small)
    monkeypatch.setattr(WatchedPageHarness, "instances", lambda *_, **__: [WatchSettings(1)])


def is_refuted(policy, *names):
    catalog = built_in()
    selected = [(catalog.claim(name), policy) for name in names]
    assert all(claim.expected(Workingset) is Expected.HOLDS for claim, _ in selected)
    jobs = plan(catalog, selected, Options(), [Engine.Z3, Engine.EXPLORE])
    verdicts = [finding.verdict for job in jobs for finding in run(job)]
    return verdicts == [Verdict.REFUTED] * len(names)


@pytest.mark.usefixtures("smallest_instances")
@pytest.mark.parametrize("policy", BROKEN)
def test_a_broken_policy_is_refuted(policy):
    assert is_refuted(policy, *policy.breaks)


@pytest.mark.usefixtures("smallest_instances")
def test_lists_that_leave_no_shadow_are_refuted(monkeypatch):
    class LeavesNoShadow(WorkingsetLists):
        def shadow_of(self, folio):
            return None

    monkeypatch.setattr(choice, "WorkingsetLists", LeavesNoShadow)
    assert is_refuted(Workingset, "twolist.a-shadow-stands-for-its-page")


@pytest.mark.parametrize(
    ("policy", "kind"),
    [
        (broken.Unprotected, "exec_vs_plain"),
        (broken.CodeNeedsTwoUses, "exec_vs_plain"),
        (broken.NoRefaultActivation, "refault"),
        (broken.AlwaysDeactivates, "hot_vs_stream"),
    ],
)
def test_without_a_rule_the_wrong_pages_are_resident(scenarios, policy, kind):
    def pages_only(scenario):
        ops = tuple(msgspec.structs.replace(op, stat=None) for op in scenario.ops)
        return msgspec.structs.replace(scenario, ops=ops)

    models = Models(built_in(), stand_ins=(policy,))
    outcomes = (conform(pages_only(each), models) for each in scenarios if each.kind == kind)
    assert any(each.is_failure and "resident" in each.mismatch.fields for each in outcomes)


@pytest.mark.parametrize("field", ["stat", "short"])
def test_a_wrong_counter_is_a_mismatch(scenarios, field):
    scenario = scenarios[0]
    index, op = next((at, op) for at, op in enumerate(scenario.ops) if op.short is not None)
    wrong = {"stat": (*op.stat[:-1], op.stat[-1] + 1), "short": not op.short}[field]
    ops = (*scenario.ops[:index], msgspec.structs.replace(op, **{field: wrong}))
    mismatch = conform(msgspec.structs.replace(scenario, ops=ops), Models(built_in())).mismatch
    assert (mismatch.step, mismatch.fields) == (index + 1, (field,))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lru_gen": None}, "lru_gen is missing"),
        ({"lru_gen": 1}, "lru_gen is 1"),
        ({"kernel": "6.1"}, "no model of reclaim"),
    ],
)
def test_reclaim_that_has_no_model_is_refused(scenarios, change, cause):
    with pytest.raises(InputError, match=cause):
        conform(msgspec.structs.replace(scenarios[0], **change), Models(built_in()))


def kernel_with(files=1, limit=None, ra_pages=0, keeps_events=True):
    observer = Observer()
    if not keeps_events:
        observer.events = None
    parts = Parts(Linux612(), Device(ra_pages, 320), replacement=Workingset(), memory_pages=limit)
    kernel = Kernel(parts, observer)
    for file in range(files):
        kernel.create(file, 1000 * PAGE_SIZE)
        kernel.open(file, file)
    return kernel


def read(kernel, fd, start, count):
    kernel.pread(fd, start * PAGE_SIZE, count * PAGE_SIZE)
    kernel.settle()


@pytest.mark.parametrize("keeps_events", [True, False])
def test_a_stream_of_one_file_spares_the_working_set_of_another(keeps_events):
    kernel = kernel_with(files=2, limit=200, keeps_events=keeps_events)
    read(kernel, 0, 0, 50)
    read(kernel, 0, 0, 50)
    for start in range(0, 1000, 100):
        read(kernel, 1, start, 100)
    assert all(map(kernel.caches[0].present, range(50)))
    assert kernel.memcg.usage <= 200
    assert bool(kernel.observer.events) == keeps_events


@pytest.mark.parametrize(("forgets", "refaults"), [(False, 10), (True, 0)])
def test_dontneed_drops_shadows(forgets, refaults):
    kernel = kernel_with()
    read(kernel, 0, 0, 10)
    assert kernel.reclaim(11) == 10
    if forgets:
        kernel.dont_need(0, 0, 0)
    read(kernel, 0, 0, 10)
    assert memory_stat(kernel)["workingset_refault_file"] == refaults


@pytest.mark.parametrize("limit", [1, 2, 40])
def test_readahead_under_a_tiny_limit_still_delivers_each_page(limit):
    kernel = kernel_with(limit=limit, ra_pages=32)
    kernel.mmap(0, 0, Advice.NORMAL, executable=True)
    for page in range(0, 60, 7):
        read(kernel, 0, page, 3)
        assert kernel.caches[0].present(page + 2)
        kernel.touch(0, 500 + page)
        assert kernel.caches[0].present(500 + page)
        assert kernel.memcg.usage <= limit
        listed = sorted(folio.page() for folio in kernel.lists())
        assert listed == [folio.page() for folio in kernel.memcg.folios()]


def test_faults_on_the_working_set_are_no_hits_for_readahead():
    def misses_left(is_deactivated):
        kernel = kernel_with(ra_pages=4)
        read(kernel, 0, 0, 16)
        read(kernel, 0, 0, 16)
        if is_deactivated:
            kernel.lists().scan(Lru.ACTIVE_FILE, 16)
        kernel.open(0, 0, kernel.files[0].ra()._replace(mmap_miss=50))
        kernel.mmap(0, 0, Advice.NORMAL)
        kernel.touch(0, 0)
        return kernel.files[0].ra().mmap_miss

    assert (misses_left(False), misses_left(True)) == (34, 50)
