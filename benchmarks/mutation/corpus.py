"""Cases of the claims on the real policies, each with the statements that it runs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from random import Random
from typing import Any, NamedTuple

from mmproof.claims.catalog import built_in
from mmproof.claims.domains import arguments_of
from mmproof.claims.harness import AnyHarness
from mmproof.claims.language import Claim, Expected, Kind
from mmproof.claims.model import RESUME, AnyModel, AnyStep
from mmproof.policies.base import Policy
from mmproof.traces.judge import Crash, Judgement, attempt, judge

from .swap import Coverage, Probes, covered
from .walks import Dice, walk

_CASES, _DRAWS = 60, 400
_RUNS, _STEPS, _LONGEST_RUN = 60, 3000, 250


class Cases(NamedTuple):
    """Arguments that meet the assumptions of a function claim."""

    claim: Claim
    policy: type[Policy]
    cases: list[tuple[tuple[Any, ...], Probes]]
    probes: Probes


class Run(NamedTuple):
    model: AnyModel
    small: bool
    """Whether it keeps to the actions that exploration tries."""
    steps: list[tuple[AnyStep, Probes]]
    probes: Probes


@dataclass(eq=False)
class Runs:
    """Runs of one model on one version, and the claims that are expected to hold of them."""

    model: type[AnyModel]
    policy: type[Policy]
    claims: list[Claim]
    runs: list[Run] = field(default_factory=list)
    probes: Probes = frozenset()

    @property
    def harness(self) -> AnyHarness:
        return built_in().harness(self.model)


class Corpus(NamedTuple):
    functions: list[Cases]
    models: list[Runs]


def record(selected: Iterable[tuple[Claim, type[Policy]]], seed: int) -> Corpus:
    functions, groups = [], defaultdict(list)
    with covered() as coverage:
        for claim, policy in selected:
            if claim.model is None:
                functions.append(_cases(claim, policy, coverage, Random(f"{seed}/{claim.id}")))
            elif claim.expected(policy) is Expected.HOLDS:
                groups[claim.model, policy].append(claim)
        models = [Runs(*key, claims) for key, claims in groups.items()]
        for each in models:
            each.runs = list(_runs(each, coverage, Random(f"{seed}/{each.policy.name}")))
            each.probes = frozenset().union(*(run.probes for run in each.runs))
    return Corpus(functions, models)


def _cases(claim: Claim, policy: type[Policy], coverage: Coverage, random: Random) -> Cases:
    cases, reached = {}, set()
    for _ in range(_DRAWS):
        dice = Dice(random)
        arguments = tuple(dice.any_of(each.domain) for each in arguments_of(claim.function))
        judgement = judge(claim.function, policy(), *arguments)
        reached |= (probes := coverage.take())
        if judgement is Judgement.HOLDS:
            cases[arguments] = probes
        if len(cases) == _CASES:
            break
    return Cases(claim, policy, list(cases.items()), frozenset(reached))


def _runs(group: Runs, coverage: Coverage, random: Random) -> Iterator[Run]:
    harness = group.harness
    instances = harness.instances(group.policy, deep=False)
    steps_left = _STEPS // harness.step_weight
    for number in range(_RUNS):
        dice, small = Dice(random), bool(instances) and number % 3 == 2
        drawn = attempt(harness.random_settings, group.policy, dice)
        if drawn is Judgement.UNMET or steps_left <= 0:
            continue
        model = group.model(group.policy(), random.choice(instances) if small else drawn)
        coverage.take()
        if (state := attempt(model.initial)) is not Judgement.UNMET:
            steps = list(_steps(group, model, state, dice, small, coverage))
            steps_left -= len(steps)
            yield Run(model, small, steps, frozenset().union(*(probes for _, probes in steps)))


def _steps(
    group: Runs, model: AnyModel, state: Any, dice: Dice, small: bool, coverage: Coverage
) -> Iterator[tuple[AnyStep, Probes]]:
    actions_left = 2 * group.harness.random_steps
    for number, (action, step) in enumerate(walk(model, group.harness, state, dice, small)):
        safety = (claim for claim in group.claims if claim.kind is Kind.ALWAYS)
        for claim in safety:
            if (
                isinstance(step, Crash)
                or judge(claim.function, model.policy, step) is Judgement.BROKEN
            ):
                raise SystemExit(f"{claim.id} fails on the real {group.policy.name}")
        yield step, coverage.take()
        actions_left -= action != RESUME
        if not actions_left or number == _LONGEST_RUN:
            return
