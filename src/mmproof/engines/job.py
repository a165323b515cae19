"""What an engine is given and what it gives back.

An engine is a module with `check(job: Job) -> Iterator[Finding]`, which yields one finding for
each of the job's claims, in their order and as soon as it has it. The order tells the runner
which claim to blame for a time-out or a crash.
"""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from mmproof.claims.catalog import Catalog
from mmproof.claims.harness import AnyHarness
from mmproof.claims.language import Claim
from mmproof.claims.model import AnyModel
from mmproof.policies.base import Policy
from mmproof.traces.shrink import shrink
from mmproof.traces.trace import Trace


class Engine(StrEnum):
    Z3 = "z3"
    HYPOTHESIS = "hypothesis"
    EXPLORE = "explore"
    TLC = "tlc"


class Verdict(StrEnum):
    PROVED = "proved"
    """For every input at the kernel's word size, or by induction for runs of any length."""
    BOUNDED = "bounded"
    """For every case within the stated bounds."""
    TESTED = "tested"
    """No failure in the stated number of random cases."""
    REFUTED = "refuted"
    """A counterexample has been replayed on the plain Python."""
    UNKNOWN = "unknown"
    SKIPPED = "skipped"
    """The engine is not installed."""


class Fault(StrEnum):
    """Why an `unknown` verdict is an error and not just a lack of knowledge."""

    VACUOUS = "vacuous"
    """Nothing meets the claim's assumptions."""
    DRIFT = "drift"
    """A TLA+ module and its Python model have different state graphs."""
    DISPUTED = "disputed"
    """The second solver satisfies a query that a proof needs to be unsatisfiable."""
    UNWRITTEN = "unwritten"
    """A query could not be exported."""


class Lack(StrEnum):
    """All that is missing, where the solver says `unknown` though it could run the model."""

    PROOF = "proof"
    """The search for a counterexample ran its course."""
    WITNESS = "witness"
    """The claim is inductive, but no run was found that meets its assumptions."""


class Opinion(StrEnum):
    """What the second solver makes of one query of a proof."""

    CONFIRMED = "confirmed"
    TIMED_OUT = "timed out"
    GAVE_UP = "gave up"
    CRASHED = "crashed"
    DISPUTED = "disputed"


@dataclass(frozen=True)
class Recheck:
    opinions: frozenset[tuple[str, Opinion]] = frozenset()
    """Each with a digest of its query, so that one that proofs share can be counted once."""
    is_skipped: bool = False

    @property
    def counts(self) -> Counter[Opinion]:
        return Counter(opinion for _, opinion in self.opinions)

    @property
    def is_lacking(self) -> bool:
        return self.is_skipped or Opinion.CRASHED in self.counts

    def __str__(self) -> str:
        if self.is_skipped:
            return "not re-checked, as cvc5 is not installed: pip install 'mmproof[cvc5]'"
        counts, total = self.counts, len(self.opinions)
        if not total:
            return "nothing for cvc5 to re-check, as Z3 was not needed to rule anything out"
        shown = (each for each in Opinion if counts[each] or each is Opinion.TIMED_OUT)
        rest = ", ".join(f"{counts[each]} {each}" for each in shown if each != Opinion.CONFIRMED)
        queries = "query" if total == 1 else "queries"
        return f"cvc5 confirms {counts[Opinion.CONFIRMED]} of {total} {queries} ({rest})"


DEEP_TIMEOUT = 1800.0
"""The default time-out of a deep search."""

NOT_NEEDED = "another engine has refuted it"
"""Why the solver stopped early on one of `Job.refuted`."""


@dataclass(frozen=True)
class Options:
    deep: bool = False
    seed: int = 0
    timeout: float = 60.0
    """Seconds that an engine may take to give its next finding."""
    smt2: Path | None = None
    """The folder to which solver queries are exported."""
    recheck: bool = False
    """Whether a second solver re-checks each proof even though the search is not deep."""


@dataclass(frozen=True)
class Job:
    """Claims that one engine checks together: those on one model, or function claims."""

    engine: Engine
    policy: type[Policy]
    claims: tuple[Claim, ...]
    catalog: Catalog
    options: Options = Options()
    refuted: frozenset[Claim] | None = None
    """For a user's change, where the answer should be quick: what other engines have refuted."""
    unmet: frozenset[Claim] = frozenset()
    """Likewise, the claims whose assumptions they never saw met."""
    urgent: frozenset[Claim] = frozenset()
    """The claims whose answers are wanted before all others. They come first in `claims`."""
    is_also_solved: bool = False
    """Z3 answers all these claims too, on a shipped version. A random search only checks Z3."""

    @property
    def model(self) -> type[AnyModel] | None:
        return self.claims[0].model

    @property
    def harness(self) -> AnyHarness:
        assert self.model is not None, "function claims have no harness"
        return self.catalog.harness(self.model)


@dataclass(frozen=True)
class Finding:
    claim: Claim
    verdict: Verdict
    bounds: str
    """In one line, what was covered; for `unknown` and `skipped`, why there is no answer."""
    trace: Trace | None = None
    fault: Fault | None = None
    lacks: Lack | None = None
    recheck: Recheck | None = None


@dataclass(frozen=True)
class Result:
    """A finding, with who made it and how long that took."""

    engine: Engine
    policy: type[Policy]
    finding: Finding
    seconds: float


def refutation(trace: Trace, bounds: str) -> Finding:
    """The only way to `refuted`: replay the candidate on the plain Python, and shrink it."""
    smallest = shrink(trace)
    if smallest is None:
        return Finding(trace.claim, Verdict.UNKNOWN, "a counterexample did not replay")
    return Finding(trace.claim, Verdict.REFUTED, bounds, smallest)


def vacuous(claim: Claim, where: str) -> Finding:
    reason = f"nothing {where} meets the claim's assumptions"
    return Finding(claim, Verdict.UNKNOWN, reason, fault=Fault.VACUOUS)
