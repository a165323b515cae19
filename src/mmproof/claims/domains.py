"""The values that an annotation allows: what engines draw from and traces are checked against."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from itertools import product
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from mmproof.cint import Range
from mmproof.claims.model import AnyModel
from mmproof.errors import claim_error
from mmproof.machine.pageset import PageSet

T = TypeVar("T")


class NoDomainError(TypeError):
    """An annotation does not say which values it allows."""


class _BadRangeError(NoDomainError):
    """A range that holds no value, or that would be passed over."""


@dataclass(frozen=True)
class Scalar:
    """Integers, booleans or the members of an `IntEnum`, from `low` to `high` inclusive."""

    low: int
    high: int
    kind: type[int] = int


@dataclass(frozen=True)
class Record:
    """A named tuple, or a plain tuple of fixed length whose fields are named by position."""

    kind: type[tuple[Any, ...]]
    fields: tuple[tuple[str, "Domain"], ...]

    def build(self, values: Iterable[Any]) -> Any:
        return tuple.__new__(self.kind, values)


@dataclass(frozen=True)
class Pages:
    """Sets of 64-bit page numbers. Only a state can hold one."""


Domain = Scalar | Record | Pages


class Parameter(NamedTuple):
    name: str
    domain: Domain
    default: Any
    """None if the parameter is required."""


def domain_of(annotation: Any, example: Any = None) -> Domain:
    """What `annotation` allows. For a tuple, `example` settles the length and the class."""
    if annotation is bool:
        return Scalar(0, 1, bool)
    if annotation is PageSet:
        return Pages()
    if get_origin(annotation) is Annotated:
        # Python flattens nested annotations, and the outermost comes last.
        for note in reversed(get_args(annotation)[1:]):
            if isinstance(note, tuple | list | range):
                return _scalar(get_args(annotation)[0], note)
    if isinstance(annotation, type) and issubclass(annotation, IntEnum):
        return _members(annotation)
    kind = type(example) if hasattr(example, "_fields") else annotation
    if hasattr(kind, "_fields"):
        with _declared_by(kind):
            return _record(kind, get_type_hints(kind, include_extras=True), example)
    if get_origin(annotation) is tuple:
        return _row(get_args(annotation), example)
    raise NoDomainError(f"{annotation!r} has no range; annotate it as in mmproof.cint.U64")


def _scalar(kind: Any, note: Sequence[Any]) -> Scalar:
    if get_origin(kind) is tuple or hasattr(kind, "_fields"):
        raise _BadRangeError("a range on a whole tuple; give one to each of its numbers")
    if not isinstance(note, Range):
        raise _BadRangeError(f"{note!r} for a range; write Range(low, high)")
    written = f"Range({note.low!r}, {note.high!r})"
    if not all(isinstance(end, int) for end in note):
        raise _BadRangeError(f"{written}, whose ends are not both integers")
    if note.low > note.high:
        raise _BadRangeError(f"{written}, which is empty; the lower end comes first")
    return Scalar(note.low, note.high)


@contextmanager
def _declared_by(definition: Any) -> Iterator[None]:
    try:
        yield
    except _BadRangeError as error:
        raise claim_error(definition, f"has {error}") from None


def _members(kind: type[IntEnum]) -> Scalar:
    if sorted(kind) != list(range(min(kind), max(kind) + 1)):
        raise NoDomainError(f"the values of {kind.__name__} are not consecutive")
    return Scalar(min(kind).value, max(kind).value, kind)


def _row(annotations: Sequence[Any], example: Any) -> Record:
    if Ellipsis in annotations:
        if example is None:
            raise NoDomainError("a tuple of arguments needs a fixed length")
        annotations = [annotations[0]] * len(example)
    return _record(tuple, {str(index): each for index, each in enumerate(annotations)}, example)


def _record(kind: type[tuple[Any, ...]], annotations: dict[str, Any], example: Any) -> Record:
    examples = [None] * len(annotations) if example is None else example
    fields = zip(annotations.items(), examples, strict=True)
    return Record(kind, tuple((name, domain_of(hint, value)) for (name, hint), value in fields))


def _parameters(function: Callable[..., Any], skip: int) -> tuple[Parameter, ...]:
    hints = get_type_hints(function, include_extras=True)
    declared = list(inspect.signature(function).parameters.values())[skip:]
    for each in declared:
        if each.kind not in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            raise claim_error(function, f"must take {each.name} as one plain parameter, with no *")
    defaults = {each.name: each.default for each in declared if each.default is not each.empty}
    with _declared_by(function):
        return tuple(
            Parameter(each.name, domain_of(hints.get(each.name)), defaults.get(each.name))
            for each in declared
        )


@cache
def arguments_of(function: Callable[..., Any]) -> tuple[Parameter, ...]:
    """The parameters of a function claim, after the policy."""
    return _parameters(function, skip=1)


def _once_per_model(function: Callable[[type[AnyModel]], T]) -> Callable[[type[AnyModel]], T]:
    """`cache` with the signature kept: mypy takes the class of a frozen dataclass as unhashable."""
    cached: Callable[..., T] = cache(function)
    return cached


@_once_per_model
def settings_of(model: type[AnyModel]) -> tuple[Parameter, ...]:
    kind = model.settings_type
    hints = get_type_hints(kind, include_extras=True)
    with _declared_by(kind):
        return tuple(
            Parameter(name, domain_of(hints[name]), kind._field_defaults.get(name))
            for name in kind._fields
        )


@_once_per_model
def actions_of(model: type[AnyModel]) -> dict[str, tuple[Parameter, ...]]:
    """A model's actions in the order of their definition, each with its parameters."""
    names = dict.fromkeys(
        name
        for ancestor in reversed(model.__mro__)
        for name, member in vars(ancestor).items()
        if getattr(member, "is_action", False)
    )
    return {name: _parameters(getattr(model, name), skip=2) for name in names}


def build(domain: Domain, scalar: Callable[[Scalar], int]) -> Any:
    """A value of `domain` whose numbers are supplied, in order, by `scalar`."""
    if isinstance(domain, Scalar):
        return domain.kind(scalar(domain))
    if isinstance(domain, Record):
        return domain.build([build(field, scalar) for _, field in domain.fields])
    raise NoDomainError("only a state can hold a set of pages")


def every_value(domain: Domain) -> Iterator[Any]:
    """All values of a domain, which had better be small."""
    if isinstance(domain, Scalar):
        return map(domain.kind, range(domain.low, domain.high + 1))
    if isinstance(domain, Record):
        return map(domain.build, product(*(every_value(field) for _, field in domain.fields)))
    raise NoDomainError("only a state can hold a set of pages")
