"""The ranges of a state that holds a user's own named tuple.

A field that the base has too is first given the base's range, and a plain `int` that of a C word.
These are guesses. The induction proves that the state keeps to them, or moves on to a wider one.
"""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple, get_args, get_type_hints

from mmproof.cint import ULONG_MAX
from mmproof.claims.domains import Domain, NoDomainError, Record, Scalar, domain_of
from mmproof.claims.reach import is_shipped
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.places import place_of_field

_WORDS = (Scalar(0, ULONG_MAX), Scalar(-ULONG_MAX, ULONG_MAX))

Field = tuple[type, str]


class Number(NamedTuple):
    """What a state holds in a field of a user's class."""

    field: Field
    domain: Scalar
    value: Any


class StateRanges:
    def __init__(self, initial: Any, inherited: Domain | None) -> None:
        """`inherited` is the domain of the same state under the base version."""
        self._initial, self._inherited = initial, inherited
        self._guesses: dict[Field, list[Scalar]] = {}

    def domain(self) -> Domain:
        try:
            return self._domain(type(self._initial), self._initial, self._inherited)
        except NoDomainError as error:
            raise Unsupported(f"in the state, {error}") from None

    def is_guessed(self, field: Field) -> bool:
        """Whether there is a wider range to fall back on."""
        return len(self._guesses.get(field, ())) > 1

    def widen(self, field: Field) -> None:
        del self._guesses[field][0]

    def _domain(self, annotation: Any, value: Any, inherited: Domain | None) -> Domain:
        if not holds_users_class(value):
            return domain_of(annotation, value)
        kind = type(value)
        if hasattr(kind, "_fields"):
            hints = get_type_hints(kind, include_extras=True)
            annotations = {name: hints.get(name, int) for name in kind._fields}
        else:
            given = [each for each in get_args(annotation) if each is not Ellipsis] or [Any]
            annotations = dict(zip(map(str, range(len(value))), cycle(given)))
        known = dict(inherited.fields) if isinstance(inherited, Record) else {}
        fields = (
            (name, self._field((kind, name), hint, part, known.get(name)))
            for (name, hint), part in zip(annotations.items(), value, strict=True)
        )
        return Record(kind, tuple(fields))

    def _field(self, field: Field, annotation: Any, value: Any, inherited: Domain | None) -> Domain:
        if not _is_users(field[0]) or holds_users_class(value):
            return self._domain(annotation, value, inherited)
        if field not in self._guesses:
            declared = _WORDS[-1] if annotation is int else _declared(field, annotation, value)
            if not isinstance(declared, Scalar):
                return declared
            narrower = [inherited, _WORDS[0]] if annotation is int else [inherited]
            guesses = [it for it in narrower if isinstance(it, Scalar) and _is_within(it, declared)]
            self._guesses[field] = list(dict.fromkeys([*guesses, declared]))
        return self._guesses[field][0]


def _declared(field: Field, annotation: Any, value: Any) -> Domain:
    try:
        return domain_of(annotation, value)
    except NoDomainError:
        raise Unsupported(
            f"{place_of_field(*field)}: the solver cannot range over {field[1]} (write `bool`, "
            "`U32` from mmproof.cint, `Annotated[int, Range(low, high)]`, or a tuple of those)"
        ) from None


def escape_of(field: Field) -> str:
    return (
        f"{place_of_field(*field)}: the state may leave its declared ranges in {field[1]} "
        "(wrap what is stored there with u32() or u64(), cap it with min(), or widen its range)"
    )


def _is_within(guess: Scalar, declared: Scalar) -> bool:
    return declared.low <= guess.low <= guess.high <= declared.high


def _is_users(kind: type) -> bool:
    return hasattr(kind, "_fields") and not is_shipped(kind)


def holds_users_class(value: Any) -> bool:
    return isinstance(value, tuple) and (
        _is_users(type(value)) or any(map(holds_users_class, value))
    )


def users_numbers(domain: Domain, value: Any) -> Iterator[Number]:
    if isinstance(domain, Record) and type(value) is domain.kind:
        for (name, inner), part in zip(domain.fields, value, strict=False):
            if _is_users(domain.kind) and isinstance(inner, Scalar):
                yield Number((domain.kind, name), inner, part)
            yield from users_numbers(inner, part)
