"""Checking claims on a TLA+ module, which counts only if its state graph is the Python model's."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from typing_extensions import override

from mmproof.claims.harness import AnyHarness, Harness
from mmproof.claims.language import Claim, Expected, Kind
from mmproof.claims.model import Action, AnyModel
from mmproof.claims.specification import Instance, Specification
from mmproof.engines import explore
from mmproof.engines.graph import StateGraph, TooLargeError
from mmproof.engines.job import Fault, Finding, Job, Verdict, refutation
from mmproof.engines.tlc.mirror import DriftError, Mirror
from mmproof.engines.tlc.output import Violation
from mmproof.engines.tlc.process import Checker, NotInstalledError, find_command
from mmproof.engines.tlc.values import UnreadableError
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.traces.replay import trace_of_run


def check(job: Job) -> Iterator[Finding]:
    """One finding for each claim, in the job's order."""
    done = 0
    try:
        for finding in _Comparison(job, find_command()).findings():
            yield finding
            done += 1
    except NotInstalledError as error:
        yield from (Finding(claim, Verdict.SKIPPED, str(error)) for claim in job.claims)
    except (DriftError, UnreadableError, TooLargeError, InputError, OSError) as error:
        fault = Fault.DRIFT if isinstance(error, DriftError) else None
        reason = str(error) if fault else f"TLC gave no verdict: {error}"
        for claim in job.claims[done:]:
            yield Finding(claim, Verdict.UNKNOWN, reason, fault=fault)


class _InstanceHarness(Harness[Any]):
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Any]:
        return self._instance.settings

    @override
    def choices(self, model: AnyModel, state: Any) -> Iterable[Action]:
        return self._instance.actions(model, state)


class _SpecifiedJob(Job):
    """A job whose bounds are those of the specification, and not of the model's own harness."""

    @property
    def specification(self) -> Specification:
        found = self.catalog.specification(self.model, self.policy) if self.model else None
        assert found is not None, "only claims with a specification are planned for TLC"
        return found

    @property
    def instance(self) -> Instance:
        deep = self.specification.deep if self.options.deep else None
        return deep or self.specification.instance

    @property
    @override
    def harness(self) -> AnyHarness:
        return _InstanceHarness(self.instance)


class _Comparison:
    def __init__(self, job: Job, command: list[str]) -> None:
        self.job = _SpecifiedJob(**vars(job))
        self.specification, instance = self.job.specification, self.job.instance
        self.checker = Checker(
            command, self.specification.module, instance.configuration, job.options.timeout
        )
        models = (self.specification.model(job.policy(), each) for each in instance.settings)
        self.graphs = [StateGraph(model, self.job.harness) for model in models]
        self.mirror = Mirror(self.specification, self.graphs)
        size = explore.describe(self.graphs, instance.limits)
        self.bounds = f"{size}; same graph as {self.specification.module.name}"

    def findings(self) -> Iterator[Finding]:
        claims, policy = self.job.claims, self.job.policy
        for graph in self.graphs:
            if graph.crash is not None:
                for claim in claims:
                    trace = trace_of_run(claim, policy, graph.model.settings, graph.crash)
                    yield refutation(trace, "the Python model raises an exception")
                return
        hopeful = [claim for claim in claims if claim.expected(policy) is Expected.HOLDS]
        outcomes = self._check_with_graph(hopeful)
        for claim in claims:
            violation = outcomes[claim] if claim in outcomes else self._check_alone(claim)
            yield self._held(claim) if violation is None else self._refuted(claim, violation)

    def _check_with_graph(self, claims: list[Claim]) -> dict[Claim, Violation | None]:
        """Compare the graphs, and settle as many claims on the way as can be: as a rule, all."""
        outcomes: dict[Claim, Violation | None] = {}
        while True:
            violation, graph = self.checker.run(map(self._property, claims), dump=True)
            if violation is None:
                assert graph is not None
                self.mirror.compare(graph)
                return outcomes | dict.fromkeys(claims)
            # The search was cut short, so it is made again without whatever may have stopped it.
            suspects = self._suspects(claims, violation)
            if len(suspects) == 1:
                outcomes[suspects[0]] = violation
            claims = [claim for claim in claims if claim not in suspects]

    def _check_alone(self, claim: Claim) -> Violation | None:
        violation = self.checker.run([self._property(claim)], dump=False).violation
        if violation is not None:
            self._suspects([claim], violation)
        return violation

    def _property(self, claim: Claim) -> str:
        return self.specification.properties[claim.id]

    def _suspects(self, claims: list[Claim], violation: Violation) -> list[Claim]:
        """The claims whose property may be the violated one. There must be some."""
        if violation.name is None:
            suspects = [claim for claim in claims if claim.kind is Kind.EVENTUALLY]
        else:
            suspects = [c for c in claims if self._property(c).split()[-1] == violation.name]
        if not suspects:
            name = violation.name or "a temporal property"
            raise UnreadableError(f"{name} is violated, which was not asked about")
        return suspects

    def _refuted(self, claim: Claim, violation: Violation) -> Finding:
        for trace in self.mirror.traces(claim, violation):
            if (finding := refutation(trace, self.bounds)).verdict is Verdict.REFUTED:
                return finding
        reason = f"TLC's counterexample to {self._property(claim)} does not break the claim"
        return Finding(claim, Verdict.UNKNOWN, reason, fault=Fault.DRIFT)

    def _held(self, claim: Claim) -> Finding:
        """A property is a second copy of its claim, and may be weaker, or be met by nothing."""
        (opinion,) = explore.check_graphs(replace(self.job, claims=(claim,)), self.graphs)
        if opinion.verdict is Verdict.REFUTED:
            reason = f"{self._property(claim)} holds, but the claim fails on the same graph"
            return Finding(claim, Verdict.UNKNOWN, reason, fault=Fault.DRIFT)
        if opinion.verdict is Verdict.BOUNDED:
            return Finding(claim, Verdict.BOUNDED, self.bounds)
        return opinion
