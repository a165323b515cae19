import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmproof.errors import InputError
from mmproof.machine.operations import MapAnonymous, Read, Touch
from mmproof.workloads.patterns import is_pattern, parse_pattern


def pages(workload):
    reads = [each.offset // 4096 for each in workload if type(each) is Read]
    return reads or [each.page for each in workload if type(each) is Touch]


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("sequential:size=12K", [0, 1, 2]),
        ("Sequential: size=8KiB, count=5", [0, 1, 0, 1, 0]),
        ("sequential:size=9000,request=8K,via=mmap", [0, 1, 2]),
        ("backward:size=12K,mmap", [2, 1, 0]),
        ("strided:size=40K", [0, 4, 8]),
        ("strided:size=24K,stride=12K,request=8K,mmap", [0, 1, 3, 4]),
        ("interleaved:size=20K", [0, 3, 1, 4, 2]),
    ],
)
def test_order_of_pages(spec, expected):
    assert is_pattern(spec)
    assert pages(parse_pattern(spec)) == expected


@settings(max_examples=25, database=None, deadline=None)
@given(st.integers(1, 9), st.integers(0, 30))
def test_streams_read_every_page_once(streams, more):
    workload = parse_pattern(f"interleaved:streams={streams}", (streams + more) * 4096)
    assert sorted(pages(workload)) == list(range(streams + more))


def test_anonymous_memory_alone_opens_no_file():
    workload = parse_pattern("backward:size=8K,via=anon")
    assert [type(each) for each in workload] == [MapAnonymous, Touch, Touch]
    assert pages(workload) == [1, 0]
    assert [file.is_anonymous for file in workload.summary().files] == [True]


@pytest.mark.parametrize(
    ("share", "later"), [("", 12), (",share=0", 0), (",share=25%", 4), (",share=75%", 36)]
)
def test_an_area_beside_a_file_is_filled_and_then_gets_its_share(share, later):
    workload = parse_pattern(f"random:count=12,anon=9K{share}")
    touched = [each.page for each in workload if type(each) is Touch]
    assert (touched[:3], len(touched), max(touched)) == ([0, 1, 2], 3 + later, 2)
    assert pages(workload) == pages(parse_pattern("random:count=12"))
    assert [file.is_anonymous for file in workload.summary().files] == [False, True]


def test_the_seed_decides():
    workload = parse_pattern("random:size=1T,count=9")
    assert pages(workload) == pages(pickle.loads(pickle.dumps(workload)))
    assert pages(workload) != pages(parse_pattern("random:size=1T,count=9,seed=1"))
    assert workload.summary().files[0].size == 2**40


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("sequental", "did you mean 'sequential'"),
        ("random:sise=1", "did you mean 'size'"),
        ("random:size=0", "above 0"),
        ("random:size=1e3", "not a size"),
        ("random:stride=4K", "belongs to"),
        ("sequential:size=1T", "limit"),
        ("interleaved:size=4K", "streams fit"),
        ("random:via=x", "neither"),
        ("random:share=10%", "needs an anonymous area"),
        ("random:anon=1M,share=100%", "0% to 99%"),
        ("random:anon=1M,share=0.5", "0% to 99%"),
        ("random:anon=1M,share=1", "0% to 99%"),
        ("random:anon=1T", "limit"),
    ],
)
def test_bad_specs_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        parse_pattern(spec)
