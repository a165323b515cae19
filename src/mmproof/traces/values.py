"""Settings and arguments as JSON, led by their domains."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from mmproof.claims.domains import Domain, NoDomainError, Parameter, Record, Scalar
from mmproof.traces.document import Node


def encode(parameters: Sequence[Parameter], values: Sequence[Any]) -> dict[str, Any]:
    """Defaults are written too, so that a kept trace does not change when one of them does."""
    pairs = zip(parameters, values, strict=True)
    return {parameter.name: _encoded(parameter.domain, value) for parameter, value in pairs}


def decode(parameters: Sequence[Parameter], node: Node, name: str) -> tuple[Any, ...]:
    """A value for each parameter, from an object that may leave out those with defaults."""
    required = [each.name for each in parameters if each.default is None]
    given = node.members(name, [each.name for each in parameters], required)
    return tuple(
        _decoded(each.domain, given[each.name], each.name) if each.name in given else each.default
        for each in parameters
    )


def _fields(record: Record) -> list[Parameter]:
    defaults = getattr(record.kind, "_field_defaults", {})
    return [Parameter(name, domain, defaults.get(name)) for name, domain in record.fields]


def _encoded(domain: Domain, value: Any) -> Any:
    if isinstance(domain, Scalar):
        member = domain.kind(value)
        return member.name if isinstance(member, IntEnum) else member
    if isinstance(domain, Record):
        fields = encode(_fields(domain), value)
        return list(fields.values()) if domain.kind is tuple else fields
    raise NoDomainError("only a state can hold a set of pages")


def _decoded(domain: Domain, node: Node, name: str) -> Any:
    if isinstance(domain, Scalar):
        if issubclass(domain.kind, IntEnum):
            return domain.kind[node.choice(name, domain.kind.__members__)]
        if domain.kind is bool:
            return node.flag(name)
        return node.integer(name, domain.low, domain.high)
    if not isinstance(domain, Record):
        raise NoDomainError("only a state can hold a set of pages")
    if domain.kind is not tuple:
        return domain.build(decode(_fields(domain), node, name))
    items = node.items(name)
    if len(items) != len(domain.fields):
        raise node.error(f"{name} must have {len(domain.fields)} items, not {len(items)}")
    return tuple(
        _decoded(field, item, f"{name}[{index}]")
        for (index, field), item in zip(domain.fields, items, strict=True)
    )
