"""What is printed as assumed is read from the code that assumes."""

from functools import partial
from typing import NamedTuple

import pytest

import mmproof
from mmproof import always, assume, claim, eventually
from mmproof.claims.model import Model, Outcome, action
from mmproof.engines.z3.subset import violations

LIMIT = 1000


def is_small(number):
    assume(number < LIMIT, f"It is below {LIMIT:,}.")
    return is_small(number - 1) if number else True


class Pair(NamedTuple):
    left: int

    def checked(self):
        assume(self.left != 3)


HELPERS = (partial(is_small),)


def bare(policy, number):
    assume(number > 0)


def through_a_helper(policy, number):
    assume(number > 0, sentence="It is positive.")
    return is_small(number) and is_small(number + 1)


def through_the_package(policy, number):
    mmproof.assume(number > 1)


def through_a_table(policy, number):
    return HELPERS[0](number)


def through_a_method(policy, pair):
    return pair.checked()


def worded_with_a_variable(policy, LIMIT):  # noqa: N803
    assume(LIMIT > 2, f"It is {LIMIT}.")


def under_another_name(policy, number):
    suppose = assume
    suppose(number > 0)


@pytest.mark.parametrize(
    ("function", "printed"),
    [
        (bare, "`number > 0`."),
        (through_a_helper, "It is positive. It is below 1,000."),
        (through_the_package, "`number > 1`."),
        (through_a_table, "It is below 1,000."),
        (through_a_method, "`self.left != 3`."),
        (worded_with_a_variable, "`LIMIT > 2`."),
        (under_another_name, "Whatever under_another_name hands to `assume`."),
        (lambda policy, number: assume(number > 5), "`number > 5`."),
    ],
)
def test_no_assumption_is_hidden(function, printed):
    assert claim("mine.it")(function).assumptions == printed


def test_a_remark_hides_no_assumption():
    assert claim("mine.it", assumes="Little.")(bare).assumptions == "Little. `number > 0`."


def test_a_function_without_source_says_so():
    names = {"assume": assume}
    exec("def typed(policy, number): assume(number)", names)
    assert "cannot be read" in claim("mine.it")(names["typed"]).assumptions


class Counter(Model):
    """A counter."""

    def initial(self):
        return self.first()

    def first(self):
        assume(self.settings.top > 0)

    @action
    def add(self, state, amount):
        assume(state < self.settings.top)
        assume(amount < 3, "It goes up by less than 3.")
        return Outcome(state + amount)


class EvenCounter(Counter):
    """An even counter."""

    def first(self):
        assume(self.settings.top % 2 == 0, "Its top is even.")
        return super().first()


def test_a_model_tells_its_assumptions_but_not_when_an_action_is_enabled():
    assert always("mine.it", EvenCounter)(bare).assumptions == (
        "An even counter. Its top is even. `self.settings.top > 0`. It goes up by less than 3."
        " `number > 0`."
    )


def test_fairness_is_an_assumption():
    def adds(step):
        """It keeps counting."""

    def rests(step):
        pass

    waits = eventually("mine.it", Counter, fair=(adds, rests))(bare)
    assert (
        waits.own_assumptions == "It keeps counting. `rests` holds again and again. `number > 0`."
    )


@pytest.mark.parametrize(
    ("call", "is_allowed"),
    [
        ('assume(size < LIMIT, f"It is below {LIMIT:,}.")', True),
        ('assume(size < LIMIT, f"It is {size}.")', False),
        ('assume(f"{LIMIT}", "It is.")', False),
        ('other(size, f"{LIMIT}")', False),
    ],
)
def test_the_solver_takes_a_sentence_of_constants_only(call, is_allowed):
    found = list(violations(f"def it(size):\n    {call}\n", (), has_state=False))
    assert (not found) == is_allowed
