"""The instances of the page's model, random runs that head for the races, and the story."""

from collections.abc import Sequence

from typing_extensions import override

from mmproof.claims.flags import picture
from mmproof.claims.flags.model import OnePage, Settings
from mmproof.claims.flags.state import (
    Page,
    is_cached,
    is_preparing_pageout,
)
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import Action, AnyStep
from mmproof.policies.base import Policy


class OnePageHarness(Harness[OnePage]):
    model = OnePage
    random_steps = 50

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        return [Settings(1), Settings(2)] if deep else [Settings(1)]

    @override
    def random_action(self, model: OnePage, state: Page, name: str, dice: Dice) -> Action:
        """Left to chance, readers hold the page so often that pageout hardly ever runs."""
        wanted = not is_cached(state) or is_preparing_pageout(state) or state.flags.request
        if name in ("readahead_again", "wait", "truncate") or (
            name in ("read", "flush") and not wanted
        ):
            assume(dice.choose((False, False, False, True)))
        if name == "insert":
            return Action(name, (dice.choose((False, False, False, True)),))
        return super().random_action(model, state, name, dice)

    @override
    def narrate(self, model: OnePage, step: AnyStep) -> list[str]:
        return picture.narrate(model.policy, step)

    @override
    def draw(self, model: OnePage, step: AnyStep) -> list[str]:
        return picture.draw(model.policy, step.after)
