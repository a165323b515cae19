"""What catches each mutant."""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import StrEnum
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Role
from mmproof.engines.job import Verdict
from mmproof.traces.replay import replay
from mmproof.traces.trace import Trace

from . import corpus, oracles
from .equivalence import PROOF, is_proved_equal, set_aside
from .hunt import Hunt
from .isolate import PATIENCE, isolated, within
from .mutants import Mutant, Unit, users_of
from .swap import applied, probes_of


class By(StrEnum):
    CLAIMS = "claims"
    RECORDS = "vectors and recordings"
    NOTHING = "nothing"
    EQUIVALENT = "equivalent"


class Score(NamedTuple):
    by: By
    how: str = ""
    """`refuted`, `fixed`, `mismatch`, `crash` or `time-out`."""
    where: str = ""
    """The claim or the record. If both roles catch the mutant, the promise."""
    roles: Sequence[str] = ()
    """The roles of claim that catch it. Each is hunted for alone."""


class Scorer:
    """For the mutants of one area. `effort` multiplies the CPU time that each search may take."""

    def __init__(self, area: str, seed: int, effort: float) -> None:
        self._area, self._effort = area, effort
        selected = built_in().select(users_of(area))
        self._claims = {
            role: {claim for claim, _ in selected if claim.role == role} for role in Role
        }
        self._corpus = corpus.record(selected, seed)
        self._lucky: dict[Unit, set[str]] = defaultdict(set)
        gc.freeze()

    @cached_property
    def _oracles(self) -> list[oracles.Oracle]:
        return oracles.record(self._area)

    def score(self, mutant: Mutant, known: Score | None = None) -> Score:
        """What `known` has caught is not found out again."""
        reason = set_aside().get(mutant.name)
        if reason and (reason != PROOF or self.is_proved_equal(mutant)):
            return Score(By.EQUIVALENT)
        score = self._by_roles(mutant, known)
        if not score and known and known.by is By.RECORDS:
            return known
        score = score or self._by_records(mutant) or Score(By.NOTHING)
        self._lucky[mutant.unit].add(score.where)
        return score

    def is_proved_equal(self, mutant: Mutant) -> bool:
        return isolated(lambda: [is_proved_equal(mutant)], PATIENCE)[0] == [True]

    def _by_roles(self, mutant: Mutant, known: Score | None) -> Score | None:
        caught = {}
        for role, claims in self._claims.items():
            found = known if known and role in known.roles else self._by_claims(mutant, claims)
            if found:
                caught[role] = found
                self._lucky[mutant.unit].add(found.where)
        return next((each._replace(roles=tuple(caught)) for each in caught.values()), None)

    def _by_claims(self, mutant: Mutant, claims: set[Claim]) -> Score | None:
        near = Hunt(self._corpus, probes_of(mutant), claims)
        wide = Hunt(self._corpus, probes_of(mutant, whole_function=True), claims)
        if not wide.has_work:
            return None
        brief, lucky = 0.2 * self._effort, self._lucky[mutant.unit]

        def solved() -> Iterator[Score]:
            for finding in wide.solved(first=lucky):
                is_fixed = finding.verdict is Verdict.PROVED
                yield (
                    Score(By.CLAIMS, "fixed", finding.claim.id) if is_fixed else _of(finding.trace)
                )

        # An engine that runs out of time has shown nothing, whereas a single case has hung.
        hung = Score(By.CLAIMS, "time-out")
        score = _first(mutant, lambda: map(_of, near.replayed(brief)), brief + PATIENCE, hung)
        score = score or _first(mutant, solved, 2 * brief)
        if self._effort > 1:
            score = score or _first(mutant, lambda: map(_of, wide.searched(brief)), 2 * brief)
            score = score or _first(mutant, lambda: map(_of, wide.starved()), 2 * brief)
            score = score or _first(mutant, lambda: map(_of, wide.unrolled()), 2 * brief)
        return score

    def _by_records(self, mutant: Mutant) -> Score | None:
        probes, lucky, seconds = probes_of(mutant), self._lucky[mutant.unit], 0.6 * self._effort
        relevant = [each for each in self._oracles if not probes.isdisjoint(each.probes)]
        relevant.sort(key=lambda each: each.name not in lucky)

        def mismatches() -> Iterator[Score]:
            for oracle in within(seconds, relevant):
                try:
                    oracle.check()
                except Exception as error:
                    how = "mismatch" if isinstance(error, AssertionError) else "crash"
                    yield Score(By.RECORDS, how, oracle.name)

        return _first(mutant, mismatches, seconds + 2 * PATIENCE, Score(By.RECORDS, "time-out"))


def _of(trace: Trace) -> Score:
    return Score(By.CLAIMS, "crash" if replay(trace).crashed else "refuted", trace.claim.id)


def _first(
    mutant: Mutant, search: Callable[[], Iterable[Score]], seconds: float, late: Score | None = None
) -> Score | None:
    def first() -> Iterator[Score]:
        with applied(mutant):
            yield from islice(search(), 1)

    found, overran = isolated(first, seconds)
    if found:
        return found[0]
    return late if overran else None
