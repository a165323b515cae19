"""A starved cache is seen on the base, and the patch that mends it is proved to."""

from pathlib import Path

from mmproof.claims.patch import load_patch
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan, run

PATCH = Path(__file__).parents[3] / "checks" / "patches" / "good_small_cache_is_scanned.py"


def test_spending_a_small_debt_mends_the_starved_cache():
    patch = load_patch(PATCH)
    claim = patch.catalog.claim("slab.small-cache-is-scanned")
    selected = [(claim, patch.base), (claim, patch.policy)]
    jobs = plan(patch.catalog, selected, Options(), [Engine.Z3])
    assert [it.verdict for job in jobs for it in run(job)] == [Verdict.REFUTED, Verdict.PROVED]
