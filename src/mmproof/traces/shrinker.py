"""The greedy search for a smaller failing case: fewer actions, plainer ones, then lower numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Generic, NamedTuple, TypeVar

Example = TypeVar("Example")


class Number(NamedTuple):
    value: int
    simplest: int


class Shrinker(ABC, Generic[Example]):
    """A subclass says how an example is taken apart, and whether a smaller one still fails."""

    def __init__(self, example: Example, budget: int) -> None:
        self.best = example
        self.budget = budget
        """`retry` spends it. A clock would not be repeatable."""

    @abstractmethod
    def retry(self, candidate: Example) -> Example | None:
        """As much of the candidate as is needed, or None unless it fails as the first did."""

    @abstractmethod
    def length(self, example: Example) -> int: ...

    @abstractmethod
    def without(self, example: Example, start: int, end: int) -> Example: ...

    @abstractmethod
    def plainer(self, example: Example, index: int) -> Example | None:
        """With a plainer form of one action, if it has one."""

    @abstractmethod
    def numbers(self, example: Example) -> list[Number]: ...

    @abstractmethod
    def with_numbers(self, example: Example, numbers: Iterator[int]) -> Example: ...

    def run(self) -> None:
        while True:
            before = self.best
            self._drop_actions()
            self._simplify_actions()
            self._lower_numbers()
            if self.best == before:
                return

    def _accepts(self, candidate: Example) -> bool:
        if self.budget <= 0 or (smaller := self.retry(candidate)) is None:
            return False
        self.best = smaller
        return True

    def _drop_actions(self) -> None:
        for count in (8, 4, 3, 2, 1):
            for start in reversed(range(self.length(self.best))):
                if start + count <= self.length(self.best):
                    self._accepts(self.without(self.best, start, start + count))

    def _simplify_actions(self) -> None:
        for index in reversed(range(self.length(self.best))):
            if index < self.length(self.best) and (plainer := self.plainer(self.best, index)):
                self._accepts(plainer)

    def _lower_numbers(self) -> None:
        """Lower each number alone, then together with those that it may be tied to."""
        for index in range(len(self.numbers(self.best))):
            self._lower(lambda values, index=index: [index])
            self._lower(lambda values, i=index: [j for j, v in enumerate(values) if v == values[i]])
            self._lower(lambda values, i=index: [j for j, v in enumerate(values) if v >= values[i]])
        numbers = enumerate(self.numbers(self.best))
        movable = [place for place, number in numbers if number.value > number.simplest]
        for pair in combinations(movable, 2):
            self._lower(lambda values, pair=pair: list(pair))

    def _lower(self, choose: Callable[..., list[int]]) -> None:
        """Take as much as possible, the same from each, off the numbers at the chosen places."""
        if self.budget <= 0:
            return
        base, numbers = self.best, self.numbers(self.best)
        values = [number.value for number in numbers]
        try:
            places = choose(values)
            room = min(values[place] - numbers[place].simplest for place in places)
        except IndexError:  # The example has become shorter since the places were counted.
            return

        def accepts(cut: int) -> bool:
            lowered = (value - cut * (place in places) for place, value in enumerate(values))
            return self._accepts(self.with_numbers(base, lowered))

        _largest_cut(room, accepts)


def _largest_cut(room: int, accepts: Callable[[int], bool]) -> None:
    # Failures are often not monotonic in a number, so the smallest values are tried one by one.
    if any(accepts(cut) for cut in range(room, max(room - 3, 0), -1)) or room <= 3:
        return
    taken = next((cut for cut in (room // 2, 1) if accepts(cut)), 0)
    refused = room - 2
    while taken and refused - taken > 1:
        middle = (taken + refused) // 2
        taken, refused = (middle, refused) if accepts(middle) else (taken, middle)
