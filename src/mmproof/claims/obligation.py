"""What a rank must do. The solver runs this, so it keeps to the checked subset."""

from collections.abc import Callable
from typing import Any

from mmproof.claims.model import AnyStep


def rank_falls(
    waits: Callable[[Any, AnyStep], bool],
    is_fair: Callable[[AnyStep], bool],
    rank: Callable[[Any], tuple[int, ...]],
) -> Callable[[Any, AnyStep], bool]:
    """While one waits, each fair step lowers its rank and no step raises it.

    Tuples of natural numbers, all of one length, cannot fall for ever. So the wait ends.
    """

    # The solver reads what a default holds, and refuses a closure.
    def obligation(
        policy: Any,
        step: AnyStep,
        waits: Callable[[Any, AnyStep], bool] = waits,
        is_fair: Callable[[AnyStep], bool] = is_fair,
        rank: Callable[[Any], tuple[int, ...]] = rank,
    ) -> bool:
        if not waits(policy, step):
            return True
        before, after = rank(step.before), rank(step.after)
        if len(after) != len(before) or any(number < 0 for number in after):
            return False
        return after < before if is_fair(step) else after <= before

    return obligation
