"""Leaving remainders unexplained may lose a proof, and must never make one."""

from mmproof.engines.job import Options
from mmproof.engines.z3.arithmetic import add, equal, modulo
from mmproof.engines.z3.relaxed import RelaxedScript
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.terms import all_of, any_of, constant, negation, variable

X, Y = variable("x", 0, 2**50), variable("y", 0, 2**50)
UNITS = [constant(2 << shift) for shift in range(12)]


def is_ruled_out(formula):
    assert RelaxedScript(formula).dividends
    return Solver(Options(timeout=600), "test").rules_out_relaxed(formula, "test")


def differ(first, second):
    return any_of(*(negation(equal(modulo(first, it), modulo(second, it))) for it in UNITS))


def test_equal_values_leave_equal_remainders():
    assert is_ruled_out(all_of(equal(X, Y), differ(X, Y)))


def test_what_can_happen_is_not_ruled_out():
    assert not is_ruled_out(differ(X, Y))
    assert not is_ruled_out(all_of(*(equal(modulo(X, it), constant(it.low - 1)) for it in UNITS)))


def test_what_needs_the_arithmetic_is_left_open():
    assert not is_ruled_out(differ(X, add(X, UNITS[-1])))
