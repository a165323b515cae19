"""Remembered answers to pure decisions."""

from collections.abc import Callable
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Memo(dict[Key, Value]):
    """Flags take few values, so pages share the answers to decisions about them."""

    def __init__(self, decide: Callable[[Key], Value]) -> None:
        self._decide = decide

    def __missing__(self, key: Key) -> Value:
        value = self[key] = self._decide(key)
        return value
