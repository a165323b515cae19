"""`PageSet` against Python's `set`."""

from hypothesis import given
from hypothesis import strategies as st

from mmproof.machine.pageset import no_pages, span

PAGES = range(-1, 26)


@st.composite
def twins(draw):
    """The same pages as a `PageSet` and as a `set`."""
    ours, theirs = no_pages(), set()
    edge = st.integers(0, 24)
    for add, start, end in draw(st.lists(st.tuples(st.booleans(), edge, edge), max_size=8)):
        ours = ours | span(start, end) if add else ours - span(start, end)
        theirs = theirs | set(range(start, end)) if add else theirs - set(range(start, end))
    return ours, theirs


def assert_same(ours, theirs):
    assert list(ours) == sorted(theirs)
    assert bool(ours) == bool(theirs)
    assert [page in ours for page in PAGES] == [page in theirs for page in PAGES]
    assert (ours.first(-1), ours.last(-1)) == (min(theirs, default=-1), max(theirs, default=-1))
    # Equality compares runs, so they have to be maximal.
    assert [start for start, _ in ours.runs()] == sorted(theirs - {page + 1 for page in theirs})


@given(twins(), twins())
def test_operations_agree(left, right):
    (ours, theirs), (our_other, their_other) = left, right
    assert_same(ours, theirs)
    assert_same(ours | our_other, theirs | their_other)
    assert_same(ours - our_other, theirs - their_other)
    assert_same(ours & our_other, theirs & their_other)
    assert (ours <= our_other) == (theirs <= their_other)
    assert (ours == our_other) == (theirs == their_other)
    rejoined = (ours - our_other) | (ours & our_other)
    assert (rejoined, hash(rejoined)) == (ours, hash(ours))


def test_a_huge_set_is_cheap():
    pages = span(0, 2**63) - span(5, 6)
    assert list(pages.runs()) == [(0, 5), (6, 2**63)]
    assert repr(pages & span(3, 7)) == "3-4, 6"
