"""A quicker `_replace`, for the named tuples that readahead copies at every step."""

from typing import Any, TypeVar

Record = TypeVar("Record", bound=type[tuple[Any, ...]])


def quick_replace(record: Record) -> Record:
    """Give a named tuple a `_replace` with a keyword for each field, as a dataclass's are made.

    The standard one takes three times as long. The solver trusts this one as it does that.
    """
    fields = vars(record)["_fields"]
    if not record.__module__.startswith("mmproof.") or not all(map(str.isidentifier, fields)):
        raise TypeError("only mmproof's own named tuples can have a quick _replace")
    keywords = ", ".join(f"{name}=_same" for name in fields)
    values = "".join(f"_old[{at}] if {it} is _same else {it}, " for at, it in enumerate(fields))
    names: dict[str, Any] = {"__name__": __name__, "_same": object(), "_new": tuple.__new__}
    exec(f"def _replace(_old, /, *, {keywords}): return _new(_old.__class__, ({values}))", names)
    record._replace = names["_replace"]  # type: ignore[attr-defined]
    return record
