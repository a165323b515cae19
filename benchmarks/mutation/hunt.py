"""Searches for a counterexample while a mutant is in force, the cheapest first."""

from collections.abc import Collection, Iterator
from itertools import chain, islice, zip_longest
from random import Random
from typing import Any

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Expected, Kind
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.engines import explore
from mmproof.engines.job import Engine, Finding, Job, Options, Verdict
from mmproof.engines.plan import plan
from mmproof.engines.plan import run as run_job
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.functions import check_function
from mmproof.engines.z3.solver import Answer, Solver
from mmproof.traces.judge import Crash, Judgement, attempt, judge, take
from mmproof.traces.replay import Ending, replay, trace_of_run
from mmproof.traces.trace import Trace

from .corpus import Cases, Corpus, Run, Runs
from .isolate import within
from .swap import Probes
from .walks import Dice, walk

Attempts = Iterator[Trace | None]
"""A candidate, or None after each piece of work that found none, so that a caller can stop."""

_AFTERMATH = 25
"""How many random steps follow the one in which a mutant first departs from the original."""


class _BriefSolver(Solver):
    def ask(self, formula: Any, label: str, tries: int | None = None) -> Answer:
        return super().ask(formula, label, tries or 2)


class Hunt:
    """Only `claims` are judged, and only where one of `probes` runs."""

    def __init__(self, corpus: Corpus, probes: Probes, claims: Collection[Claim]) -> None:
        self._probes, self._claims, self._random = probes, claims, Random(0)
        self._functions = [
            each for each in corpus.functions if each.claim in claims and each.probes & probes
        ]
        self._models = [
            each
            for each in corpus.models
            if each.probes & probes and any(claim in claims for claim in each.claims)
        ]

    @property
    def has_work(self) -> bool:
        return bool(self._functions or self._models)

    def replayed(self, seconds: float) -> Iterator[Trace]:
        runs = _in_turn([self._departures(each) for each in self._models])
        return _confirmed(within(seconds, chain(self._cases(), runs)))

    def solved(self, first: Collection[str] = ()) -> Iterator[Finding]:
        """Z3's verdicts on function claims that are not the expected ones."""
        distinct = {(it.claim, it.probes, _holds(it)): it for it in reversed(self._functions)}
        ordered = sorted(
            distinct.values(),
            key=lambda it: (it.claim.id not in first, not _holds(it), len(it.probes)),
        )
        for each in ordered:
            solver = _BriefSolver(Options(), each.policy.name)
            try:
                finding = check_function(each.claim, each.policy, solver)
            except Unsupported:
                continue
            if finding.verdict is (Verdict.REFUTED if _holds(each) else Verdict.PROVED):
                yield finding

    def searched(self, seconds: float) -> Iterator[Trace]:
        """Breadth first through the small instances, as far as the time allows."""
        searches = [
            self._breadth_first(each, each.model(each.policy(), settings))
            for each in self._models
            for settings in each.harness.instances(each.policy, deep=False)
        ]
        return _confirmed(within(seconds, _in_turn(searches)))

    def starved(self) -> Iterator[Trace]:
        """Liveness takes a whole graph."""
        for each in self._models:
            if claims := tuple(self._judged(each, Kind.EVENTUALLY)):
                job = Job(Engine.EXPLORE, each.policy, claims, built_in())
                yield from (finding.trace for finding in explore.check(job) if finding.trace)

    def unrolled(self) -> Iterator[Trace]:
        """Z3 on step claims finds the exact values that random runs miss."""
        for each in self._models:
            selected = [(claim, each.policy) for claim in self._judged(each)]
            for job in plan(built_in(), selected, Options(), [Engine.Z3]):
                yield from (finding.trace for finding in run_job(job) if finding.trace)

    def _cases(self) -> Attempts:
        for each in filter(_holds, self._functions):
            policy = each.policy()
            for arguments, probes in each.cases:
                if probes.isdisjoint(self._probes):
                    continue
                if judge(each.claim.function, policy, *arguments) is Judgement.BROKEN:
                    yield Trace(each.claim, each.policy, arguments)
                    break

    def _judged(self, group: Runs, kind: Kind = Kind.ALWAYS) -> list[Claim]:
        return [claim for claim in group.claims if claim.kind is kind and claim in self._claims]

    def _departures(self, group: Runs) -> Attempts:
        for run in group.runs:
            if self._judged(group) and not run.probes.isdisjoint(self._probes):
                yield from self._follow(group, run)
                yield None

    def _follow(self, group: Runs, run: Run) -> Attempts:
        """Until the states part, only the steps that run the changed statement need be taken."""
        model, actions = run.model, []
        state = attempt(model.initial)
        if isinstance(state, Crash):
            yield from self._broken(group, model, actions, state)
        if state is Judgement.UNMET or isinstance(state, Crash):
            return
        for recorded, probes in run.steps:
            if state != recorded.before:
                break
            step = recorded
            if not probes.isdisjoint(self._probes):
                if (step := take(model, state, recorded.action)) is None:
                    break
                yield from self._broken(group, model, [*actions, recorded.action], step)
                if isinstance(step, Crash):
                    return
            actions.append(recorded.action)
            state = step.after
        else:
            return
        onward = walk(model, group.harness, state, Dice(self._random), run.small)
        for action, step in islice(onward, max(_AFTERMATH, len(run.steps) - len(actions))):
            actions.append(action)
            yield from self._broken(group, model, actions, step)

    def _breadth_first(self, group: Runs, model: AnyModel) -> Attempts:
        initial, harness = attempt(model.initial), group.harness
        if initial is Judgement.UNMET or isinstance(initial, Crash) or not self._judged(group):
            return
        queue, seen = [(initial, [])], {initial}
        for state, actions in queue:
            for action in harness.choices(model, state):
                if (step := take(model, state, action)) is None:
                    continue
                yield from self._broken(group, model, run := [*actions, action], step)
                if not isinstance(step, Crash) and step.after not in seen:
                    seen.add(step.after)
                    queue.append((step.after, run))
            yield None

    def _broken(
        self, group: Runs, model: AnyModel, actions: list[Action], step: AnyStep | Crash
    ) -> Attempts:
        for claim in self._judged(group):
            if isinstance(step, Crash):
                yield trace_of_run(claim, group.policy, model.settings, actions)
                return
            if judge(claim.function, model.policy, step) is Judgement.BROKEN:
                yield trace_of_run(claim, group.policy, model.settings, actions)


def _holds(cases: Cases) -> bool:
    return cases.claim.expected(cases.policy) is Expected.HOLDS


def _in_turn(searches: list[Attempts]) -> Attempts:
    return chain.from_iterable(zip_longest(*searches))


def _confirmed(attempts: Attempts) -> Iterator[Trace]:
    return (trace for trace in attempts if trace and replay(trace).ending is Ending.FAILS)
