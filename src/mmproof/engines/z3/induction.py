"""Proof for runs of any length: an invariant that every step keeps, and a claim that follows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mmproof.claims.domains import Domain, NoDomainError, domain_of
from mmproof.claims.language import Claim, Lemma
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.inputs import arbitrary, lies_in
from mmproof.engines.z3.outcomes import Hazard, Outcomes, truth_outcomes
from mmproof.engines.z3.places import base_of
from mmproof.engines.z3.solver import OUT_OF_TIME, Solver, Status
from mmproof.engines.z3.states import (
    Field,
    StateRanges,
    escape_of,
    holds_users_class,
    users_numbers,
)
from mmproof.engines.z3.system import System
from mmproof.engines.z3.terms import TRUE, Term, all_of, any_of, negation
from mmproof.errors import ClaimError

_LEMMA_TRIES = 4
"""A lemma that is hard to settle is dropped, so that claims that do not need it can be proved."""


class Induction:
    """Finds the largest set of lemmas that is inductive, by dropping those that fail."""

    def __init__(self, system: System, lemmas: Sequence[Lemma], solver: Solver) -> None:
        self._system, self._solver = system, solver
        self._subject = type(system.model).__name__
        if not system.start.returns:
            raise Unsupported("the model has no initial state")
        self._admitted, initial = system.start.returns[0]
        system.executor.admit(lemma.function for lemma in lemmas)
        self._initial = initial
        ranges = StateRanges(initial, _inherited(system) if holds_users_class(initial) else None)
        earlier = dict(solver.proof)
        while True:
            self._establish(ranges.domain(), lemmas)
            if not self._has_widened(ranges):
                break
            solver.proof.clear()
            solver.proof.update(earlier)
        self.dropped = [lemma for lemma in lemmas if lemma not in self.lemmas]
        self._flaw = self._first_possible(self._subject, self._model_hazards())
        self._shared = dict(solver.proof)

    def _establish(self, domain: Domain, lemmas: Sequence[Lemma]) -> None:
        self._domain = domain
        self._state = arbitrary(domain, "state")
        self._transitions = self._system.transitions(self._state, "step")
        for lemma in lemmas:
            mistakes = self._outcomes(lemma, self._state).mistakes
            self._require_boolean(lemma.name, self._admitted, mistakes)
        self.lemmas = self._inductive(lemmas)
        self._invariant = self._hypothesis(self.lemmas)

    def _has_widened(self, ranges: StateRanges) -> bool:
        """Give up each guessed range that a step is not shown to keep."""
        wrong: list[Field] = []
        for label, field, escaping in self._field_escapes():
            if ranges.is_guessed(field) and field not in wrong:
                answer = self._solver.search(escaping, f"{self._subject} {label}", _LEMMA_TRIES)
                if answer.status is not Status.UNSAT:
                    wrong.append(field)
        for field in wrong:
            ranges.widen(field)
        return bool(wrong)

    def _field_escapes(self) -> Iterator[tuple[str, Field, Term]]:
        """When each number in a user's class is outside its range, at first or after a step."""
        states = [("start", self._admitted, self._initial)] + [
            (name, all_of(self._invariant, condition), step.after)
            for name, transition in self._transitions.items()
            for condition, step in transition.returns
        ]
        for name, condition, state in states:
            for field, domain, value in users_numbers(self._domain, state):
                escaping = all_of(condition, negation(lies_in(domain, value)))
                yield f"{name} range of {field[1]}", field, escaping

    def obstacle(self, claim: Claim) -> str | None:
        """Why the claim is not proved; None if it is."""
        self._solver.proof.update(self._shared)
        return self._flaw or self._first_possible(claim.id, self._claim_hazards(claim))

    def is_vacuous(self, claim: Claim) -> bool:
        """Whether no step from any state that the invariant allows meets the assumptions."""
        judged = (self._system.judge(claim, each) for each in self._transitions.values())
        relevant = all_of(self._invariant, any_of(*(each.relevant for each in judged)))
        return self._solver.ask(relevant, f"{claim.id} vacuity").status is Status.UNSAT

    def _require_boolean(self, name: str, given: Term, mistakes: list[Hazard]) -> None:
        for label, (condition, description) in _numbered(f"{name} result", given, mistakes):
            if self._solver.ask(condition, label).status is Status.SAT:
                raise ClaimError(description)

    def _outcomes(self, lemma: Lemma, state: Any) -> Outcomes:
        system = self._system
        arguments = system.policy, system.settings, state
        return truth_outcomes(system.executor, lemma.function, *arguments)

    def _holds(self, lemma: Lemma, state: Any) -> Term:
        """To be shown, a lemma must return true."""
        return self._outcomes(lemma, state).where(True)

    def _assumed(self, lemma: Lemma) -> Term:
        """Where a lemma cannot be run symbolically it may yet be true, so it rules nothing out."""
        found = self._outcomes(lemma, self._state)
        return any_of(found.where(True), *(hazard.condition for hazard in _troubles(found)))

    def _hypothesis(self, lemmas: Iterable[Lemma]) -> Term:
        return all_of(self._admitted, *map(self._assumed, lemmas))

    def _inductive(self, lemmas: Sequence[Lemma]) -> list[Lemma]:
        # Most lemmas need only those before them, and then are settled at the first try.
        proved: list[Lemma] = []
        for lemma in lemmas:
            if not self._fails(lemma, [*proved, lemma]):
                proved.append(lemma)
        rest = [lemma for lemma in lemmas if lemma not in proved]
        while failed := next((each for each in rest if self._fails(each, proved + rest)), None):
            rest.remove(failed)
        return proved + rest

    def _fails(self, lemma: Lemma, assumed: Iterable[Lemma]) -> bool:
        hypothesis, before = self._hypothesis(assumed), self._assumed(lemma)
        queries = {"base": all_of(self._admitted, negation(self._holds(lemma, self._initial)))}
        for name, transition in self._transitions.items():
            for number, (condition, step) in enumerate(transition.returns):
                if (kept := self._holds(lemma, step.after)) is not before:
                    queries[f"{name} {number}"] = all_of(hypothesis, condition, negation(kept))
        return any(
            self._solver.ask(query, f"{self._subject} {lemma.name} {name}", _LEMMA_TRIES).status
            is not Status.UNSAT
            for name, query in queries.items()
        )

    def _model_hazards(self) -> Iterator[tuple[str, Hazard]]:
        """What every claim needs: no step crashes, and each state stays in its declared ranges."""
        yield from _numbered("start", TRUE, _troubles(self._system.start))
        for label, field, condition in self._field_escapes():
            yield label, Hazard(condition, escape_of(field))
        escapes = negation(lies_in(self._domain, self._initial))
        yield "start ranges", Hazard(all_of(self._admitted, escapes), _escape("the first state"))
        for name, transition in self._transitions.items():
            yield from _numbered(name, self._invariant, _troubles(transition))
            escaping = (
                all_of(condition, negation(lies_in(self._domain, step.after)))
                for condition, step in transition.returns
            )
            condition = all_of(self._invariant, any_of(*escaping))
            yield f"{name} ranges", Hazard(condition, _escape(f"the state after {name}"))

    def _claim_hazards(self, claim: Claim) -> Iterator[tuple[str, Hazard]]:
        for name, transition in self._transitions.items():
            judged = self._system.judge(claim, transition)
            self._require_boolean(f"{claim.id} {name}", self._invariant, judged.mistakes)
            yield from _numbered(name, self._invariant, judged.refusals)
            failing = all_of(self._invariant, judged.failing)
            yield name, Hazard(failing, f"not inductive over {name}")

    def _first_possible(self, subject: str, hazards: Iterable[tuple[str, Hazard]]) -> str | None:
        for label, (condition, description) in hazards:
            status = self._solver.ask(condition, f"{subject} {label}").status
            if status is not Status.UNSAT:
                return description if status is Status.SAT else f"{OUT_OF_TIME} on {label}"
        return None


def _inherited(system: System) -> Domain | None:
    """The ranges of the state under the version that a user's policy changes."""
    base = base_of(type(system.policy))
    try:
        for _, initial in System(type(system.model), base).start.returns if base else ():
            return domain_of(type(initial), initial)
    except (NoDomainError, Unsupported):
        pass  # The model may be the user's too, and need not work on the base.
    return None


def _troubles(found: Outcomes) -> list[Hazard]:
    return [*found.refusals, *found.crashes]


def _escape(state: str) -> str:
    return f"{state} may leave its declared ranges"


def _numbered(name: str, given: Term, hazards: list[Hazard]) -> Iterator[tuple[str, Hazard]]:
    for number, (condition, description) in enumerate(hazards):
        yield f"{name} hazard {number}", Hazard(all_of(given, condition), description)
