"""Each past bug, put back into a fixed version, is refuted by a claim that held there."""

import re
from pathlib import Path

import pytest

from mmproof.claims.language import Expected
from mmproof.claims.patch import load_patch
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan, run

BUGS = sorted((Path(__file__).parent / "bugs").glob("*.py"))
QUICKEST_FIRST = (Engine.HYPOTHESIS, Engine.EXPLORE, Engine.Z3)


@pytest.mark.parametrize("path", BUGS, ids=lambda path: path.stem)
def test_bug_is_refuted(path):
    patch = load_patch(path)
    claim = patch.catalog.claim(re.search(r"^Refuted by (\S+)\.$", path.read_text(), re.M)[1])
    assert claim.expected(patch.base) is Expected.HOLDS
    jobs = plan(patch.catalog, [(claim, patch.policy)], Options(timeout=300), QUICKEST_FIRST)
    assert any(found.verdict is Verdict.REFUTED for job in jobs for found in run(job))
