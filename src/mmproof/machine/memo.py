"""What a policy has said about a few integers. It keeps no state, so it would say the same again.

Compiled, a look-up here makes no object, where a dictionary would need a tuple for its key.
"""

from typing import Any, Final, final

_LAST_SLOT: Final = 4095

new_tuple = tuple.__new__
"""Makes a named tuple, for a question to a policy, in a third of the time that its class takes."""


@final
class Answer:
    a: int
    b: int
    c: int
    d: int
    e: int
    value: Any
    """None until whoever has looked it up asks the policy, and fills it in."""

    def __init__(self, a: int, b: int, c: int, d: int, e: int) -> None:
        self.a, self.b, self.c, self.d, self.e = a, b, c, d, e
        self.value = None


@final
class Memo:
    """Of a fixed size: an answer lasts until another needs its slot."""

    _slots: list[Answer | None]

    def __init__(self) -> None:
        self._slots = [None] * (_LAST_SLOT + 1)

    def find(self, a: int, b: int, c: int = 0, d: int = 0, e: int = 0) -> Answer:
        slot: int = (a + 37 * b + 1021 * c + 331 * d + 1543 * e) & _LAST_SLOT
        it: Answer | None = self._slots[slot]
        if it is None or not (it.a == a and it.b == b and it.c == c and it.d == d and it.e == e):
            it = Answer(a, b, c, d, e)
            self._slots[slot] = it
        return it
