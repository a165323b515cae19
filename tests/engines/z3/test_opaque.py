"""An opaque function is trusted only where its annotations are true."""

import inspect
from typing import get_type_hints

import pytest

from mmproof.cint import ULONG_MAX
from mmproof.claims.catalog import built_in
from mmproof.claims.domains import Scalar, domain_of
from mmproof.engines.job import Verdict
from mmproof.engines.z3.inputs import lies_in
from mmproof.engines.z3.terms import TRUE
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.machine.symbolic.cache import RangeTree
from mmproof.machine.symbolic.folios import with_folios
from mmproof.policies.opaque import is_opaque
from mmproof.policies.readahead.interface import Tree

TOY = """
from mmproof.machine.symbolic.cache import RangeTree
from mmproof.policies.readahead.drift import drifting_scan
from mmproof.policies.readahead.layout import laid_folio
class Toy(Policy):
    name = "toy@1"
class Own(NamedTuple):
    def next_gap(self): pass
    previous_gap = next_cached = folio = next_gap
@claim("toy.holds")
def holds(policy: Toy, x: U64) -> bool:
    tree = RangeTree(span(0, 9), no_pages(), True)
    return {}  # here
"""


@pytest.mark.parametrize(
    "promise",
    [
        "drifting_scan(tree, x, 4, 1) >= 0",
        "drifting_scan(tree, direction=1, max_scan=4, index=x) == drifting_scan(tree, x, 4, 1)",
        "x == 0 or laid_folio(0, x, 2, x - 1).start >= 0",
    ],
)
def test_a_call_inside_the_ranges_is_trusted(toys, promise):
    assert toys.check(TOY.format(promise)).verdict is Verdict.PROVED


@pytest.mark.parametrize("arguments", ["tree, x, 4", "tree, x, 4, 1, 1", "tree, x, 4, way=1"])
def test_a_call_without_the_whole_signature_is_refuted(toys, arguments):
    finding = toys.check(TOY.format(f"x != 7 or drifting_scan({arguments}) >= 0"))
    assert (finding.verdict, finding.trace.arguments) == (Verdict.REFUTED, (7,))


@pytest.mark.parametrize(
    ("promise", "parameter"),
    [
        ("laid_folio(0, x, 2, x - 1).start >= 0", "page"),
        ("laid_folio(0, 512, 2, x).end < 2**64", "page"),
        ("laid_folio(None, 512, 2, 0).start >= 0", "start"),
        ("drifting_scan(tree, 0, x - 1, 1) >= 0", "max_scan"),
        ("drifting_scan(tree.cached, 0, 4, 1) >= 0", "tree"),
        ("drifting_scan(Own(), 0, 4, 1) >= 0", "tree"),
    ],
)
def test_a_call_outside_the_ranges_is_not_proved(toys, promise, parameter):
    finding = toys.check(TOY.format(promise))
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(toys.marked())
    assert f"with {parameter} outside its declared range" in finding.bounds


def opaque_functions():
    values = (value for module in built_in().modules for value in vars(module).values())
    machines = vars(inspect.getmodule(with_folios)).values()
    return sorted({each for each in (*values, *machines) if is_opaque(each)}, key=str)


def number(dice, low=-(2**70), high=2**70):
    """Mostly near a place where something changes."""
    edge = dice.choice((low, high, 0, 0, 64, 4096, 2**63, 2**64, dice.randint(low, high)))
    return min(max(edge + dice.choice((0, 0, -1, dice.randint(-70, 70))), low), high)


def pages(dice):
    found = no_pages()
    for _ in range(dice.randrange(4)):
        found |= span(number(dice, 0, 2**64), number(dice, 0, 2**64))
    return found


def argument(dice, annotation):
    if annotation is int:
        return number(dice)
    if annotation is PageSet:
        return pages(dice)
    if annotation is Tree:
        start = dice.randrange(200)
        end = start + dice.randrange(5000)
        blocks = with_folios(no_pages(), start, end, dice.randrange(10))
        return RangeTree(span(start, end), blocks, large_folios=True)
    domain = domain_of(annotation)
    assert isinstance(domain, Scalar)
    return number(dice, domain.low, domain.high)


@pytest.mark.parametrize("function", opaque_functions(), ids=lambda each: each.__name__)
def test_inside_its_ranges_it_returns_its_declared_type(function, dice, effort):
    annotations = get_type_hints(function, include_extras=True)
    returned = annotations.pop("return")
    for _ in range(1500 * effort):
        arguments = {name: argument(dice, each) for name, each in annotations.items()}
        result = function(**arguments)
        if returned is PageSet:
            assert result <= span(0, ULONG_MAX + 1), arguments
        else:
            assert lies_in(domain_of(returned), result) is TRUE, arguments
