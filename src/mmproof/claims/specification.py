"""How a TLA+ module is tied to the Python model that it must equal."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmproof.claims.model import Action, AnyModel
from mmproof.policies.base import Policy


@dataclass(frozen=True)
class Instance:
    """The same finite bounds, once for TLC and once for the Python model."""

    configuration: Path
    """Sets the constants. The properties that it names are for people who run it themselves."""
    settings: tuple[Any, ...]
    """One for each initial state."""
    actions: Callable[[Any, Any], Iterable[Action]]
    """Those to try, given the model and a state. Those not enabled are dropped."""
    limits: str = ""
    """What `actions` leaves out, in words that are printed with the verdict."""


@dataclass(frozen=True, eq=False)
class Specification:
    """A TLA+ module whose state graph must equal that of one model of one policy."""

    policy: type[Policy]
    """Exactly this version: a later one, or a patch to it, is not what the module describes."""
    model: type[AnyModel]
    module: Path
    """It may extend the modules beside it."""
    instance: Instance
    properties: Mapping[str, str]
    """For each claim id, its line of configuration: `INVARIANT Name` or `PROPERTY Name`."""
    variables: Callable[[Any, Any, tuple[Any, ...]], Mapping[str, Any]]
    """The TLA+ variables, given settings, a state and the events of the step that led to it.

    They must tell any two states apart. A set is a set, a sequence a tuple or a list, and a record
    or function a dict or a named tuple. A member of an enumeration is its name in lower case.
    """
    deep: Instance | None = None
    """A larger instance, for a deep search."""
