"""What the engines say together about one claim on one policy."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum
from pathlib import Path

from mmproof.claims.language import Claim, Expected
from mmproof.engines.job import Engine, Fault, Lack, Opinion, Recheck, Result, Verdict
from mmproof.policies.base import Policy
from mmproof.traces.format import dumps, save
from mmproof.traces.trace import Trace


class Exit(IntEnum):
    AS_EXPECTED = 0
    DIFFERENT = 1
    BAD_INPUT = 2
    UNKNOWN = 3


class Status(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    """Refuted, as expected."""
    MISSED = "missed"
    """Expected to fail and not refuted, but an engine that might have done so did not run."""
    SKIPPED = "skipped"
    UNKNOWN = "unknown"
    BROKEN = "broken"
    """Expected to hold, but refuted."""
    UNBROKEN = "unbroken"
    """Expected to fail, but proved, or refuted by none of all the engines."""
    CONTRADICTION = "contradiction"
    DISPUTED = "disputed"
    """The two solvers disagree on a query of its proof."""
    DRIFT = "drift"
    VACUOUS = "vacuous"
    FIXED = "fixed"
    """Fails on the base of a user's change, and is proved with the change."""
    UNREFUTED = "unrefuted"
    """Fails on the base, and with the change is neither refuted by any engine nor proved."""
    MOOT = "moot"
    """With the change, nothing meets the claim's assumptions any more."""


_EXITS = {
    Status.UNKNOWN: Exit.UNKNOWN,
    Status.BROKEN: Exit.DIFFERENT,
    Status.UNBROKEN: Exit.DIFFERENT,
    Status.CONTRADICTION: Exit.DIFFERENT,
    Status.DISPUTED: Exit.DIFFERENT,
    Status.DRIFT: Exit.DIFFERENT,
    Status.VACUOUS: Exit.BAD_INPUT,
}


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    policy: type[Policy]
    results: tuple[Result, ...]
    all_engines: bool = True
    """Whether every engine that can check the claim was asked."""
    saved: Path | None = None
    """Where the counterexample was written."""
    base: type[Policy] | None = None
    """If the policy is a user's change, the version that it extends."""
    is_inherited: bool = False
    """Whether what is expected is only what is known of the base, and not said by the user."""
    of_base: Expected | None = None
    """What a check has shown of the base, if that is an unpatched tree and was not expected."""

    @property
    def expected(self) -> Expected:
        return self.of_base or self.claim.expected(self.policy)

    @property
    def verdicts(self) -> set[Verdict]:
        return {result.finding.verdict for result in self.results}

    @property
    def faults(self) -> set[Fault]:
        return {result.finding.fault for result in self.results if result.finding.fault}

    @property
    def status(self) -> Status:
        if alarm := self._alarm():
            return alarm
        if self.base and Verdict.REFUTED in self.verdicts:
            return Status.FAILS
        if Fault.UNWRITTEN in self.faults:
            return Status.UNKNOWN
        if self.is_inherited:
            return self._status_of_change()
        # A proof or a counterexample has a witness, which a search of a few cases may well miss.
        if Fault.VACUOUS in self.faults and not self.verdicts & {Verdict.PROVED, Verdict.REFUTED}:
            return Status.VACUOUS
        if self.expected is Expected.FAILS and Verdict.PROVED in self.verdicts:
            return Status.UNBROKEN
        if Verdict.UNKNOWN in self.verdicts or not self.results:
            return Status.UNKNOWN
        return self._status_without_trouble()

    def _alarm(self) -> Status | None:
        """What no other result can make up for."""
        if {Verdict.PROVED, Verdict.REFUTED} <= self.verdicts:
            return Status.CONTRADICTION
        if Fault.DISPUTED in self.faults:
            return Status.DISPUTED
        if Fault.DRIFT in self.faults:
            return Status.DRIFT
        if self.expected is Expected.HOLDS and Verdict.REFUTED in self.verdicts:
            return Status.BROKEN
        return None

    def _status_of_change(self) -> Status:
        """For a claim of the base that nothing refutes. A change may fix it or make it moot."""
        failed = self.expected is Expected.FAILS
        if Verdict.PROVED in self.verdicts and failed:
            return Status.FIXED
        findings = [each.finding for each in self.results if not each.finding.fault]
        if len(findings) < len(self.results) and all(
            each.lacks is Lack.WITNESS for each in findings
        ):
            return Status.MOOT
        unknown = [each for each in findings if each.verdict is Verdict.UNKNOWN]
        if not self.results or not all(failed and each.lacks for each in unknown):
            return Status.UNKNOWN
        if not failed:
            return Status.HOLDS
        return Status.UNREFUTED if self.all_engines else Status.MISSED

    def _status_without_trouble(self) -> Status:
        if self.verdicts == {Verdict.SKIPPED}:
            return Status.SKIPPED
        if self.expected is Expected.HOLDS:
            return Status.HOLDS
        if Verdict.REFUTED in self.verdicts:
            return Status.FAILS
        everyone_tried = self.all_engines and Verdict.SKIPPED not in self.verdicts
        return Status.UNBROKEN if everyone_tried else Status.MISSED

    @property
    def counterexample(self) -> Trace | None:
        """The smallest that any engine found."""
        traces = (result.finding.trace for result in self.results if result.finding.trace)
        return min(traces, key=lambda trace: (len(trace.moves), len(dumps(trace))), default=None)

    @property
    def has_unexpected_counterexample(self) -> bool:
        surprising = self.expected is Expected.HOLDS or Verdict.PROVED in self.verdicts
        return surprising and Verdict.REFUTED in self.verdicts

    def exit(self, strict: bool) -> Exit:
        recheck = recheck_of([self])
        is_unchecked = recheck is not None and recheck.is_lacking
        lacking = strict and (Verdict.SKIPPED in self.verdicts or is_unchecked)
        return _EXITS.get(self.status, Exit.UNKNOWN if lacking else Exit.AS_EXPECTED)

    def save(self, folder: Path) -> "Outcome":
        """Write the counterexample, if there is one, and note where."""
        trace = self.counterexample
        return self if trace is None else replace(self, saved=save(trace, folder))


def combine(
    selected: Iterable[tuple[Claim, type[Policy]]], results: Iterable[Result], all_engines: bool
) -> list[Outcome]:
    """The outcomes in the order selected, whatever order the results came in.

    A claim that the chosen engines cannot check is left out; one that no engine can is unknown.
    """
    grouped: dict[tuple[Claim, type[Policy]], list[Result]] = defaultdict(list)
    for result in sorted(results, key=lambda result: list(Engine).index(result.engine)):
        grouped[result.finding.claim, result.policy].append(result)
    return [
        Outcome(claim, policy, tuple(grouped[claim, policy]), all_engines)
        for claim, policy in selected
        if all_engines or grouped[claim, policy]
    ]


def recheck_of(outcomes: Iterable[Outcome]) -> Recheck | None:
    """What the second solver made of all their proofs. None if it was asked about none."""
    findings = (result.finding for outcome in outcomes for result in outcome.results)
    rechecks = [finding.recheck for finding in findings if finding.recheck]
    if not rechecks:
        return None
    # Where processes differ on a query, the graver opinion is the one that is kept.
    pairs = (pair for recheck in rechecks for pair in recheck.opinions)
    opinions = dict(sorted(pairs, key=lambda pair: list(Opinion).index(pair[1])))
    return Recheck(frozenset(opinions.items()), any(each.is_skipped for each in rechecks))


def exit_status(outcomes: Iterable[Outcome], strict: bool) -> Exit:
    exits = {outcome.exit(strict) for outcome in outcomes}
    worst_first = (Exit.BAD_INPUT, Exit.DIFFERENT, Exit.UNKNOWN)
    return next((each for each in worst_first if each in exits), Exit.AS_EXPECTED)
