"""A scenario as JSON has it. tests/recordings/FORMAT.md defines the fields."""

from typing import Annotated, Any, Literal, Union

from msgspec import Meta, defstruct
from msgspec.structs import asdict

from mmproof.kernel.recording import (
    ANON,
    FILE,
    Count,
    Observation,
    Positive,
    Scenario,
    Step,
    fadvise_of,
)
from mmproof.machine import operations as ops
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

MAX_OPERATIONS = 100_000

_MapAdvice = Literal["NORMAL", "RANDOM", "SEQUENTIAL"]
_FileAdvice = Literal[_MapAdvice, "WILLNEED", "DONTNEED", "NOREUSE"]
_FIELDS: dict[str, list[Any]] = {
    "open": [("fd", Count)],
    "read": [("fd", Count), ("offset", Count), ("length", Count), ("dontcache", bool, False)],
    "write": [("fd", Count), ("offset", Count), ("length", Positive)],
    "fsync": [("fd", Count)],
    "fadvise": [("fd", Count), ("advice", _FileAdvice), ("offset", Count), ("length", Count)],
    "mmap": [
        ("fd", Count),
        ("map", Count),
        ("advice", _MapAdvice),
        ("exec", bool, False),
        ("hugepage", bool, False),
    ],
    "mmap_anon": [("map", Count)],
    "touch": [("map", Count), ("page", Count), ("count", Positive, 1)],
    "munmap": [("map", Count)],
    "reclaim": [("pages", Count)],
    "throttle": [("on", bool)],
}
"""By `op`: the name, the type and any default of each argument."""

_STEPS = {
    op: defstruct(op, fields, bases=(Observation,), tag_field="op", tag=op)
    for op, fields in _FIELDS.items()
}
_AnyStep: Any = Union[tuple(_STEPS.values())]  # noqa: UP007
_Steps: Any = Annotated[tuple[_AnyStep, ...], Meta(min_length=1, max_length=MAX_OPERATIONS)]
StoredScenario: Any = defstruct("Scenario", [("ops", _Steps)], bases=(Scenario,), kw_only=True)


def load(stored: Any) -> Scenario:
    steps = (
        Step(_operation(step), getattr(step, "count", 1), **_seen(step)) for step in stored.ops
    )
    fields: dict[str, Any] = asdict(stored) | {"ops": tuple(steps)}
    return Scenario(**fields)


def store(scenario: Scenario) -> Any:
    steps = map(_stored, scenario.ops)
    return StoredScenario(**asdict(scenario) | {"ops": tuple(steps)})


def _seen(step: Observation) -> dict[str, Any]:
    return {name: getattr(step, name) for name in Observation.__struct_fields__}


def _operation(step: Any) -> ops.Operation:
    match step.__struct_config__.tag:
        case "open":
            return ops.Open(step.fd, FILE)
        case "read":
            kind = ops.ReadDontCache if step.dontcache else ops.Read
            return kind(step.fd, step.offset, step.length)
        case "write":
            return ops.Write(step.fd, step.offset, step.length)
        case "fsync":
            return ops.Fsync(step.fd)
        case "fadvise":
            return _advice(step)
        case "throttle":
            return ops.Throttle(step.on)
        case "reclaim":
            return ops.Reclaim(step.pages)
    return _on_a_mapping(step)


def _on_a_mapping(step: Any) -> ops.Operation:
    match step.__struct_config__.tag:
        case "mmap":
            return ops.Mmap(step.map, step.fd, Advice[step.advice], step.exec, step.hugepage)
        case "mmap_anon":
            return ops.MapAnonymous(step.map, ANON)
        case "touch":
            return ops.Touch(step.map, step.page)
    return ops.Munmap(step.map)


def _advice(step: Any) -> ops.Operation:
    if step.advice == "WILLNEED":
        return ops.WillNeed(step.fd, step.offset, step.length)
    if step.advice == "DONTNEED":
        return ops.DontNeed(step.fd, step.offset, step.length)
    # Linux ignores the range of any other advice.
    if step.advice == "NOREUSE":
        return ops.NoReuse(step.fd)
    return ops.Advise(step.fd, Pattern[step.advice])


def _stored(step: Step) -> Any:
    seen = _seen(step)
    match op := step.operation:
        case ops.Open():
            return _STEPS["open"](op.fd, **seen)
        case ops.ReadDontCache():
            return _STEPS["read"](*op, dontcache=True, **seen)
        case ops.Advise() | ops.NoReuse() | ops.WillNeed() | ops.DontNeed():
            return _STEPS["fadvise"](*fadvise_of(op), **seen)
        case ops.Mmap():
            flags = op.executable, op.hugepage
            return _STEPS["mmap"](op.fd, op.mapping, op.advice.name, *flags, **seen)
        case ops.MapAnonymous():
            return _STEPS["mmap_anon"](op.mapping, **seen)
        case ops.Touch():
            return _STEPS["touch"](*op, step.count, **seen)
    return _STEPS[type(op).__name__.lower()](*op, **seen)
