"""A model: the runs that a claim ranges over, as an initial state and actions on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from mmproof.policies.base import Policy

PolicyT = TypeVar("PolicyT", bound=Policy)
SettingsT = TypeVar("SettingsT")
StateT = TypeVar("StateT")
EventT = TypeVar("EventT")
MethodT = TypeVar("MethodT", bound=Callable[..., Any])


class Action(NamedTuple):
    """The name of one of a model's actions, with a value for each of its parameters."""

    name: str
    arguments: tuple[Any, ...] = ()


RESUME = Action("resume")
"""Goes on with an action that takes several steps. Traces leave it implicit."""


class Outcome(NamedTuple, Generic[StateT]):
    """What an action returns. Events are named tuples that say what happened on the way."""

    state: StateT
    events: tuple[Any, ...] = ()


class Step(NamedTuple, Generic[SettingsT, StateT]):
    """One transition, as a claim sees it."""

    settings: SettingsT
    before: StateT
    action: Action
    events: tuple[Any, ...]
    after: StateT

    def each(self, kind: type[EventT]) -> tuple[EventT, ...]:
        """The events of one kind, in order."""
        if not issubclass(kind, tuple):
            # Asking for `int` would tell a symbolic value from a plain one.
            raise TypeError("an event is a named tuple")
        return tuple(event for event in self.events if isinstance(event, kind))


def action(method: MethodT) -> MethodT:
    """Make a method of a model one of its actions.

    It takes the state and annotated parameters, and returns an `Outcome`. Where it is not
    enabled, it says so with `assume`.
    """
    vars(method)["is_action"] = True
    return method


@dataclass(frozen=True)
class Model(Generic[PolicyT, SettingsT, StateT]):
    """A transition system. Settings and states are named tuples with annotated ranges.

    The docstring of a subclass describes its runs. It is printed with each claim about them, and
    so is what `initial` assumes, and each `assume` in an action that has a sentence.
    """

    policy: PolicyT
    settings: SettingsT

    settings_type: ClassVar[type[Any]]

    symbolic: ClassVar[bool] = True
    """Whether the solver is to run this model. If so, its code must keep to the subset."""

    search_depth: ClassVar[int] = 4
    """The longest run, in steps, among which the solver looks for a counterexample."""

    search_first: ClassVar[tuple[str, ...]] = ()
    """The few actions that reach most failures. The solver looks among their runs first."""

    def initial(self) -> StateT:
        """The first state. It rules out settings with `assume`."""
        raise NotImplementedError

    def busy(self, state: StateT) -> bool:
        """Whether an action is under way. If it can be, the model has an action `resume`."""
        return False

    def step(self, state: StateT, taken: Action) -> Step[SettingsT, StateT]:
        after, events = getattr(self, taken.name)(state, *taken.arguments)
        return Step(self.settings, state, taken, events, after)


AnyModel = Model[Any, Any, Any]
AnyStep = Step[Any, Any]
