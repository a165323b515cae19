"""The instances of the page's model, random runs that head for the races, and the story."""

from collections.abc import Sequence

from typing_extensions import override

from mmproof.claims.flags import picture
from mmproof.claims.flags.model import OnePage, Settings
from mmproof.claims.flags.state import (
    Page,
    is_preparing_pageout,
)
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import Unmet
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Picture
from mmproof.policies.base import Policy


def _is_enabled(model: OnePage, page: Page, action: Action) -> bool:
    try:
        model.step(page, action)
    except Unmet:
        return False
    except Exception:
        # A policy that raises is a counterexample, which taking the step will report.
        return True
    return True


def _weight(page: Page, action: Action) -> int:
    """Left to chance, readers hold the page so often that pageout hardly ever runs."""
    match action.name:
        case "insert":
            return 1 if action.arguments[0] else 8
        case "read" | "second_read":
            return 16 if is_preparing_pageout(page) else 1
        case "allocate" | "readahead" | "reader" | "second_reader":
            return 16
        case "flusher" | "reclaim" | "completion":
            return 12
        case "write":
            return 1 if page.flags.dirty else 12
        case "scan":
            return 16
        case "miss":
            return 3
    return 1


class OnePageHarness(Harness[OnePage]):
    model = OnePage
    random_steps = 36

    def __init__(self) -> None:
        self._actions: dict[type[OnePage], tuple[Action, ...]] = {}

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        return [Settings(1), Settings(2)] if deep else [Settings(1)]

    @override
    def choices(self, model: OnePage, state: Page) -> Sequence[Action]:
        """Every action with every argument. The list is the same in all states."""
        kind = type(model)
        if kind not in self._actions:
            self._actions[kind] = tuple(super().choices(model, state))
        return self._actions[kind]

    @override
    def random_action(self, model: OnePage, state: Page, name: str, dice: Dice) -> Action:
        """Few actions are enabled at a time, so one draw is made among all those that are."""
        actions = [
            action
            for action in self.choices(model, state)
            if _is_enabled(model, state, action)
            for _ in range(_weight(state, action) + (action.name == name))
        ]
        return dice.choose(actions)

    @override
    def narrate(self, model: OnePage, step: AnyStep) -> list[str]:
        return picture.narrate(model.policy, step)

    @override
    def draw(self, model: OnePage, step: AnyStep) -> Picture:
        return picture.draw(model.policy, step.after)
