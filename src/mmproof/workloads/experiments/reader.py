"""Finding an experiment's file, and refusing one that is wrong or too large to run."""

import os
import re
from collections.abc import Iterator
from itertools import chain
from math import ceil
from pathlib import Path
from typing import Any, get_args

import msgspec

from mmproof import files
from mmproof.errors import unknown_name
from mmproof.workloads.experiments.figures import figure_names
from mmproof.workloads.experiments.format import (
    AnyActor,
    Document,
    Experiment,
    Figure,
    FileActor,
    Listed,
    Lookups,
    MachineTable,
    Overrides,
    Variant,
)
from mmproof.workloads.experiments.machines import conflicts
from mmproof.workloads.experiments.source import Keys, TomlFile

MAX_WORK = 10_000_000
"""Pages asked for and turns of actors, over all variants and seeds."""
MAX_LOOKUPS = 50_000
MAX_MAPPINGS = 16
"""For one run. Each object and each mapping makes later steps slower."""


def find_experiment(name: str) -> Path | None:
    """The file that a TRACE names, if it is an experiment. One's own comes before a shipped one."""
    is_toml = name.lower().endswith(".toml")
    if os.path.lexists(name):
        return Path(name) if is_toml else None
    shipped = {path.stem: path for path in files.shipped("models").glob("*.toml")}
    stem = name.removeprefix("models/").removesuffix(".toml")
    return shipped.get(stem, Path(name) if is_toml else None)


def read_experiment(path: Path) -> Experiment:
    source = TomlFile(path)
    if source.data.get("format") != 1:
        raise source.error("this version reads experiments that say `format = 1`", ("format",))
    document: Document = _convert(source, source.data, Document, ())
    if document.warm_up >= document.ticks:
        raise source.error("leaves none of the ticks to be counted", ("warm_up",))
    variants = tuple(_variant(source, document, name) for name in document.variants or ["model"])
    work = len(document.seeds) * sum(_work(each, document.ticks) for each in variants)
    if work > MAX_WORK:
        cause = f"the runs add up to {work:,} pages and turns; the limit is {MAX_WORK:,}"
        raise source.error(cause, ("ticks",))
    return Experiment(source.name, document, variants)


def _convert(source: TomlFile, data: object, kind: Any, keys: Keys, name: str | None = None) -> Any:
    try:
        return msgspec.convert(data, kind)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$")
        keys += tuple(re.findall(r"\.(\w+)", place))
        if unknown := re.fullmatch("Object contains unknown field `(.*)`", cause, re.DOTALL):
            keys, cause = (*keys, unknown[1]), "unknown key"
        if keys[-1:] == ("kind",) and kind is AnyActor:
            cause += f"; one of {', '.join(each.__struct_config__.tag for each in get_args(kind))}"
        cause = cause.replace("Object missing required field", "needs the key")
        cause = cause.replace("`object`", "a table").replace(" | null", "")
        raise source.error(cause[0].lower() + cause[1:], keys, name) from None


def _variant(source: TomlFile, document: Document, name: str) -> Variant:
    own = _convert(source, document.variants.get(name, {}), Overrides, ("variants", name))
    machine = _convert(source, document.machine | own.machine, MachineTable, ("machine",), name)
    for actor in sorted(own.actors.keys() - document.actors.keys()):
        raise source.error(_unknown("actor", actor, [*document.actors]), ("actors", actor), name)
    actors = {}
    for actor, written in document.actors.items():
        keys: Keys = ("actors", actor)
        table = _convert(source, written, dict, keys)
        table = table | _convert(source, own.actors.get(actor, {}), dict, keys, name)
        actors[actor] = _convert(source, table, AnyActor, keys, name)
    published = {
        figure: _convert(source, value, Figure, ("published", figure), name)
        for figure, value in _flattened(own.published)
    }
    variant = Variant(name, machine, actors, published)
    mistakes = _figure_mistakes(variant, document), _actor_mistakes(variant, document.ticks)
    for keys, cause in chain(conflicts(machine, actors), *mistakes):
        raise source.error(cause, keys, name)
    return variant


def _flattened(published: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """TOML reads `hot.misses = 3` as a table, and `"hot.misses" = 3` as one key."""
    for key, value in published.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", value[inner]) for inner in value)
        else:
            yield key, value


def _unknown(kind: str, name: str, known: list[str]) -> str:
    return str(unknown_name(kind, name, known))


def _figure_mistakes(variant: Variant, document: Document) -> Iterator[tuple[Keys, str]]:
    known = figure_names(variant.actors)
    for figure in document.report:
        if figure not in known:
            yield ("report",), _unknown("figure", figure, known)
    for figure in variant.published:
        if figure not in document.report:
            yield ("published", figure), "is not among the figures in `report`"
        if not document.source:
            yield ("published", figure), "needs a `source` at the top of the file"


def _actor_mistakes(variant: Variant, ticks: int) -> Iterator[tuple[Keys, str]]:
    lookups = mappings = 0
    for name, actor in variant.actors.items():
        if isinstance(actor, Lookups):
            lookups += _requests(actor, ticks)
        elif actor.via != "read":
            mappings += actor.copies
        if lookups > MAX_LOOKUPS or mappings > MAX_MAPPINGS:
            limits = f"{MAX_LOOKUPS:,} look-ups and {MAX_MAPPINGS} mappings"
            yield ("actors", name), f"a run is limited to {limits}"
        if isinstance(actor, Listed) and max(actor.offsets, default=0) >= actor.pages:
            yield ("actors", name, "offsets"), f"past the end of a file of {actor.pages} pages"


def _requests(actor: AnyActor, ticks: int) -> int:
    return sum(ceil(max(ticks - start, 0) * actor.per_tick) for start in actor.starts())


def _work(variant: Variant, ticks: int) -> int:
    work = ticks
    for actor in variant.actors.values():
        pages = actor.request if isinstance(actor, FileActor) else 1
        work += ticks * actor.copies + ceil(
            _requests(actor, ticks) * (1 + (pages - 1) * actor.chance)
        )
    return work
