"""How long a trace may be, judged before any of it is run."""

from collections.abc import Iterator

from mmproof.claims.catalog import Catalog
from mmproof.claims.model import RESUME
from mmproof.traces.trace import MAX_STEPS, Trace

MAX_ACTIONS = 1_000

MAX_WORK = 1_000_000
"""Actions times steps. Each action can make the state larger, and so every later step slower."""


def step_limit(trace: Trace) -> int:
    return min(MAX_STEPS, MAX_WORK // max(len(trace.moves), 1))


def costs(trace: Trace, catalog: Catalog) -> Iterator[int]:
    """The most steps that each move can take."""
    if trace.claim.model is None:
        return
    harness = catalog.harness(trace.claim.model)
    model = trace.claim.model(trace.policy(), trace.settings)
    postponed = 0
    for action, pause_after in trace.moves:
        # Whatever its action, a move goes on with what an earlier pause has left undone.
        whole = max(1, postponed + (0 if action == RESUME else harness.cost(model, action)))
        taken = whole if pause_after is None else min(whole, pause_after)
        postponed = whole - taken
        yield taken + harness.surcharge(model, action)


def is_within_limits(trace: Trace, catalog: Catalog) -> bool:
    return len(trace.moves) <= MAX_ACTIONS and sum(costs(trace, catalog)) <= step_limit(trace)
