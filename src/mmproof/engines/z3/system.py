"""A model as a symbolic transition system, for all settings at once."""

from typing import Any, NamedTuple

from mmproof.claims.domains import actions_of, settings_of
from mmproof.claims.language import Claim
from mmproof.claims.model import Action, AnyModel
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.executor import Executor
from mmproof.engines.z3.inputs import arbitrary_arguments
from mmproof.engines.z3.outcomes import Hazard, Outcomes, outcomes, truth_outcomes, under
from mmproof.engines.z3.terms import Term, all_of, any_of
from mmproof.policies.base import Policy


class Judged(NamedTuple):
    """What a claim says of one action from one symbolic state."""

    failing: Term
    relevant: Term
    """When the action is enabled and the claim's assumptions are met."""
    refusals: list[Hazard]
    mistakes: list[Hazard]


class System:
    """With `small`, runs keep to small values and to the model's `search_first` actions. That
    proves nothing, but the formulas are far lighter, and most failures can be found in them.
    """

    def __init__(
        self, model: type[AnyModel], policy: type[Policy], exact: bool = False, small: bool = False
    ) -> None:
        self.executor = Executor([model, policy], exact)
        self.policy = policy()
        self.small = small
        settings = arbitrary_arguments(settings_of(model), "setting", small)
        self.settings = model.settings_type(*settings)
        self.model = model(self.policy, self.settings)
        chosen = (small and model.search_first) or actions_of(model)
        self.actions = {name: actions_of(model)[name] for name in chosen}
        self.start = outcomes(self.executor, lambda: self.model.initial())
        if len(self.start.returns) > 1:
            raise Unsupported("the shape of the initial state depends on the settings")

    def transitions(self, state: Any, prefix: str) -> dict[str, Outcomes]:
        """The steps that each action can make. Its arguments are named after `prefix`."""
        return {
            name: outcomes(
                self.executor,
                self.model.step,
                state,
                Action(name, arbitrary_arguments(parameters, f"{prefix}.{name}", self.small)),
            )
            for name, parameters in self.actions.items()
        }

    def judge(self, claim: Claim, transition: Outcomes) -> Judged:
        self.executor.admit([claim.function])
        failing, relevant, refusals, mistakes = [], [], [], []
        for condition, step in transition.returns:
            found = truth_outcomes(self.executor, claim.function, self.policy, step)
            failing.append(all_of(condition, found.failing))
            relevant.append(all_of(condition, found.returning))
            refusals += under(condition, found.refusals)
            mistakes += under(condition, found.mistakes)
        return Judged(any_of(*failing), any_of(*relevant), refusals, mistakes)
