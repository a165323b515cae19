"""Each claim that holds fails on a policy, or on lists, broken in one place."""

from importlib import import_module
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.twolist.harness import AnyUseHarness, WatchedPageHarness
from mmproof.claims.twolist.intervals import WatchSettings
from mmproof.claims.twolist.models import Settings
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan, run
from mmproof.machine.lru import choice
from mmproof.machine.lru.twolist import TwoLists
from mmproof.policies.replacement import Backing
from mmproof.policies.twolist.executable import ExecProtection

# The solver reads a policy's whole module, and would refuse this one.
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    twolist_broken = import_module("twolist_broken")

ANONYMOUS_PAGE = Settings(Backing.ANONYMOUS, pages=1)
BROKEN = [each for each in vars(twolist_broken).values() if getattr(each, "breaks", ())]


@pytest.fixture(autouse=True)
def smallest_instances(monkeypatch):
    """These are enough, and a broken machine can have many more states than a sound one."""
    monkeypatch.setattr(AnyUseHarness, "instances", lambda *_, **__: [ANONYMOUS_PAGE])
    monkeypatch.setattr(WatchedPageHarness, "instances", lambda *_, **__: [WatchSettings(1)])


def is_refuted(policy, *names):
    catalog = built_in()
    selected = [(catalog.claim(name), policy) for name in names]
    jobs = plan(catalog, selected, Options(), [Engine.Z3, Engine.EXPLORE])
    verdicts = [finding.verdict for job in jobs for finding in run(job)]
    return verdicts == [Verdict.REFUTED] * len(names)


@pytest.mark.parametrize("policy", BROKEN)
def test_a_broken_policy_is_refuted(policy):
    assert is_refuted(policy, *policy.breaks)


def test_lists_that_misplace_a_page_are_refuted(monkeypatch):
    class AllInactiveFile(TwoLists):
        def lru_add(self, folio):
            self.file.inactive.add_young(folio)

    monkeypatch.setattr(choice, "TwoLists", AllInactiveFile)
    assert is_refuted(ExecProtection, "twolist.page-is-on-its-own-list")


def test_lists_that_are_scanned_from_the_young_end_are_refuted(monkeypatch):
    class YoungestFirst(TwoLists):
        def scan(self, lru, count):
            lists = self.anon.inactive, self.anon.active, self.file.inactive, self.file.active
            for folio in lists[lru].take_oldest(lists[lru].length):
                lists[lru].add_old(folio)
            super().scan(lru, count)

    two_pages = ANONYMOUS_PAGE._replace(pages=2)
    monkeypatch.setattr(AnyUseHarness, "instances", lambda *_, **__: [two_pages])
    monkeypatch.setattr(choice, "TwoLists", YoungestFirst)
    assert is_refuted(ExecProtection, "twolist.lists-are-queues")
