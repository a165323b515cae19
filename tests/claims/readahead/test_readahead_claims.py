"""The claims have teeth: each that is expected to hold is refuted on some faulty policy."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.engines.plan import run
from mmproof.policies.readahead.interface import Reason
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.traces.replay import replay


def faulty(base, method, replacement):
    """`replacement` is given the original method, and then the arguments."""

    def wrapped(self, *arguments, **named):
        original = getattr(base, method).__get__(self)
        return replacement(original, *arguments, **named)

    return type("Faulty", (base,), {method: wrapped})


def sizes(method, change, base=OnDemand):
    return faulty(base, method, lambda real, *given, **named: change(real(*given, **named), *given))


def batches(reason, change):
    def choose(real, *given):
        batch = real(*given)
        return change(batch) if batch.reason == reason else batch

    return faulty(OnDemand, "ondemand_readahead", choose)


def after_fetching(damage):
    def fetch(real, cache, batch):
        fetched = real(cache, batch)
        damage(cache, batch)
        return fetched

    return faulty(OnDemand, "do_page_cache_readahead", fetch)


def mark_all(cache, batch):
    cache.marks = cache.cached


def shifted(batch):
    return batch._replace(start=batch.start + 1)


NEXT, FIRST = "get_next_ra_size", "get_init_ra_size"
GAP = batches(Reason.SEQUENTIAL_NEXT, shifted)
LATE = batches(Reason.SEQUENTIAL_FIRST, shifted)
DEAF = faulty(OnDemand, "page_cache_async_readahead", lambda _, cache, ra, *rest: ra)
FAULTS = {
    "bounded-by-max": sizes(NEXT, lambda size, *_: size + 1),
    "windows-well-formed": batches(Reason.SEQUENTIAL_NEXT, lambda it: it._replace(size=0)),
    "marks-only-on-new-pages": after_fetching(mark_all),
    "io-stays-in-file": after_fetching(lambda cache, batch: cache.fill(batch, batch.end, -1)),
    "wanted-page-is-delivered": faulty(OnDemand, "readpage", lambda *_: None),
    "off-means-off": faulty(OnDemand, "file_ra_state_init", lambda real, size: real(size or 4)),
    "forced-reads-its-range": after_fetching(lambda cache, batch: cache.evict(batch.start, 1)),
    "mark-fires-once": DEAF,
    "mark-starts-readahead": DEAF,
    "miss-off-the-mark-reads-missed-page": LATE,
    "random-read-leaves-window": batches(Reason.RANDOM, lambda it: it._replace(size=it.size + 1)),
    "runs-only-on-demand": faulty(
        OnDemand, "find_page", lambda real, *it: real.__self__.page_cache_sync_readahead(*it)
    ),
    "later-big-read-gets-two-windows": DEAF,
    "big-read-at-start-gets-two-windows": faulty(
        Legacy, "make_ahead_window", lambda _, cache, ra, force: (ra, True)
    ),
    "seek-turns-readahead-off": faulty(Legacy, "ra_off", lambda _, ra: ra),
    "windows-monotone": GAP,
    "windows-adjoin": GAP,
    "stream-needs-no-fallback": LATE,
    "stream-keeps-pipeline": DEAF,
    "ramp-up-never-shrinks": sizes(NEXT, lambda size, *_: size - 1),
    "ramp-up-reaches-max": sizes(NEXT, lambda size, current, _: current),
    "ramp-up-within-max": sizes(NEXT, lambda size, current, _: 2 * current),
    "ramp-up-slows-down": sizes(NEXT, lambda size, current, maximum: min(4 * current, maximum)),
    "first-size-covers-request": sizes(FIRST, lambda size, request, _: min(size, request)),
    "first-size-table": sizes(FIRST, lambda size, *_: max(size, 8)),
    "thrashing-backs-off-to-minimum": sizes(NEXT, lambda size, current, _: current, Legacy),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_caught(name):
    claim = built_in().claim(f"readahead.{name}")
    (finding,) = run(Job(Engine.HYPOTHESIS, FAULTS[name], (claim,), built_in()))
    assert finding.verdict is Verdict.REFUTED
    assert replay(finding.trace).reason == "", "the promise is to break, not the code"


def test_a_request_that_never_advances_is_caught():
    stuck = faulty(OnDemand, "force_page_cache_readahead", lambda _, cache, request: request)
    claim = built_in().claim("readahead.requests-finish")
    (finding,) = run(Job(Engine.EXPLORE, stuck, (claim,), built_in()))
    assert replay(finding.trace).reason == "waiting for ever: the open request"
