"""From proofs and searches to one verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mmproof.claims.catalog import Catalog
from mmproof.claims.domains import actions_of
from mmproof.engines.diff.calls import INT_BITS, CallSolver, DifferingCall
from mmproof.engines.diff.lockstep import MAY_DIFFER, BoundedSearch, LockStep
from mmproof.engines.diff.members import changes_between, fixed_inputs_in, has_fixed_inputs
from mmproof.engines.diff.product import Difference, ProductRun, Subject, Versions, best
from mmproof.engines.diff.search import Searched, explore, never_called, sample
from mmproof.engines.diff.shrink import shrink
from mmproof.engines.job import Options, Verdict
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.solver import Solver

_STEPS = 16_000
"""For each kind of search on the plain Python, shared among the models."""

_STEPS_AFTER_PROOF = 2_000
"""A proof trusts callers to keep to declared ranges, so it is still put to a short test."""

_DEPTH, _DEPTH_TO_SHORTEN = 4, 2


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    reason: str
    bounds: tuple[str, ...] = ()
    run: ProductRun | None = None
    call: DifferingCall | None = None


def subjects_of(catalog: Catalog, versions: Versions) -> list[Subject]:
    """The models that both versions run. Those of their own area lead, the widest first."""
    first, second = (
        dict.fromkeys(it.model for it in catalog.claims.values() if it.applies_to(version))
        for version in versions
    )
    subjects = [Subject(it, catalog.harness(it), versions) for it in first if it and it in second]
    area = versions[0].name.partition("@")[0]
    return sorted(
        subjects,
        key=lambda it: (
            not it.name.startswith(f"{area}."),
            it.harness.step_weight,
            -len(actions_of(it.model)),
            not it.model.symbolic,
            len(it.model.__mro__),
        ),
    )


def compare(catalog: Catalog, versions: Versions, options: Options) -> Iterator[Comparison]:
    """Better and better answers. The last one made in time stands."""
    if versions[0] is versions[1]:
        yield Comparison(Verdict.PROVED, "they are one version")
    else:
        yield from _Comparer(catalog, versions, options).answers()


class _Comparer:
    def __init__(self, catalog: Catalog, versions: Versions, options: Options) -> None:
        self._catalog, self._versions, self._options = catalog, versions, options
        self._subjects = subjects_of(catalog, versions)
        # A narrower model would prove too much: one stream never sees a change to faults.
        self._symbolic = next((it for it in self._subjects[:1] if it.model.symbolic), None)
        self._unprovable = versions[0].unprovable or versions[1].unprovable
        self._changes = changes_between(*versions)
        self._extents: dict[str, list[str]] = {each.name: [] for each in self._subjects}
        self._found: ProductRun | None = None
        self._unsettled: dict[str, DifferingCall | str] = {}
        self._doubts: list[str] = []
        """Reasons not to call the two the same, even within bounds."""

    def answers(self) -> Iterator[Comparison]:
        if self._unprovable:
            self._search(_STEPS)
            yield from self._refutation() if self._found else [self._undecided(self._unprovable)]
            return
        self._search(_STEPS_AFTER_PROOF)
        if self._found is None and self._are_methods_equal():
            yield Comparison(Verdict.PROVED, _by_methods(self._changes.methods))
            return
        yield from self._refutation()
        self._search(_STEPS)
        yield from self._refutation()
        if self._found is None:
            reason = "the time ran out before a proof or a difference; --timeout allows more"
            yield Comparison(Verdict.UNKNOWN, reason, self._bounds())
        obstacle = None
        if self._symbolic and self._found is None:
            # Far quicker than proving the lemmas, and one step shows most differences.
            self._solve(self._symbolic, 1)
        if self._symbolic and self._found is None:
            obstacle = self._lock_step(self._symbolic)
            if obstacle is None:
                yield Comparison(Verdict.PROVED, _by_induction(self._symbolic, self._versions))
                return
        if self._symbolic:
            self._solve(self._symbolic, _DEPTH)
            yield from self._refutation()
        elif not self._is_visible and (call := self._entry_call()):
            yield Comparison(Verdict.REFUTED, "one call is answered differently", call=call)
            return
        if self._found is None:
            yield self._undecided(obstacle)

    @property
    def _is_visible(self) -> bool:
        return self._found is not None and self._found.difference is Difference.VISIBLE

    def _solver(self, share: float) -> Solver:
        return Solver(replace(self._options, timeout=self._options.timeout * share), "diff")

    def _are_methods_equal(self) -> bool:
        try:
            calls = CallSolver(self._versions, self._solver(1 / 4))
            for name in self._changes.methods:
                if (answer := calls.compare(name)) is not None:
                    self._unsettled[name] = answer
        except Unsupported as error:
            self._doubts.append(str(error))
        return not (self._doubts or self._unsettled or self._changes.obstacles)

    def _search(self, steps: int) -> None:
        budget = steps // len(self._subjects)
        for subject in self._subjects:
            self._extents[subject.name].clear()
            self._note(subject, explore(subject, budget, self._found))
        for subject in self._subjects:
            if not self._is_visible:
                self._note(subject, sample(subject, budget, self._options.seed))

    def _note(self, subject: Subject, searched: Searched) -> None:
        self._extents[subject.name] += filter(None, [searched.extent])
        if (run := best(self._found, searched.run)) and run is not self._found:
            if run.difference is Difference.INTERNAL:
                # What is remembered differently tends to show a little later.
                led = sample(subject, _STEPS_AFTER_PROOF, self._options.seed, run)
                run = best(run, led.run) or run
            self._found = shrink(run)

    def _lock_step(self, subject: Subject) -> str | None:
        if fixed := fixed_inputs_in(*self._versions):
            self._doubts.append(f"no model varies {' or '.join(fixed)}, which the code looks at")
        if self._doubts or self._changes.obstacles:
            return (self._doubts or self._changes.obstacles)[0]
        if idle := never_called(subject, list(self._unsettled), _STEPS // 2, self._options.seed):
            return f"{subject.name} is not seen to call {', '.join(idle)}"
        lemmas = self._catalog.lemmas(subject.model, self._versions[0])
        try:
            obstacle = LockStep(subject, lemmas, self._solver(3 / 4)).difference()
        except Unsupported as error:
            obstacle = str(error)
        if obstacle == MAY_DIFFER:
            self._doubts.append(MAY_DIFFER)
        return obstacle

    def _solve(self, subject: Subject, depth: int) -> None:
        if self._found and self._is_visible:
            depth = min(_DEPTH_TO_SHORTEN, len(self._found.moves) - 1)
        try:
            if depth > 0:
                search = BoundedSearch(subject, self._solver(1 / 4))
                searched = search.find(depth, None if self._is_visible else self._found)
                self._note(subject, searched if depth > 1 else searched._replace(extent=""))
        except Unsupported as error:
            self._doubts.append(str(error))

    def _entry_call(self) -> DifferingCall | None:
        claims = [
            claim
            for claim in self._catalog.claims.values()
            if claim.model is None and all(map(claim.applies_to, self._versions))
        ]
        try:
            return CallSolver(self._versions, self._solver(1 / 4)).at_an_entry_point(claims)
        except Unsupported as error:
            self._doubts.append(str(error))
            return None

    def _refutation(self) -> Iterator[Comparison]:
        if self._found and self._is_visible:
            yield Comparison(Verdict.REFUTED, "the last action shows it", run=self._found)
        elif self._found:
            reason = "in remembered state or inner steps only; no run found shows it to a user"
            yield Comparison(Verdict.REFUTED, reason, self._bounds(), self._found)

    def _bounds(self) -> tuple[str, ...]:
        return tuple(f"{name}: {'; '.join(each)}" for name, each in self._extents.items() if each)

    def _undecided(self, obstacle: str | None) -> Comparison:
        bounds, answers = self._bounds(), self._unsettled.values()
        if call := next((each for each in answers if isinstance(each, DifferingCall)), None):
            reason = f"{call.method} differs, but no run was found that shows it"
            return Comparison(Verdict.UNKNOWN, reason, bounds, call=call)
        if self._doubts:
            return Comparison(Verdict.UNKNOWN, self._doubts[0], bounds)
        idle = list(self._unsettled)
        for subject in self._subjects:
            if idle:
                budget = _STEPS // len(self._subjects)
                idle = never_called(subject, idle, budget, self._options.seed)
        if idle:
            return Comparison(Verdict.UNKNOWN, f"no run was seen to call {', '.join(idle)}", bounds)
        why = obstacle or [*self._changes.obstacles, *answers][0]
        return Comparison(Verdict.BOUNDED, f"there is no proof, since {why}", bounds)


def _by_methods(methods: list[str]) -> str:
    if not methods:
        return "no method or constant differs"
    return (
        f"the code differs only in {', '.join(methods)}, with equal results for all arguments in"
        f" their declared ranges (a plain int: within 2^{INT_BITS} of zero)"
    )


def _by_induction(subject: Subject, versions: Versions) -> str:
    left_out = ""
    if has_fixed_inputs(versions[0]):
        left_out = "; it has no congested block cgroup, and no executable or huge mapping"
    return (
        f"by induction, every run of the model {subject.name} has the same events and states,"
        f" at any length and at the kernel's word size{left_out}"
    )
