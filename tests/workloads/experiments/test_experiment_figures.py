"""Every figure of each shipped experiment, shortened.

All but two rows are what release d882e34 gives. It had no `budget`, and on `two-lists` it took a
page that was read twice running on one descriptor for two accesses.
"""

import pytest

SHORTENED = {
    "every-mark": [],
    "slow-streams": [
        ("ticks = 5000", "ticks = 600"),
        ("memory_pages = 3277", "memory_pages = 400"),
        ("copies = 20", "copies = 3"),
    ],
    "fast-and-slow": [("[1, 2, 3, 4, 5]", "[1]"), ("40_000", "3_000")],
    "file-server": [
        ("ticks = 1220", "ticks = 260"),
        ("memory_pages = 4660", "memory_pages = 900"),
        ("per_tick = 26.4", "per_tick = 5"),
    ],
    "slab-pressure": [("20_000", "1_500"), ("10_000", "750"), ("2048", "256")],
    "hot-set": [("16_000", "1_600"), ("4_000", "800"), ("1024", "128"), ("512", "64")],
}

# In the order of `--json`, rounded to two places.
# fmt: off
FIGURES = {
    "every-mark": {
        "legacy":
            (11, 20, 10, 9, 0, 0, 0, 0, 8.0, 8.0, 0, 0, None, 0, 0, None),
        "on-demand":
            (11, 284, 11, 1, 0, 0, 0, 0, 103.27, 103.27, 0, 0, None, 0, 0, None),
    },
    "slow-streams": {
        "legacy":
            (1050, 2603, 619, 602, 0, 599, 2237, 1409, 16.82, 11.66, 0, 0, None, 0, 0, None),
        "on-demand":
            (1050, 2660, 66, 15, 0, 1117, 2302, 1384, 161.21, 189.33, 0, 0, None, 0, 0, None),
    },
    "fast-and-slow": {
        "unprotected":
            (3193, 3840, 120, 120, 0, 548, 3328, 591, 128.0, 128.0, 0, 0, None, 0, 0, None),
        "posted":
            (3193, 3328, 104, 104, 0, 52, 2841, 89, 128.0, 128.0, 327, 0, None, 0, 0, None),
        "repaired":
            (3193, 3328, 104, 104, 0, 52, 2841, 89, 128.0, 128.0, 327, 0, None, 0, 0, None),
        "budget":
            (3193, 3328, 104, 104, 0, 52, 2841, 89, 128.0, 128.0, 327, 0, None, 0, 0, None),
    },
    "file-server": {
        "before":
            (4724, 4169, 232, 106, 104, 104, 3591, 0, 71.88, 71.88, 0, 352, 10.2, 0, 0, None),
        "after":
            (4724, 4106, 169, 43, 41, 41, 3522, 0, 97.18, 97.18, 0, 291, 12.1, 0, 0, None),
    },
    "slab-pressure": {
        "read":
            (750, 750, 750, 750, 0, 0, 768, 0, 4.0, 4.0, 0, 0, None, 309, 1534, 1.17),
        "mapped":
            (750, 750, 750, 750, 750, 0, 748, 0, 4.0, 4.0, 0, 766, 0.98, 111, 1469, 1.86),
        "few-look-ups":
            (750, 750, 750, 750, 0, 0, 768, 0, 4.0, 4.0, 0, 0, None, 58, 386, 1.42),
    },
    "hot-set": {
        "no-tiers":
            (2400, 1251, 1251, 1251, 0, 451, 1251, 0, 4.0, 4.0, 0, 0, None, 0, 0, None),
        "tiers":
            (2400, 800, 800, 800, 0, 0, 800, 0, 4.0, 4.0, 0, 0, None, 0, 0, None),
        "two-lists":
            (2400, 1099, 1099, 1099, 0, 299, 1088, 0, 4.0, 4.0, 0, 325, 3.35, 0, 0, None),
    },
}
# fmt: on


@pytest.mark.parametrize("name", FIGURES)
def test_the_figures_stay_as_they_are(run, name):
    found = {
        variant: tuple(value and round(value, 2) for value in each.figures.values())
        for variant, each in run(name, *SHORTENED[name]).items()
    }
    assert found == FIGURES[name]
