"""Values drawn through Hypothesis, and aimed at the places where integer code changes course."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from hypothesis import strategies
from hypothesis.strategies import DrawFn, SearchStrategy

from mmproof.claims.domains import Domain, Scalar, build

Option = TypeVar("Option")

# Hypothesis draws evenly from a short range only, so a long one is drawn digit by digit.
_RADIX = 96
_FEW = 16
_NUDGES = (0, 0, -1, 1)
_SHIFTS = (0, 0, 0, 1, 2, 3, 4, 5, 6)


@cache
def _digits(count: int) -> SearchStrategy[int]:
    return strategies.integers(0, count - 1)


class DrawnDice:
    """The `Dice` of one test case. It remembers its numbers, to offer others related to them."""

    def __init__(self, draw: Callable[[SearchStrategy[int]], int]) -> None:
        self._draw = draw
        self._earlier: list[int] = []

    def choose(self, options: Sequence[Option]) -> Option:
        return options[self.between(0, len(options) - 1)]

    def between(self, low: int, high: int) -> int:
        count = high - low + 1
        if count < 1:
            raise ValueError("there is nothing to choose from")
        if count <= _RADIX:
            return low + self._draw(_digits(count)) if count > 1 else low
        leading = self.between(0, (count - 1) // _RADIX)
        return low + (leading * _RADIX + self._draw(_digits(_RADIX))) % count

    def any_of(self, domain: Domain) -> Any:
        return build(domain, self._scalar)

    def _scalar(self, scalar: Scalar) -> int:
        count = scalar.high - scalar.low + 1
        if count <= _FEW:
            return self.between(scalar.low, scalar.high)
        aims = [self._small, self._small, self._edge, self._power_of_two, self._any_magnitude]
        aim = self.choose(aims + [self._related] * 4 if self._earlier else aims)
        value = scalar.low + (aim(scalar) - scalar.low) % count
        self._earlier.append(value)
        return value

    def _small(self, scalar: Scalar) -> int:
        nearest_zero = min(max(scalar.low, 0), scalar.high)
        return self._signed(scalar, nearest_zero + self.between(0, self.choose((8, 70))))

    def _edge(self, scalar: Scalar) -> int:
        return self.choose((scalar.low, scalar.high, scalar.low + 1, scalar.high - 1))

    def _power_of_two(self, scalar: Scalar) -> int:
        top = _bits(scalar)
        # Doubling wraps at the top few bits, and half-width arithmetic in the middle.
        exponent = self.choose((self.between(0, top),) * 3 + (top - 1, top - 2, top // 2))
        return self._signed(scalar, (1 << exponent) + self.choose(_NUDGES))

    def _any_magnitude(self, scalar: Scalar) -> int:
        return self._signed(scalar, self.between(0, (1 << self.between(1, _bits(scalar))) - 1))

    def _related(self, scalar: Scalar) -> int:
        """Next to an earlier number, or to a small multiple or fraction of it."""
        other, shift = self.choose(self._earlier[-_FEW:]), self.choose(_SHIFTS)
        return self.choose((other << shift, other >> shift)) + self.choose(_NUDGES)

    def _signed(self, scalar: Scalar, magnitude: int) -> int:
        return self.choose((magnitude, -magnitude)) if scalar.low < 0 else magnitude


def _bits(scalar: Scalar) -> int:
    return max(abs(scalar.low), abs(scalar.high)).bit_length()


@strategies.composite
def values_of(draw: DrawFn, domains: Sequence[Domain]) -> tuple[Any, ...]:
    """A value from each domain."""
    dice = DrawnDice(draw)
    return tuple(dice.any_of(domain) for domain in domains)
