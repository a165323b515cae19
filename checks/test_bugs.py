"""Each past bug, put back into a fixed version, is refuted by a claim that held there.

That claim is a promise, unless the bug breaks none.
"""

import re
from pathlib import Path

import pytest

from mmproof.claims.language import Expected
from mmproof.claims.patch import load_patch
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan, run

pytestmark = pytest.mark.slow

BUGS = sorted((Path(__file__).parent / "bugs").glob("*.py"))
SEARCHES = (Engine.HYPOTHESIS, Engine.EXPLORE)
QUICKEST_FIRST = (*SEARCHES, Engine.Z3)
NAMED = re.compile(r"^Refuted by (\S+)\.$", re.M)


def is_refuted(patch, claims, engines):
    selected = [(claim, patch.policy) for claim in claims]
    jobs = plan(patch.catalog, selected, Options(timeout=300), engines)
    return any(found.verdict is Verdict.REFUTED for job in jobs for found in run(job))


@pytest.mark.parametrize("path", BUGS, ids=lambda path: path.stem)
def test_bug_is_refuted_and_by_a_promise_if_one_breaks(path):
    patch, text = load_patch(path), path.read_text()
    held = [
        claim
        for claim in patch.catalog.claims_of(patch.policy)
        if claim.expected(patch.base) is Expected.HOLDS
    ]
    if not re.search(r"^No promise is broken: ", text, re.M):
        assert NAMED.search(text), "name the claim that refutes it"
    if named := NAMED.search(text):
        claim = patch.catalog.claim(named[1])
        assert claim in held
        assert is_refuted(patch, [claim], QUICKEST_FIRST)
        if claim.is_promise:
            return
    promises = [claim for claim in held if claim.is_promise]
    assert not is_refuted(patch, promises, SEARCHES), "name the promise that it breaks"
