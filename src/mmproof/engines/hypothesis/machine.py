"""The `RuleBasedStateMachine` of a model: a rule for each action, and every step observed."""

from collections.abc import Callable
from typing import Any, Protocol

from hypothesis import strategies
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from hypothesis.strategies import DataObject

from mmproof.claims.domains import actions_of
from mmproof.claims.harness import AnyHarness
from mmproof.claims.model import RESUME, Action, AnyModel, AnyStep
from mmproof.engines.hypothesis.dice import DrawnDice
from mmproof.policies.base import Policy
from mmproof.traces.judge import Crash, Judgement, attempt, take
from mmproof.traces.trace import MAX_STEPS

_SETTINGS_TRIES = 20
_ACTION_TRIES = 4
_LONGEST_ACTION = 100
_STEPS_BEFORE_PAUSE = (_LONGEST_ACTION,) * 6 + (1, 2, 5)


class HarnessError(Exception):
    """The harness could not make a choice, so there is no run to blame."""


class StepObserver(Protocol):
    """Is told of each step, with the run so far. The last of `actions` is the step's own."""

    def began(self) -> None: ...

    def stepped(self, model: AnyModel, actions: list[Action], step: AnyStep) -> None: ...

    def crashed(self, model: AnyModel, actions: list[Action]) -> None: ...


class _Run(RuleBasedStateMachine):
    """One run. `state_machine` supplies the class attributes and the rules."""

    model_type: type[AnyModel]
    policy: type[Policy]
    harness: AnyHarness
    observer: StepObserver

    def __init__(self) -> None:
        super().__init__()
        self.actions: list[Action] = []
        self.running = False

    @initialize(data=strategies.data())
    def boot(self, data: DataObject) -> None:
        self.dice = DrawnDice(data.draw)
        self.observer.began()
        for _ in range(_SETTINGS_TRIES):
            settings = self._ask(self.harness.random_settings, self.policy)
            if settings is Judgement.UNMET:
                continue
            self.model = self.model_type(self.policy(), settings)
            self.state = attempt(self.model.initial)
            if isinstance(self.state, Crash):
                self.observer.crashed(self.model, [])
                return
            if self.state is not Judgement.UNMET:
                self.running = True
                return

    def perform(self, name: str) -> None:
        """Take the named action if it is enabled, and otherwise another, so no turn is lost.

        Rules have no preconditions, because only running an action tells whether it is enabled.
        """
        if not self.running or self._start(name):
            return
        # An action under way may be what disables it. Finish that, or else interrupt it.
        finish = self.model.busy(self.state) and self.dice.choose((True, False))
        if finish and self._resume(_LONGEST_ACTION) and (not self.running or self._start(name)):
            return
        for _ in range(_ACTION_TRIES):
            names = list(actions_of(self.model_type))
            while names:
                if self._start(names.pop(self.dice.between(0, len(names) - 1))):
                    return
        self.running = False

    def _start(self, name: str) -> bool:
        action = self._ask(self.harness.random_action, self.model, self.state, name)
        if action is Judgement.UNMET or not self._step(action):
            return False
        if self.running and self.model.busy(self.state):
            # A pause lets the next action fall in the middle of this one.
            self._resume(self.dice.choose(_STEPS_BEFORE_PAUSE) - 1)
        return True

    def _resume(self, most: int) -> bool:
        """Go on with the action under way; true if there was any step to take."""
        taken = 0
        while taken < most and self.running and self.model.busy(self.state) and self._step(RESUME):
            taken += 1
        return taken > 0

    def _step(self, action: Action) -> bool:
        step = take(self.model, self.state, action)
        if step is None:
            return False
        self.actions.append(action)
        if isinstance(step, Crash):
            self.running = False
            self.observer.crashed(self.model, self.actions)
        else:
            # A longer run could not be replayed.
            self.state, self.running = step.after, len(self.actions) < MAX_STEPS
            self.observer.stepped(self.model, self.actions, step)
        return True

    def _ask(self, choice: Callable[..., Any], *arguments: Any) -> Any:
        chosen = attempt(choice, *arguments, self.dice)
        if isinstance(chosen, Crash):
            raise HarnessError(f"{choice.__name__} raised {chosen.description}")
        return chosen


def _rule_for(name: str) -> Callable[..., Any]:
    def perform(run: _Run) -> None:
        run.perform(name)

    perform.__name__ = f"do_{name}"
    return rule()(perform)


def state_machine(
    model: type[AnyModel], policy: type[Policy], harness: AnyHarness, observer: StepObserver
) -> type[RuleBasedStateMachine]:
    members = {"model_type": model, "policy": policy, "harness": harness, "observer": observer}
    rules = {f"do_{name}": _rule_for(name) for name in actions_of(model)}
    return type(f"{model.__name__}Machine", (_Run,), members | rules)
