"""Running Hypothesis so that the outcome depends on the seed alone, and no file is written."""

import os
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from hypothesis import HealthCheck, Phase, Verbosity, configuration, given, seed, settings
from hypothesis.internal.conjecture.providers import HypothesisProvider
from hypothesis.stateful import RuleBasedStateMachine, run_state_machine_as_test
from hypothesis.strategies import SearchStrategy

_FRESH_EXAMPLES = 10
"""Past this many examples, five in six are Hypothesis's variations on one that it has made."""

_MOST_SESSIONS = 40


class Enough(BaseException):
    """Ends a search at once. Hypothesis would take an `Exception` for a failure, and rerun it.

    If it is raised from an error, the search ends with that error.
    """


def run_machine(machine: type[RuleBasedStateMachine], runs: int, steps: int, key: str) -> None:
    with _contained():
        for examples, number in _sessions(runs, key):
            # The choice of settings counts as a step.
            run_state_machine_as_test(
                seed(number)(machine), settings=_settings(examples, steps + 1)
            )


def run_cases(
    strategy: SearchStrategy[Any], test: Callable[[Any], None], cases: int, key: str
) -> None:
    def each(case: Any) -> None:
        test(case)

    with _contained():
        for examples, number in _sessions(cases, key):
            seed(number)(_settings(examples)(given(strategy)(each)))()


def _sessions(examples: int, key: str) -> Iterator[tuple[int, int]]:
    """The size and seed of each session. A small budget is better spent on fresh examples."""
    size = max(_FRESH_EXAMPLES, examples // _MOST_SESSIONS)
    seeds = random.Random(key)
    for done in range(0, examples, size):
        yield min(size, examples - done), seeds.getrandbits(64)


def _settings(examples: int, steps: int = 1) -> settings:
    """Spelled out, so that no loaded profile shows through. Traces have their own shrinker."""
    return settings(
        max_examples=examples,
        stateful_step_count=steps,
        phases=[Phase.generate],
        backend="hypothesis",
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )


def _nothing(*arguments: object, **named: object) -> None:
    return None


@contextmanager
def _contained() -> Iterator[None]:
    # Hypothesis keeps caches in the working directory, and does without where it cannot write.
    home = configuration.storage_directory(intent_to_write=False)
    configuration.set_hypothesis_home_dir(os.devnull)
    # It also mixes the literals of all imported modules into its draws, and has no setting to stop
    # that. A seed would mean something else after each import.
    no_literals = patch.object(HypothesisProvider, "_maybe_draw_constant", _nothing, create=True)
    try:
        with no_literals:
            yield
    except Enough as end:
        if end.__cause__:
            raise end.__cause__ from None
    finally:
        # Older releases return the path itself.
        configuration.set_hypothesis_home_dir(getattr(home, "path", str(home)))
