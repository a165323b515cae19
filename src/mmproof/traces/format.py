"""The trace file. Its names are looked up in the catalog: nothing it names is imported or run."""

import hashlib
import json
import os
import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from mmproof import files
from mmproof.claims.catalog import Catalog, area_of, built_in
from mmproof.claims.domains import actions_of, arguments_of, settings_of
from mmproof.claims.language import Claim, Expected, Kind
from mmproof.claims.model import Action, AnyModel
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.traces.document import Node, parse
from mmproof.traces.limits import MAX_ACTIONS, costs, step_limit
from mmproof.traces.trace import MAX_STEPS, Move, Trace
from mmproof.traces.values import decode, encode

FORMAT = 1
MAX_BYTES = 1_000_000
MAX_NOTE = 2_000

_REQUIRED = ("format", "claim", "policy", "expect")
_KEYS_OF_KIND = {
    Kind.FUNCTION: ("arguments",),
    Kind.ALWAYS: ("settings", "actions"),
    Kind.EVENTUALLY: ("settings", "actions", "loop"),
}
_CASE_KEYS = ("arguments", "settings", "actions", "loop")


def read_trace(path: Path, catalog: Catalog) -> Trace:
    """The trace in a file, or an `InputError` that names the line and the cause."""
    root = parse(files.read_text(path, MAX_BYTES), files.printable(str(path)))
    _check_format(root)
    given = root.members("the trace", (*_REQUIRED, "note", *_CASE_KEYS), _REQUIRED)
    trace = _heading(given, catalog)
    allowed = _KEYS_OF_KIND[trace.claim.kind]
    for key in _CASE_KEYS:
        if key in given and key not in allowed:
            takes = " and ".join(map(repr, allowed))
            raise given[key].error(f"{trace.claim.id} takes {takes}, not {key!r}")
    model, nothing = trace.claim.model, Node(root.place, "{")
    if model is None:
        parameters = arguments_of(trace.claim.function)
        arguments = decode(parameters, given.get("arguments", nothing), "the arguments")
        return replace(trace, arguments=arguments)
    if "actions" not in given:
        raise root.error("'actions' is missing from the trace")
    settings = decode(settings_of(model), given.get("settings", nothing), "the settings")
    trace = replace(trace, settings=model.settings_type(*settings))
    return _with_run(trace, model, given, catalog)


def _check_format(root: Node) -> None:
    """Comes first, since a newer format may have keys that this one would call mistakes."""
    for key, value in root.pairs("a trace"):
        if key.text("a key").lower() != "format" or value.token == str(FORMAT):
            continue
        if re.fullmatch(r"[1-9]\d{0,8}", value.token):
            raise value.error(f"format {value.token} is newer than this mmproof reads; upgrade it")
        raise value.mismatch("format", str(FORMAT))


def _policy(node: Node, catalog: Catalog) -> type[Policy]:
    """A user's policy has its file's name. Once that is renamed, one of its area stands in."""
    try:
        return catalog.policies[node.choice("policy", catalog.policies)]
    except InputError as error:
        area = node.text("policy").lower().partition("@")[0]
        for name, policy in catalog.policies.items():
            if (
                name not in built_in().policies
                and area_of(policy) == area
                and not name.endswith("@tree")
            ):
                return policy
        raise InputError(
            f"{error} (if a file defines it, give --with FILE; for a tree, --tree DIR)"
        ) from None


def _heading(given: dict[str, Node], catalog: Catalog) -> Trace:
    policy = _policy(given["policy"], catalog)
    claim = catalog.claims[given["claim"].choice("claim", catalog.claims)]
    if not claim.applies_to(policy):
        raise given["policy"].error(f"{claim.id} does not apply to {policy.name}")
    expected = Expected(given["expect"].choice("outcome", [each.value for each in Expected]))
    note = given["note"].text("note") if "note" in given else ""
    if len(note) > MAX_NOTE:
        raise given["note"].error(f"the note is longer than the limit of {MAX_NOTE:,} characters")
    return Trace(claim, policy, expected=expected, note=note)


def _with_run(
    trace: Trace, model: type[AnyModel], given: dict[str, Node], catalog: Catalog
) -> Trace:
    nodes = given["actions"].items("actions")
    if len(nodes) > MAX_ACTIONS:
        raise nodes[MAX_ACTIONS].error(f"more actions than the limit of {MAX_ACTIONS:,}")
    trace = replace(trace, moves=tuple(_move(node, model) for node in nodes))
    limit = step_limit(trace)
    for node, steps in zip(nodes, accumulate(costs(trace, catalog)), strict=True):
        if steps > limit:
            scope = f" for {len(nodes):,} actions" if limit < MAX_STEPS else ""
            raise node.error(
                f"the run could take {steps:,} steps by here, past the limit of {limit:,}{scope}"
            )
    if "loop" not in given:
        return trace
    if not nodes:
        raise given["loop"].error("a loop needs at least one action")
    return replace(trace, loop=given["loop"].integer("loop", 0, len(nodes) - 1))


def _move(node: Node, model: type[AnyModel]) -> Move:
    # The arguments have an object of their own, so that a parameter may have any name.
    given = node.members("an action", ("do", "with", "pause_after"), required=("do",))
    name = given["do"].choice("action", actions_of(model))
    arguments = given.get("with", Node(node.place, "{"))
    action = Action(name, decode(actions_of(model)[name], arguments, f"the arguments of {name}"))
    if "pause_after" not in given:
        return Move(action)
    return Move(action, given["pause_after"].integer("pause_after", 1, MAX_STEPS))


def dumps(trace: Trace) -> str:
    """The text of a trace's file: a line for each key and for each action."""
    heading = {
        "format": FORMAT,
        "claim": trace.claim.id,
        "policy": trace.policy.name,
        "expect": trace.expected.value,
        **({"note": trace.note} if trace.note else {}),
    }
    members = {key: _json(value) for key, value in heading.items()}
    model = trace.claim.model
    if model is None:
        members["arguments"] = _json(encode(arguments_of(trace.claim.function), trace.arguments))
    else:
        members["settings"] = _json(encode(settings_of(model), trace.settings))
        actions = ",\n".join(f"    {_json(_encoded(move, model))}" for move in trace.moves)
        members["actions"] = f"[\n{actions}\n  ]" if actions else "[]"
    if trace.loop is not None:
        members["loop"] = _json(trace.loop)
    lines = ",\n".join(f'  "{key}": {value}' for key, value in members.items())
    return f"{{\n{lines}\n}}\n"


def _json(value: Any) -> str:
    # Half a surrogate pair has no UTF-8, but JSON has the same escape for it as Python.
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _encoded(move: Move, model: type[AnyModel]) -> dict[str, Any]:
    name, arguments = move.action
    members = {
        "do": name,
        "with": encode(actions_of(model)[name], arguments),
        "pause_after": move.pause_after,
    }
    return {key: value for key, value in members.items() if value}


def name_of(claim: Claim, policy: type[Policy]) -> str:
    """CLAIM@VERSION. The version goes without its area if that is the claim's."""
    return f"{claim.id}@{policy.name.removeprefix(f'{claim.area}@')}"


def save(trace: Trace, folder: Path) -> Path:
    """Write `CLAIM@VERSION.json`; if another trace has that name, add a digest of this one."""
    text = dumps(trace)
    stem = re.sub(r"^[.-]|[^A-Za-z0-9.@_-]", "_", name_of(trace.claim, trace.policy))[:200]
    digest = hashlib.sha256(text.encode()).hexdigest()
    for name in (stem, f"{stem}-{digest[:8]}", f"{stem}-{digest[:32]}"):
        path = folder / f"{name}.json"
        if files.create_text(path, text) or _contains(path, text):
            return path
    raise InputError(f"{path}: cannot write: a different file has this name")


def _contains(path: Path, text: str) -> bool:
    try:
        return path.is_file() and files.read_text(path, MAX_BYTES) == text
    except InputError:
        return False


def traces_in(folder: Path) -> list[Path]:
    """The trace files in a folder and below it, in the order of their names."""
    found = []
    for parent, folders, names in os.walk(folder, onerror=_unless_missing):
        folders[:] = [name for name in folders if not name.startswith(".")]
        visible = (name for name in names if not name.startswith("."))
        found += [Path(parent, name) for name in visible if name.lower().endswith(".json")]
    return sorted(found)


def _unless_missing(error: OSError) -> None:
    """To skip a folder that cannot be read would be to pass the traces in it."""
    if not isinstance(error, FileNotFoundError):
        raise InputError(f"{files.printable(str(error.filename))}: cannot read: {error.strerror}")
