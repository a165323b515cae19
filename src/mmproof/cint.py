"""C integer arithmetic on x86-64.

Policies compute with Python's unbounded integers and call these where the C wraps or truncates.
"""

from typing import Annotated, NamedTuple

ULONG_MAX = 2**64 - 1
UINT_MAX = 2**32 - 1
INT_MAX = 2**31 - 1


class Range(NamedTuple):
    """The values of an annotated integer, both ends included."""

    low: int
    high: int


U64 = Annotated[int, Range(0, ULONG_MAX)]
U32 = Annotated[int, Range(0, UINT_MAX)]


def u64(value: int) -> int:
    """Wrap as `unsigned long` does."""
    return value & ULONG_MAX


def roundup_pow_of_two(value: int) -> int:
    """The least power of two not below `value`. The C is defined from 1 to 2^63 only."""
    return u64(1 << (value - 1).bit_length())


def i32(value: int) -> int:
    """Wrap as `int` does in the kernel, which is built with defined signed overflow."""
    return ((value + 2**31) & UINT_MAX) - 2**31


def divide(dividend: int, divisor: int) -> int:
    """C's `/`, which rounds toward zero where Python's `//` rounds down."""
    quotient = abs(dividend) // abs(divisor)
    return quotient if (dividend < 0) == (divisor < 0) else -quotient


def u32(value: int) -> int:
    """Wrap as `unsigned int` does. The usual case is spelled out to spare the solver a division."""
    return value if 0 <= value <= UINT_MAX else value & UINT_MAX


def i64(value: int) -> int:
    """Wrap as `long` does."""
    return ((value + 2**63) & ULONG_MAX) - 2**63


def fls(value: int) -> int:
    """The position of the highest set bit of an unsigned value, counted from 1. For 0 it is 0."""
    return value.bit_length()


def ffs(value: int) -> int:
    """The position of the lowest set bit, counted from 1. For 0 it is 0. `__ffs` is one less."""
    return (value & -value).bit_length()


def hweight(value: int) -> int:
    """How many bits of an unsigned value are set."""
    return value.bit_count()


def ilog2(value: int) -> int:
    """The logarithm to base two, rounded down. For 0 it is -1, as the C gives at run time."""
    return fls(value) - 1


def order_base_2(value: int) -> int:
    """The logarithm to base two, rounded up. For 0 it is 0."""
    return fls(max(value - 1, 0))


def is_power_of_2(value: int) -> bool:
    return value != 0 and value == value & -value


def rounddown_pow_of_two(value: int) -> int:
    """The greatest power of two not above `value`. For 0 the C is undefined, and this raises."""
    return 1 << ilog2(value)


def round_down(value: int, unit: int) -> int:
    """To a multiple of `unit`, which is a power of two. `ALIGN_DOWN` is the same."""
    return value & ~(unit - 1)


def round_up(value: int, unit: int) -> int:
    """To a multiple of `unit`, which is a power of two. `ALIGN` is the same. It does not wrap."""
    return round_down(value + unit - 1, unit)
