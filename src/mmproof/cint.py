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
