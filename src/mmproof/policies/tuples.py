"""Indexing for code that the solver runs, where an index may be a symbolic value."""

from typing import TypeVar

Item = TypeVar("Item")


def item(items: tuple[Item, ...], index: int) -> Item:
    """`items[index]`, for an index that is not negative."""
    for position, candidate in enumerate(items):
        if position == index:
            return candidate
    raise IndexError("index out of range")


def with_item(items: tuple[Item, ...], index: int, new: Item) -> tuple[Item, ...]:
    """A copy of `items` with `new` at `index`."""
    for position in range(len(items)):
        if position == index:
            return (*items[:position], new, *items[position + 1 :])
    raise IndexError("index out of range")
