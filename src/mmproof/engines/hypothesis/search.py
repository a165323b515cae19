"""From random cases to findings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from mmproof.claims.domains import Domain, arguments_of
from mmproof.claims.language import Claim, Kind
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.engines.hypothesis.dice import values_of
from mmproof.engines.hypothesis.machine import HarnessError, state_machine
from mmproof.engines.hypothesis.session import Enough, run_cases, run_machine
from mmproof.engines.job import Finding, Job, Verdict, refutation, vacuous
from mmproof.errors import ClaimError
from mmproof.traces.judge import Judgement, judge
from mmproof.traces.replay import trace_of_run
from mmproof.traces.trace import Trace

_CASES_PER_RUN = 3
"""A case of a function claim is so much cheaper than a run that it gets this many for one."""

_FEW_CASES = 3
_MORE_ROUNDS = 10
"""While few cases have met a claim's assumptions, the budget is granted again, this often."""

_OPENING = 2
"""The length of a run in those rounds. What long runs miss is often near the initial state."""


class Budget(NamedTuple):
    runs: int = 40
    stretch: float = 1
    """The length of a run, as a multiple of the harness's `random_steps`."""


_DEEP = Budget(runs=50 * Budget().runs, stretch=2)
_BESIDE_A_PROOF = Budget(runs=10)


def check(job: Job) -> Iterator[Finding]:
    budget = _DEEP if job.options.deep else _BESIDE_A_PROOF if job.is_also_solved else Budget()
    if job.model is None:
        yield from (check_function(job, claim, budget) for claim in job.claims)
    else:
        yield from check_model(job, budget)


def check_function(job: Job, claim: Claim, budget: Budget) -> Finding:
    policy, seed = job.policy(), job.options.seed
    domains = [parameter.domain for parameter in arguments_of(claim.function)]
    judged: dict[tuple[Any, ...], Judgement] = {}

    def test(drawn: tuple[Any, ...]) -> None:
        for arguments in _arrangements(drawn, domains):
            judged[arguments] = _judge(claim, policy, *arguments)
            if judged[arguments] is Judgement.BROKEN:
                raise Enough

    for attempt in range(1 + _MORE_ROUNDS * max(Budget().runs // budget.runs, 1)):
        run_cases(values_of(domains), test, budget.runs * _CASES_PER_RUN, f"{seed}/{attempt}")
        cases = [case for case, judgement in judged.items() if judgement is not Judgement.UNMET]
        bounds = f"{_some(len(cases), 'distinct random case')} within the assumptions, seed {seed}"
        for case in cases:
            if judged[case] is Judgement.BROKEN:
                return refutation(Trace(claim, job.policy, arguments=case), bounds)
        if len(cases) > _FEW_CASES:
            break
    if cases:
        return Finding(claim, Verdict.TESTED, bounds)
    return vacuous(claim, f"in {_some(len(judged), 'random case')} with seed {seed}")


def _judge(claim: Claim, *arguments: Any) -> Judgement:
    try:
        return judge(claim.function, *arguments)
    except ClaimError as error:
        raise Enough from error


def _arrangements(values: tuple[Any, ...], domains: Sequence[Domain]) -> Iterator[tuple[Any, ...]]:
    """The values, and each pair of a kind swapped or made equal: assumptions often order them."""
    yield values
    for first, second in combinations(range(len(values)), 2):
        if domains[first] == domains[second]:
            for sources in ((second, first), (first, first), (second, second)):
                changed = list(values)
                changed[first], changed[second] = (values[source] for source in sources)
                yield tuple(changed)


def check_model(job: Job, budget: Budget) -> Iterator[Finding]:
    """All of a job's claims are judged on the same runs. One that fails does not stop the rest."""
    tally = _Tally(job, length=max(1, round(job.harness.random_steps * budget.stretch)))
    tally.search(budget.runs)
    yield from map(tally.finding, job.claims)


class _Tally:
    """What the runs so far have shown of a job's claims."""

    def __init__(self, job: Job, length: int) -> None:
        self._job, self._length, self._runs = job, length, 0
        self._open = [claim for claim in job.claims if claim.kind is Kind.ALWAYS]
        self._cases: Counter[Claim] = Counter()
        self._settled: dict[Claim, tuple[Trace | None, str]] = {}
        self._error = ""

    def search(self, runs: int) -> None:
        job = self._job
        assert job.model is not None
        machine = state_machine(job.model, job.policy, job.harness, self)
        # A small budget is granted more often, so that as rare an assumption is still met.
        times = max(Budget().runs // runs, 1)
        lengths = [self._length] * times + [min(self._length, _OPENING)] * _MORE_ROUNDS * times
        for attempt, length in enumerate(lengths):
            if not self._open:
                return
            try:
                run_machine(machine, runs, length, f"{job.options.seed}/{attempt}")
            except HarnessError as error:
                self._error = str(error)
                return
            too_few = _FEW_CASES if attempt < len(lengths) - 1 else 0
            for claim in [claim for claim in self._open if self._cases[claim] > too_few]:
                self._settle(claim, None)

    def began(self) -> None:
        self._runs += 1

    def stepped(self, model: AnyModel, actions: list[Action], step: AnyStep) -> None:
        for claim in tuple(self._open):
            judgement = _judge(claim, model.policy, step)
            if judgement is Judgement.HOLDS:
                self._cases[claim] += 1
            elif judgement is Judgement.BROKEN:
                self._fail(claim, model, actions)

    def crashed(self, model: AnyModel, actions: list[Action]) -> None:
        for claim in tuple(self._open):
            self._fail(claim, model, actions)

    def finding(self, claim: Claim) -> Finding:
        if claim in self._settled:
            trace, bounds = self._settled[claim]
            return refutation(trace, bounds) if trace else Finding(claim, Verdict.TESTED, bounds)
        if claim.kind is not Kind.ALWAYS:
            return Finding(claim, Verdict.UNKNOWN, "a finite run cannot test a liveness claim")
        if self._error:
            return Finding(claim, Verdict.UNKNOWN, self._error)
        return vacuous(claim, f"in {self._effort()} with seed {self._job.options.seed}")

    def _fail(self, claim: Claim, model: AnyModel, actions: list[Action]) -> None:
        self._cases[claim] += 1
        self._settle(claim, trace_of_run(claim, self._job.policy, model.settings, actions))
        if not self._open:
            raise Enough

    def _settle(self, claim: Claim, failure: Trace | None) -> None:
        cases = f"{_some(self._cases[claim], 'step')} within the assumptions"
        bounds = f"{cases}, in {self._effort()}, seed {self._job.options.seed}"
        self._settled[claim] = failure, bounds
        self._open.remove(claim)

    def _effort(self) -> str:
        return f"{_some(self._runs, 'random run')} of up to {_some(self._length, 'action')}"


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
