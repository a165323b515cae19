from itertools import product

from mmproof.machine.memo import Memo


def test_an_answer_is_found_again():
    memo = Memo()
    memo.find(1, 2, 3).value = "yes"
    assert memo.find(1, 2, 3).value == "yes"


def test_questions_that_share_a_slot_do_not_share_an_answer():
    memo = Memo()
    for place, far in product(range(5), (2**40, -(2**40))):
        memo.find(0, 0, 0, 0, 0).value = "zero"
        assert memo.find(*[far * (each == place) for each in range(5)]).value is None
