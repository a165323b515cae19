"""Running Hypothesis so that the outcome depends on the seed alone, and no file is written."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, configuration, given, seed, settings
from hypothesis.stateful import RuleBasedStateMachine, run_state_machine_as_test
from hypothesis.strategies import SearchStrategy


class Enough(BaseException):
    """Ends a search at once. Hypothesis would take an `Exception` for a failure, and rerun it."""


def run_machine(machine: type[RuleBasedStateMachine], runs: int, steps: int, number: int) -> None:
    with _session():
        # The choice of settings counts as a step.
        run_state_machine_as_test(  # type: ignore[no-untyped-call]
            seed(number)(machine), settings=_settings(runs, steps + 1)
        )


def run_cases(
    strategy: SearchStrategy[Any], test: Callable[[Any], None], cases: int, number: int
) -> None:
    @seed(number)
    @_settings(cases)
    @given(strategy)
    def each(case: Any) -> None:
        test(case)

    with _session():
        each()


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


@contextmanager
def _session() -> Iterator[None]:
    # Hypothesis keeps caches in the working directory, and does without where it cannot write.
    home = configuration.storage_directory(intent_to_write=False)
    configuration.set_hypothesis_home_dir(os.devnull)
    try:
        with suppress(Enough):
            yield
    finally:
        # Older releases return the path itself.
        configuration.set_hypothesis_home_dir(getattr(home, "path", str(home)))
