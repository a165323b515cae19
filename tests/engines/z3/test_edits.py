"""Edits that a kernel developer would make to on-demand readahead."""

from textwrap import indent

import pytest

from mmproof.claims.catalog import Catalog, built_in
from mmproof.engines.job import Engine, Job, Options, Verdict
from mmproof.engines.plan import run

NEXT = "def get_next_ra_size(self, current, maximum):\n"
CHOOSE = """\
def ondemand_readahead(self, ra, hit_marker, offset, request_size):
    batch = super().ondemand_readahead(ra, hit_marker, offset, request_size)
    return batch._replace(size=ra.ra_pages + 1) if {} else batch
"""


def check(toys, members, top="", name="readahead.ramp-up-within-max"):
    module = toys.load(
        "from mmproof.policies.readahead.ondemand import OnDemand",
        top,
        'class Edited(OnDemand):\n    name = "readahead@edited"\n' + indent(members, "    "),
    )
    catalog = Catalog([*built_in().modules, module])
    (finding,) = run(Job(Engine.Z3, module.Edited, (catalog.claim(name),), catalog, Options()))
    return finding


@pytest.mark.parametrize(
    ("members", "top"),
    [
        (NEXT + "    return min(current << SHIFT, maximum)", "SHIFT = 1"),
        (NEXT + "    current += current >> 1\n    return min(current, maximum) & ~3", ""),
        (NEXT + "    return super().get_next_ra_size(current, maximum // 2)", ""),
        ("factor = 3\n" + NEXT + "    return min(self.factor * current, maximum)", ""),
        (
            NEXT + "    for limit, factor in ((16, 4), (2, 2)):\n"
            "        if current < maximum // limit:\n"
            "            return current * factor\n    return maximum",
            "",
        ),
        (
            "@override\n" + NEXT + "    return min(item((2, 4), current < 8) * current, maximum)",
            "from typing_extensions import override\nfrom mmproof.policies.tuples import item",
        ),
    ],
)
def test_an_ordinary_edit_is_proved(members, top, toys):
    assert check(toys, members, top).verdict is Verdict.PROVED


@pytest.mark.parametrize(
    ("members", "top", "advice"),
    [
        (NEXT + "    return min(int(current > 4), maximum)  # here", "", "`1 if flag else 0`"),
        (NEXT + "    return maximum", "import math  # here", "remove it"),
        (NEXT + "    return maximum", "from math import ceil  # here", "write it out in integers"),
        (NEXT + "    return maximum", "STEPS = [2, 4]  # here", "a tuple"),
        (NEXT + "    return min(current * 1.5, maximum)  # here", "", "`//`"),
        (
            NEXT + "    return self._cap(maximum)  # here\ndef _cap(self, size):\n    return size",
            "",
            "drop the leading underscore",
        ),
    ],
)
def test_a_refusal_says_what_to_write(members, top, advice, toys):
    finding = check(toys, members, top)
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(toys.marked())
    assert advice in finding.bounds


def test_a_function_that_is_wrong_at_one_input_is_refuted(toys):
    edit = NEXT + "    return maximum + (current == 0xDEADBEEFCAFEF00D and maximum == 48611)"
    finding = check(toys, edit)
    assert finding.verdict is Verdict.REFUTED
    assert finding.trace.arguments == (0xDEADBEEFCAFEF00D, 48611)


@pytest.mark.slow
@pytest.mark.parametrize("needle", ["ra.ra_pages == 48611", "offset == 0x1EADBEEFCAFEF00D"])
def test_a_step_that_is_wrong_at_one_input_is_refuted(needle, toys):
    finding = check(toys, CHOOSE.format(needle), name="readahead.bounded-by-max")
    assert finding.verdict is Verdict.REFUTED
