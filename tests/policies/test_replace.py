from itertools import combinations
from typing import NamedTuple

import pytest

from mmproof.policies.readahead.filemap import RaState
from mmproof.policies.readahead.interface import Batch, Request
from mmproof.policies.replace import quick_replace


@pytest.mark.parametrize("record", [RaState, Request, Batch])
def test_any_fields_are_replaced_and_the_others_kept(record):
    old = record(*range(1, len(record._fields) + 1))
    for count in range(len(record._fields) + 1):
        for names in combinations(record._fields, count):
            changes = dict.fromkeys(names)
            new = old._replace(**changes)
            assert type(new) is record
            assert new._asdict() == old._asdict() | changes


def test_an_unknown_field_is_refused():
    with pytest.raises(TypeError, match="sizes"):
        RaState(1)._replace(sizes=2)


def test_a_users_tuple_is_refused():
    class Mine(NamedTuple):
        size: int

    with pytest.raises(TypeError, match="mmproof's own"):
        quick_replace(Mine)
