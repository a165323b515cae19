"""What a real kernel read and wrote under a memory limit, beside what is predicted."""

from pathlib import Path
from statistics import median

import pytest

from benchmarks.workloads import compare, results_in

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parents[1] / "recorded"
RESULTS = results_in(FOLDER)


@pytest.fixture(scope="module")
def comparisons():
    return [compare(FOLDER, result) for result in RESULTS]


def name(it):
    return "{kind} {fs} {lru} {read_ahead_kb}".format_map(it.result)


def test_the_kernels_median_is_near_the_range(comparisons):
    """The aim is 102 of 108, which is 68 of these."""
    far = {name(it): round(it.error, 3) for it in comparisons if abs(it.error) > 0.05}
    assert len(comparisons) == 72
    assert len(far) <= 4, far
    widths = [it.width for it in comparisons]
    assert median(widths) < 1.05
    assert 2 < max(widths) <= 8
