import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmproof.errors import InputError
from mmproof.machine.operations import Read, Touch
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


@settings(max_examples=25, derandomize=True, database=None, deadline=None)
@given(st.integers(1, 9), st.integers(0, 30))
def test_streams_read_every_page_once(streams, more):
    workload = parse_pattern(f"interleaved:streams={streams}", (streams + more) * 4096)
    assert sorted(pages(workload)) == list(range(streams + more))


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
    ],
)
def test_bad_specs_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        parse_pattern(spec)
