"""Each claim that holds on flags@shared fails on a version with one thing wrong."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.flags.harness import OnePageHarness
from mmproof.claims.flags.model import OnePage, Settings
from mmproof.engines import explore
from mmproof.engines.graph import StateGraph
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.policies.flags.shared import Shared
from mmproof.traces.judge import Judgement, judge
from mmproof.traces.replay import Ending, replay


class ReadClearsBit(Shared):
    def end_page_read(self, page):
        return self.clear_page_reclaim(super().end_page_read(page))


class ReadClearsMark(Shared):
    """Also wipes the policy's own record of the mark, which must not excuse it."""

    def end_page_read(self, page):
        return self.clear_page_readahead(super().end_page_read(page))


class NoWritebackTest(Shared):
    def tests_writeback(self, cached):
        return False


class NoHolderCheck(Shared):
    def is_page_cache_freeable(self, held):
        return True


class WritepageCleansAgain(Shared):
    """As XFS does in 2.6.23: the bit is cleared while pageout still wants the page rotated."""

    def set_page_writeback(self, page):
        return page._replace(bit=False, writeback=True)


class NoFinalClear(Shared):
    def pageout_withdraw(self, page):
        return page


class NoClearBeforeWriteOut(Shared):
    def clear_before_write_out(self, page):
        return page


class MarksCachedPages(Shared):
    def pass_cached_page(self, page):
        return self.set_page_readahead(page)


class OldFreeCheck(Shared):
    def free_pages_check(self, page):
        return super().free_pages_check(page) or self.page_reclaim(page)


class BitMeansClean(Shared):
    def needs_pageout(self, page):
        return page.dirty and not self.page_reclaim(page)


class FaultKeepsLock(Shared):
    def end_fault(self, page, skipped):
        return page if skipped else super().end_fault(page, skipped)


SHORTEST = [
    (ReadClearsBit, "case-a", 4),
    (ReadClearsMark, "case-a", 4),
    (NoWritebackTest, "case-b", 18),
    (NoHolderCheck, "case-b", 18),
    (WritepageCleansAgain, "case-b", 14),
    (NoWritebackTest, "case-c", 17),
    (NoFinalClear, "case-c", 20),
    (NoClearBeforeWriteOut, "case-d", 10),
    (MarksCachedPages, "case-d", 11),
    (OldFreeCheck, "no-bad-page", 3),
    (BitMeansClean, "no-data-lost", 10),
    (Shared, "case-a-never", 8),
    (Shared, "case-a-as-worded", 8),
    (Shared, "case-b-never", 18),
    (Shared, "case-c-never", 16),
    (Shared, "case-d-never", 5),
]


class Broken(Exception):
    pass


def shortest_failure(policy, name, without=()):
    """Breadth first, and no further than the first step that breaks the claim."""
    model, claim = OnePage(policy(), Settings()), built_in().claim(f"flags.{name}")

    class Stopping(StateGraph):
        def _steps_from(self, state, harness):
            for step in super()._steps_from(state, harness):
                if step.action.name in without:
                    continue
                if judge(claim.function, model.policy, step) is Judgement.BROKEN:
                    raise Broken(len(self.run_to(state)) + 1)
                yield step

    try:
        Stopping(model, OnePageHarness())
    except Broken as broken:
        return broken.args[0]
    return None


@pytest.mark.parametrize(("policy", "name", "steps"), SHORTEST)
def test_shortest_counterexample(policy, name, steps):
    assert shortest_failure(policy, name) == steps


def test_the_lock_closes_race_b_but_not_race_c():
    assert shortest_failure(Shared, "case-b-never", without=["read"]) is None
    assert shortest_failure(Shared, "case-c-never", without=["read"]) == 18


def test_a_fault_that_keeps_the_lock_stops_progress():
    claim = built_in().claim("flags.progress")
    (finding,) = explore.check(Job(Engine.EXPLORE, FaultKeepsLock, (claim,), built_in()))
    assert finding.verdict == Verdict.REFUTED
    assert replay(finding.trace).ending is Ending.FAILS
    assert finding.trace.loop == 23
