"""The claims about today's kernels have teeth, and replay shows and limits what they do."""

from dataclasses import replace

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.claims.model import RESUME, Action
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.engines.plan import can_check, run
from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.traces.judge import take
from mmproof.traces.limits import is_within_limits
from mmproof.traces.replay import replay, trace_of_run


def faulty(base, **methods):
    return type("Faulty", (base,), methods)


def changed(method, change, base=Linux612):
    """`change` is given the method's result."""
    real = getattr(base, method)
    return faulty(base, **{method: lambda *given: change(real(*given))})


def batches(method, **changes):
    return changed(
        method, lambda it: it._replace(**{k: getattr(it, k) + v for k, v in changes.items()})
    )


def one_page_more(self, cache, batch):
    return cache.fill(batch, min(batch.end + 1, cache.file_pages), batch.end - batch.lookahead)


def one_page_less(self, cache, batch):
    return cache.fill(batch, min(batch.end - 1, cache.file_pages), batch.end - batch.lookahead)


def mark_twice(self, cache, window, stop, order):
    for page in (window.start, stop - 1):
        cache.mark(self.folio_at(window.start, stop, order, page))


def around_after(self, cache, ra, page, sequential):
    return self.submit(cache, ra, Batch(Reason.READ_AROUND, page, ra.ra_pages))


GAP = batches("next_window", start=1)
SHRINKING = changed("next_window", lambda it: it._replace(size=1, lookahead=1))
DEAF = faulty(Linux612, page_cache_async_ra=lambda self, cache, ra, *_: ra)
RETRY_IS_A_HIT = faulty(Linux612, retry_fault=lambda self, ra: self.count_mmap_hits(ra, 1))
MARKS_TWICE = faulty(Linux618, mark_folios=mark_twice)
FAULTS = {
    "bounded-by-ceiling": changed("max_pages", lambda maximum: maximum + 1, Linux618),
    "bounded-by-twice-the-ceiling": changed("max_pages", lambda maximum: maximum + 1),
    "request-is-not-its-own-history": faulty(Linux612, update_prev_pos=Linux61.update_prev_pos),
    "first-page-follows-last-request": changed("is_sequential", lambda _: True),
    "miss-reads-missed-page": faulty(Linux612, on_miss=Linux61.on_miss),
    "io-stays-in-window": faulty(Linux618, fall_back=Linux612.fall_back),
    "io-stays-in-window-at-any-layout": faulty(Linux618, do_page_cache_readahead=one_page_more),
    "unobstructed-io-stays-in-window": faulty(Linux612, do_page_cache_readahead=one_page_more),
    "window-is-filled": faulty(Linux612, do_page_cache_readahead=one_page_less),
    "later-windows-well-formed": batches("next_window", lookahead=1),
    "no-count-wraps": batches("recovered_window", size=2**32),
    "cold-window-has-one-mark": faulty(
        Linux612, do_page_cache_readahead=lambda _, cache, it: cache.fill(it, it.end, it.start)
    ),
    "cold-window-marks-one-folio": MARKS_TWICE,
    "window-marks-at-most-one-folio": MARKS_TWICE,
    "gap-scan-finds-first-gap": changed("page_cache_next_miss", lambda gap: gap + 1, Linux61),
    "stray-mark-reads-first-gap": batches("recovered_window", start=-1),
    "own-mark-advances-window": GAP,
    "found-mark-fires-once": DEAF,
    "isolated-read-leaves-window": changed("count_history_pages", lambda count: count + 2),
    "trail-starts-a-window": changed("count_history_pages", lambda _: 0),
    "big-read-gets-a-full-window": faulty(Linux612, max_pages=lambda _, ra_pages, *rest: ra_pages),
    "forced-reads-up-to-its-limit": faulty(Linux612, do_page_cache_readahead=one_page_less),
    "advice-takes-effect": changed("generic_fadvise", lambda ra: ra._replace(random=False)),
    "random-fault-reads-one-page": faulty(Linux612, do_page_cache_readahead=one_page_more),
    "throttled-read-costs-one-page": faulty(Linux612, do_page_cache_readahead=one_page_more),
    "huge-fault-reads-huge-pages": batches("huge_window", start=1),
    "fault-counts-once": RETRY_IS_A_HIT,
    "plain-read-around-stops": RETRY_IS_A_HIT,
    "read-around-is-centred": faulty(
        Linux612,
        do_sync_mmap_readahead=lambda *given, sequential: around_after(*given, sequential),
    ),
    "fault-around-spares-marks": changed("do_fault_around", lambda it: it and (*it, it[-1] + 16)),
    "windows-adjoin-in-file": changed("next_window", lambda it: it._replace(start=it.end), Linux61),
    "windows-adjoin-above-one": GAP,
    "windows-never-shrink": SHRINKING,
    "windows-never-shrink-before-trim": SHRINKING,
    "folio-windows-monotone": SHRINKING,
    "stream-keeps-pipeline-above-one": DEAF,
    "interleaved-stream-keeps-pipeline": batches("recovered_window", start=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_caught(name):
    claim, policy = built_in().claim(f"readahead.{name}"), FAULTS[name]
    assert claim.expected(policy) is Expected.HOLDS
    engine = Engine.EXPLORE if claim.model else Engine.HYPOTHESIS
    (finding,) = run(Job(engine, policy, (claim,), built_in()))
    assert finding.verdict is Verdict.REFUTED
    assert replay(finding.trace).reason == "", "the promise is to break, not the code"


def test_the_solver_skips_a_deep_failure_but_not_the_proof():
    claim = built_in().claim("readahead.windows-well-formed")
    assert can_check(Engine.Z3, claim, Linux61, built_in())
    assert not can_check(Engine.Z3, claim, Linux612, built_in())


def test_a_page_is_held_until_its_own_mark_has_fired():
    model = AnyUse(Linux612(), Settings(32, 100, large_folios=True))
    state = model.step(model.initial(), Action("read", (0, 1, 0))).after
    assert take(model, state, Action("evict", (0, 4))) is None
    after = model.step(state, RESUME).after
    assert (list(after.cache.cached), after.busy) == (list(range(12)), False)


def test_the_picture_brackets_large_folios():
    model = AnyUse(Linux612(), Settings(32, 100, large_folios=True))
    step = model.step(model.initial(), Action("read", (0, 3, 0)))
    assert built_in().harness(AnyUse).draw(model, step)[1].body.startswith("[--][--] ")


def test_a_trace_that_could_scan_a_huge_window_is_refused():
    claim, settings = built_in().claim("readahead.io-stays-in-file"), Settings(2**29, 2**40)
    trace = trace_of_run(claim, Linux612, settings, [Action("read", (0, 1, 0))])
    assert is_within_limits(trace, built_in())
    large = replace(trace, settings=settings._replace(large_folios=True))
    assert not is_within_limits(large, built_in())
