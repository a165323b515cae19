"""The symbolic integer. It means exactly what Python's does, or it refuses."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NoReturn

from mmproof.engines.z3 import arithmetic, bits
from mmproof.engines.z3.arithmetic import ONE, ZERO, at_most, equal, subtract
from mmproof.engines.z3.branching import Refused, decide
from mmproof.engines.z3.terms import (
    FALSE,
    TRUE,
    Sort,
    Term,
    all_of,
    any_of,
    choice,
    constant,
    negation,
)

Operator = Callable[[Term, Term], Term]

_HIGHEST_POWER = 8


class Opaque:
    """Holds a term, and refuses every way of looking inside that could hide a branch."""

    __slots__ = ("_term",)

    def __init__(self, term: Term) -> None:
        self._term = term

    def _truth(self) -> Term:
        raise NotImplementedError

    def __bool__(self) -> bool:
        return decide(self._truth())

    def __hash__(self) -> NoReturn:
        raise Refused("a symbolic value cannot be a key (write `if` and `elif`)")

    def __index__(self) -> NoReturn:
        raise Refused(
            "a symbolic value cannot be an index, a count or the argument of int() (write "
            "`item(items, index)` from mmproof.policies.tuples, `for`, or `1 if flag else 0`)"
        )

    def __repr__(self, *_: object) -> NoReturn:
        raise Refused("a symbolic value cannot be made into text (keep it a number)")

    __str__ = __format__ = __repr__

    def __getattr__(self, name: str) -> NoReturn:
        raise Refused(
            f"a symbolic value has no attribute {name!r} (write it with operators, bit_length(), "
            "bit_count() or the functions of mmproof.cint)"
        )


def term_in(value: Opaque) -> Term:
    return value._term


def lift(term: Term) -> Any:
    """The Python value of a term: a plain one if it is constant."""
    if not term.is_constant:
        return Symbolic(term)
    return term is TRUE if term.sort is Sort.BOOLEAN else term.low


def is_number(value: object) -> bool:
    return type(value) is Symbolic or issubclass(type(value), int)


def is_boolean(value: Any) -> bool:
    return value._term.sort is Sort.BOOLEAN if type(value) is Symbolic else type(value) is bool


def integer(value: Any) -> Term:
    """A number as an integer term. True is 1, as in Python."""
    if not is_number(value):
        raise Refused(f"a symbolic number cannot be combined with a {type(value).__name__}")
    if type(value) is not Symbolic:
        return constant(int(value))
    return choice(value._term, ONE, ZERO) if is_boolean(value) else value._term


def truth(value: Any) -> Term:
    """What `if value` would test."""
    if isinstance(value, Opaque):
        return value._truth()
    return TRUE if value else FALSE


def _both_ways(operator: Operator, logical: Operator | None = None) -> tuple[Any, Any]:
    """A method and its reflection. `logical` serves when both operands are Booleans."""

    def method(left: Any, right: Any) -> Any:
        if logical and is_boolean(left) and is_boolean(right):
            return lift(logical(truth(left), truth(right)))
        return lift(operator(integer(left), integer(right)))

    return method, lambda right, left: method(left, right)


def _dividing(operator: Operator) -> Operator:
    def checked(dividend: Term, divisor: Term) -> Term:
        if decide(equal(divisor, ZERO)):
            raise ZeroDivisionError
        return operator(dividend, divisor)

    return checked


def _shift_right(term: Term, amount: Term) -> Term:
    if not decide(at_most(ZERO, amount)):
        raise ValueError("negative shift count")
    return bits.shift_right(term, amount)


def _shift_left(term: Term, amount: Term) -> Term:
    if not decide(at_most(ZERO, amount)):
        raise ValueError("negative shift count")
    if not decide(at_most(amount, constant(bits.LONGEST_SHIFT))):
        limit = f"the limit of {bits.LONGEST_SHIFT} bits"
        raise Refused(f"a shift may exceed {limit} (write `x << min(n, 64)`)")
    return bits.shift_left(term, amount)


def _power(base: Term, exponent: Term) -> Term:
    if base is constant(2) and decide(at_most(ZERO, exponent)):
        return _shift_left(ONE, exponent)
    if not exponent.is_constant or not 0 <= exponent.low <= _HIGHEST_POWER:
        raise Refused(f"only 2 ** n and x ** 0 to x ** {_HIGHEST_POWER} are supported")
    return reduce(arithmetic.multiply, [base] * exponent.low, ONE)


def _true_divide(dividend: Term, divisor: Term) -> NoReturn:
    raise Refused("/ gives a float; use //")


def _differs(left: Term, right: Term) -> Term:
    return choice(left, negation(right), right)


class Symbolic(Opaque):
    """An `int` or a `bool` whose value is not known. Testing it forks the run."""

    __slots__ = ()

    def _truth(self) -> Term:
        return self._term if is_boolean(self) else negation(equal(self._term, ZERO))

    def __eq__(self, other: object) -> Any:
        if other is None or isinstance(other, str | tuple | list):
            return False
        if is_boolean(self) and is_boolean(other):
            return lift(negation(_differs(self._term, truth(other))))
        return lift(equal(integer(self), integer(other)))

    def __ne__(self, other: object) -> Any:
        return lift(negation(truth(self == other)))

    __hash__ = Opaque.__hash__
    __le__, __ge__ = _both_ways(at_most)
    __gt__, __lt__ = _both_ways(lambda left, right: negation(at_most(left, right)))
    __add__, __radd__ = _both_ways(arithmetic.add)
    __sub__, __rsub__ = _both_ways(subtract)
    __mul__, __rmul__ = _both_ways(arithmetic.multiply)
    __floordiv__, __rfloordiv__ = _both_ways(_dividing(arithmetic.floor_divide))
    __mod__, __rmod__ = _both_ways(_dividing(arithmetic.modulo))
    __truediv__, __rtruediv__ = _both_ways(_true_divide)
    __pow__, __rpow__ = _both_ways(_power)
    __lshift__, __rlshift__ = _both_ways(_shift_left)
    __rshift__, __rrshift__ = _both_ways(_shift_right)
    __and__, __rand__ = _both_ways(bits.bit_and, all_of)
    __or__, __ror__ = _both_ways(bits.bit_or, any_of)
    __xor__, __rxor__ = _both_ways(bits.bit_xor, _differs)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __neg__(self) -> Any:
        return lift(subtract(ZERO, integer(self)))

    def __pos__(self) -> Any:
        return lift(integer(self))

    def __invert__(self) -> Any:
        return lift(subtract(constant(-1), integer(self)))

    def __abs__(self) -> Any:
        return lift(arithmetic.absolute(integer(self)))

    def bit_length(self) -> Any:
        return lift(bits.bit_length(integer(self)))

    def bit_count(self) -> Any:
        return lift(bits.bit_count(integer(self)))
