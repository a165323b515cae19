"""From random cases to findings."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from mmproof.claims.domains import arguments_of
from mmproof.claims.language import Claim, Kind
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.engines.hypothesis.dice import values_of
from mmproof.engines.hypothesis.machine import HarnessError, state_machine
from mmproof.engines.hypothesis.session import Enough, run_cases, run_machine
from mmproof.engines.job import Finding, Job, Verdict, refutation, vacuous
from mmproof.traces.judge import Judgement, judge
from mmproof.traces.replay import trace_of_run
from mmproof.traces.trace import Trace

_CASES_PER_RUN = 5
"""A case of a function claim is so much cheaper than a run that it gets this many for one."""

_SECOND_CHANCE = 10
"""If no case has met a claim's assumptions, this many times as many more are tried."""

_OPENING = 3
"""The length of those further runs. What long runs miss is most often near the initial state."""


class Budget(NamedTuple):
    runs: int = 40
    stretch: float = 1
    """The length of a run, as a multiple of the harness's `random_steps`."""


_DEEP = Budget(runs=50 * Budget().runs, stretch=2)


def check(job: Job) -> Iterator[Finding]:
    budget = _DEEP if job.options.deep else Budget()
    if job.model is None:
        yield from (check_function(job, claim, budget) for claim in job.claims)
    else:
        yield from check_model(job, budget)


def check_function(job: Job, claim: Claim, budget: Budget) -> Finding:
    policy, seed = job.policy(), job.options.seed
    judged: dict[tuple[Any, ...], Judgement] = {}

    def test(arguments: tuple[Any, ...]) -> None:
        judged[arguments] = judge(claim.function, policy, *arguments)
        if judged[arguments] is Judgement.BROKEN:
            raise Enough

    strategy = values_of([parameter.domain for parameter in arguments_of(claim.function)])
    for effort in (1, _SECOND_CHANCE):
        run_cases(strategy, test, effort * budget.runs * _CASES_PER_RUN, seed)
        cases = [case for case, judgement in judged.items() if judgement is not Judgement.UNMET]
        bounds = f"{len(cases):,} distinct random cases that met the assumptions, with seed {seed}"
        for case in cases:
            if judged[case] is Judgement.BROKEN:
                return refutation(Trace(claim, job.policy, arguments=case), bounds)
        if cases:
            return Finding(claim, Verdict.TESTED, bounds)
    return vacuous(claim, f"in {len(judged):,} random cases with seed {seed}")


def check_model(job: Job, budget: Budget) -> Iterator[Finding]:
    """All of a job's claims are judged on the same runs. One that fails does not stop the rest."""
    length = max(1, round(job.harness.random_steps * budget.stretch))
    safety = [claim for claim in job.claims if claim.kind is Kind.ALWAYS]
    first = _Tally(job, safety, budget.runs, length)
    unmet = [claim for claim in safety if not first.cases[claim]]
    second = _Tally(job, unmet, _SECOND_CHANCE * budget.runs, min(length, _OPENING))
    for claim in job.claims:
        if claim in safety:
            yield (second if claim in unmet and not first.error else first).finding(claim)
        else:
            yield Finding(claim, Verdict.UNKNOWN, "a finite run cannot test a liveness claim")


class _Tally:
    """What one batch of runs has shown of some claims. Constructing it makes the runs."""

    def __init__(self, job: Job, claims: Iterable[Claim], runs: int, length: int) -> None:
        assert job.model is not None
        self.cases: Counter[Claim] = Counter()
        self.error = ""
        self._job, self._length, self._runs = job, length, 0
        self._standing = list(claims)
        self._failures: dict[Claim, tuple[Trace, str]] = {}
        if self._standing:
            machine = state_machine(job.model, job.policy, job.harness, self)
            try:
                run_machine(machine, runs, length, job.options.seed)
            except HarnessError as error:
                self.error = str(error)

    def stepped(self, model: AnyModel, actions: list[Action], step: AnyStep) -> None:
        self._runs += len(actions) == 1
        for claim in tuple(self._standing):
            judgement = judge(claim.function, model.policy, step)
            if judgement is Judgement.HOLDS:
                self.cases[claim] += 1
            elif judgement is Judgement.BROKEN:
                self._fail(claim, model, actions)

    def crashed(self, model: AnyModel, actions: list[Action]) -> None:
        self._runs += len(actions) <= 1
        for claim in tuple(self._standing):
            self._fail(claim, model, actions)

    def _fail(self, claim: Claim, model: AnyModel, actions: list[Action]) -> None:
        self.cases[claim] += 1
        trace = trace_of_run(claim, self._job.policy, model.settings, actions)
        self._failures[claim] = trace, self._bounds(claim)
        self._standing.remove(claim)
        if not self._standing:
            raise Enough

    def _bounds(self, claim: Claim) -> str:
        return f"{self.cases[claim]:,} steps that met the assumptions, {self._effort()}"

    def _effort(self) -> str:
        runs = f"{self._runs:,} random runs of up to {self._length} actions"
        return f"in {runs} with seed {self._job.options.seed}"

    def finding(self, claim: Claim) -> Finding:
        if claim in self._failures:
            return refutation(*self._failures[claim])
        if self.error:
            return Finding(claim, Verdict.UNKNOWN, self.error)
        if not self.cases[claim]:
            return vacuous(claim, self._effort())
        return Finding(claim, Verdict.TESTED, self._bounds(claim))
