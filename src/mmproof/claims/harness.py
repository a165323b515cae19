"""How a model is searched and shown. None of this runs in the solver, so it is free Python."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from mmproof.claims.domains import Domain, actions_of, every_value, settings_of
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.claims.picture import Legend, Picture, Row
from mmproof.policies.base import Policy

ModelT = TypeVar("ModelT", bound=AnyModel)
Option = TypeVar("Option")


class Dice(Protocol):
    """The source of a random run's choices."""

    def choose(self, options: Sequence[Option]) -> Option: ...

    def between(self, low: int, high: int) -> int:
        """An integer from `low` to `high` inclusive."""

    def any_of(self, domain: Domain) -> Any: ...


class Harness(Generic[ModelT]):
    """Serves `model` and those of its subclasses that have no harness of their own.

    The defaults try every value, which suits a model whose parameters are flags.
    """

    model: ClassVar[type[AnyModel]]

    random_steps: ClassVar[int] = 20
    """The length of a random run, in actions, unless the search is deep."""

    checks_at_random: ClassVar[bool] = True
    """Without it only `diff` makes random runs, and the claims are left to exploration."""

    step_weight: ClassVar[int] = 1
    """How many times slower a step is than most. Shrinking takes that many times fewer."""

    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Any]:
        """The settings to explore exhaustively; none if the model is too large for that."""
        values = (every_value(setting.domain) for setting in settings_of(self.model))
        return [self.model.settings_type(*chosen) for chosen in product(*values)]

    def choices(self, model: ModelT, state: Any) -> Iterable[Action]:
        """The actions that exploration tries in a state. Those not enabled are dropped."""
        for name, parameters in actions_of(type(model)).items():
            for arguments in product(*(every_value(each.domain) for each in parameters)):
                yield Action(name, arguments)

    def limits(self) -> str:
        """What `choices` leaves out, in words that are printed with the verdict."""
        return ""

    def random_settings(self, policy: type[Policy], dice: Dice) -> Any:
        values = (dice.any_of(setting.domain) for setting in settings_of(self.model))
        return self.model.settings_type(*values)

    def random_action(self, model: ModelT, state: Any, name: str, dice: Dice) -> Action:
        parameters = actions_of(type(model))[name]
        return Action(name, tuple(dice.any_of(each.domain) for each in parameters))

    def cost(self, model: ModelT, action: Action) -> int:
        """The most steps that an action can take. A trace is refused if the sum is too large."""
        return 1

    def surcharge(self, model: ModelT, action: Action) -> int:
        """The work, in steps, that even the first step of an action can hide in a loop."""
        return 0

    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        """What a user would see of a step, in terms that all versions share.

        On a symbolic model it also guides the solver's search, so it is given symbolic steps too.
        """
        return step.events

    def narrate(self, model: ModelT, step: AnyStep) -> Sequence[str | Row]:
        """What happened in a step and why, a line for each decision."""
        return [repr(event) for event in step.events]

    def draw(self, model: ModelT, step: AnyStep) -> Picture:
        """A picture of the state after a step."""
        return [repr(step.after)]

    def legend(self) -> Legend | str:
        """What the symbols in the picture mean."""
        return ""


AnyHarness = Harness[Any]
