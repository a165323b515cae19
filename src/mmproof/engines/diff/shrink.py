"""Making a run shorter and its numbers smaller, while the versions stay as far apart."""

from typing_extensions import override

from mmproof.claims.domains import settings_of
from mmproof.engines.diff.product import Product, ProductRun
from mmproof.traces.shrink import Inputs, InputShrinker

_STEP_BUDGET = 15_000


def shrink(run: ProductRun) -> ProductRun:
    shrinker = _RunShrinker(run)
    shrinker.run()
    return shrinker.smallest


class _RunShrinker(InputShrinker):
    def __init__(self, run: ProductRun) -> None:
        self.smallest, self._subject = run, run.product.subject
        model, budget = self._subject.model, _STEP_BUDGET // self._subject.harness.step_weight
        super().__init__(Inputs(run.product.settings, run.moves), budget, settings_of(model), model)

    @override
    def retry(self, candidate: Inputs) -> Inputs | None:
        settings = self._subject.model.settings_type(*candidate.values)
        played = Product(self._subject, settings).play(candidate.moves)
        steps = sum(len(turn.sides[0].steps) for turn in played.turns)
        self.budget -= 1 + max(len(candidate.moves), steps)
        if played.difference < self.smallest.difference:
            return None
        self.smallest = played
        return Inputs(settings, played.moves)
