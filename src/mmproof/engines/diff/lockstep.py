"""Both versions of a symbolic model, on the same settings and actions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mmproof.claims.domains import settings_of
from mmproof.claims.language import Lemma
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.engines.diff.formulas import disagreement, is_refused
from mmproof.engines.diff.product import Difference, Product, ProductRun, Subject, best
from mmproof.engines.diff.search import Searched
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.inputs import arbitrary_arguments, solved_arguments
from mmproof.engines.z3.outcomes import Hazard, Outcomes
from mmproof.engines.z3.paths import Case
from mmproof.engines.z3.solver import Solver, Status
from mmproof.engines.z3.system import System
from mmproof.engines.z3.terms import Term, all_of, any_of
from mmproof.engines.z3.unrolling import Unrolling
from mmproof.traces.trace import Move

MAY_DIFFER = "the solver finds a state, perhaps unreachable, from which they differ"


class LockStep(Induction):
    """From each state that the first version's proved lemmas allow, each action does the same.

    The second version then goes through the same states, so the lemmas need no proof for it.
    """

    def __init__(self, subject: Subject, lemmas: Sequence[Lemma], solver: Solver) -> None:
        first, second = subject.versions
        system = System(subject.model, first)
        # One executor for both, so that an opaque function gives both the same answer.
        system.executor.admit([second])
        self._models = system.model, subject.model(second(), system.settings)
        super().__init__(system, lemmas, solver)

    def difference(self) -> str | None:
        """Why the two are not proved the same; None if they are."""
        return self._first_possible(self._subject, self._differences()) or self._flaw

    def _differences(self) -> Iterator[tuple[str, Hazard]]:
        cases = self._system.executor.cases
        for hazard in _hazards(*(cases(lambda it: it.initial(), it) for it in self._models)):
            yield "start", hazard
        for name, parameters in self._system.actions.items():
            action = Action(name, arbitrary_arguments(parameters, f"step.{name}"))
            both = (cases(_effect, each, self._state, action) for each in self._models)
            for condition, description in _hazards(*both):
                yield name, Hazard(all_of(self._invariant, condition), description)


def _effect(model: AnyModel, state: Any, action: Action) -> tuple[Any, ...]:
    return _everything(model.step(state, action))


def _hazards(first: list[Case], second: list[Case]) -> Iterator[Hazard]:
    yield Hazard(disagreement(first, second), MAY_DIFFER)
    for case in filter(is_refused, first + second):
        yield Hazard(case.condition, case.result.description)


class _Runs(Unrolling):
    """Two of these name their settings, actions and arguments alike, and so share them."""

    def endings(self, length: int) -> Iterator[tuple[Term, Outcomes]]:
        """For each action, when it is the last of a run of this length, and what it does."""
        level = self._level(length - 1)
        for name, transition in level.transitions.items():
            yield all_of(level.reachable, self._chosen(length - 1, name)), transition


class BoundedSearch:
    """All runs of a few steps, with any values. What it finds is replayed, not trusted."""

    def __init__(self, subject: Subject, solver: Solver) -> None:
        self._subject, self._solver = subject, solver
        self._systems = [System(subject.model, each, exact=True) for each in subject.versions]
        self._runs = [_Runs(each) for each in self._systems]

    def find(self, depth: int, found: ProductRun | None) -> Searched:
        covered = 0
        for length in range(1, depth + 1):
            if self._solver.is_out_of_time() or not all(it.start.returns for it in self._systems):
                break
            statuses = set()
            for difference in (
                (Difference.VISIBLE,) if found else (Difference.VISIBLE, Difference.INTERNAL)
            ):
                answer = self._solver.ask(
                    self._goal(length, difference), f"{difference.name} in {length}", 1
                )
                statuses.add(answer.status)
                if answer.status is Status.SAT:
                    found = best(found, *self._replayed(length, answer.values))
                    break
            if statuses == {Status.UNSAT} and covered == length - 1:
                covered = length
            if Status.UNKNOWN in statuses or (found and found.difference is Difference.VISIBLE):
                break
        extent = f"all runs of up to {covered} step{'s' * (covered != 1)}, with any values"
        return Searched(found, extent if covered else "")

    def _goal(self, length: int, difference: Difference) -> Term:
        view = self._subject.harness.seen if difference is Difference.VISIBLE else _everything
        endings = zip(*(each.endings(length) for each in self._runs), strict=True)
        return any_of(
            *(
                all_of(here, there, self._apart(first, second, view))
                for (here, first), (there, second) in endings
            )
        )

    def _apart(self, first: Outcomes, second: Outcomes, view: Callable[[AnyStep], Any]) -> Term:
        cases = self._systems[0].executor.cases
        one, other = (
            [
                Case(all_of(condition, case.condition), case.result)
                for condition, step in each.returns
                for case in cases(view, step)
            ]
            for each in (first, second)
        )
        crashes = all_of(first.crashing, second.returning), all_of(first.returning, second.crashing)
        return any_of(*crashes, disagreement(one, other))

    def _replayed(self, length: int, values: Mapping[str, int]) -> Iterator[ProductRun]:
        model, actions = self._subject.model, self._systems[0].actions
        settings = model.settings_type(*solved_arguments(settings_of(model), "setting", values))
        names = [list(actions)[values.get(f"step{depth}", 0)] for depth in range(length)]
        moves = [
            Move(Action(name, solved_arguments(actions[name], f"step{depth}.{name}", values)), 1)
            for depth, name in enumerate(names)
        ]
        product = Product(self._subject, settings)
        yield product.play([*moves[:-1], Move(moves[-1].action)])
        yield product.play(moves)


def _everything(step: AnyStep) -> tuple[Any, ...]:
    return step.events, step.after
