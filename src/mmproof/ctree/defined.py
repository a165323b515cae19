"""What translated code calls where C's behaviour can be undefined. Each raises if it is."""

from mmproof.cint import divide


def require(is_defined: int, otherwise: str) -> None:
    if not is_defined:
        raise ValueError(otherwise)


def shift_count(count: int, bits: int) -> int:
    require(0 <= count < bits, "undefined behaviour: a shift by more than the type has bits")
    return max(min(count, bits - 1), 0)  # This shows the solver's intervals the same.


def clamp(value: int, low: int, high: int) -> int:
    """The kernel's, which differs from a `min` of a `max` if the bounds are crossed."""
    return high if value >= high else max(value, low)


def quotient(dividend: int, divisor: int, bits: int) -> int:
    result = divide(dividend, divisor)
    require(result < 1 << bits - 1, "undefined behaviour: a division overflows")
    return result


def remainder(dividend: int, divisor: int, bits: int) -> int:
    return dividend - quotient(dividend, divisor, bits) * divisor
