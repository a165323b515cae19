"""Which engine checks which claim, and running one job."""

import importlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from types import ModuleType

from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import Claim, Expected, Kind
from mmproof.engines.job import Engine, Finding, Job, Options, Verdict, refutation
from mmproof.policies.base import Policy
from mmproof.traces import kept


def can_check(engine: Engine, claim: Claim, policy: type[Policy], catalog: Catalog) -> bool:
    if engine is Engine.Z3 and policy.unprovable:
        return False
    if claim.model is None:
        return engine in (Engine.Z3, Engine.HYPOTHESIS)
    harness = catalog.harness(claim.model)
    match engine:
        case Engine.Z3 if claim.by is not None:
            # A rank refutes nothing, so it has nothing to say where the claim should fail.
            return claim.expected(policy) is Expected.HOLDS
        case Engine.Z3 if issubclass(policy, claim.too_deep_on):
            return claim.model.symbolic and claim.expected(policy) is Expected.HOLDS
        case Engine.Z3:
            return claim.kind is Kind.ALWAYS and claim.model.symbolic
        case Engine.HYPOTHESIS:
            return claim.kind is Kind.ALWAYS and harness.checks_at_random
        case Engine.EXPLORE:
            return bool(harness.instances(policy, deep=False))
        case Engine.TLC:
            specification = catalog.specification(claim.model, policy)
            return specification is not None and claim.id in specification.properties


def plan(
    catalog: Catalog,
    selected: Iterable[tuple[Claim, type[Policy]]],
    options: Options,
    engines: Collection[Engine] = tuple(Engine),
    urgent: Collection[tuple[Claim, type[Policy]]] = (),
) -> list[Job]:
    """One job for each engine, policy and model, so that a graph or a lemma is made once."""
    groups: dict[tuple[Engine, type[Policy], object], list[Claim]] = {}
    for claim, policy in sorted(selected, key=lambda pair: pair not in urgent):
        for engine in engines:
            if can_check(engine, claim, policy, catalog):
                groups.setdefault((engine, policy, claim.model), []).append(claim)
    return [
        Job(
            engine,
            policy,
            tuple(claims),
            catalog,
            options,
            urgent=frozenset(claim for claim in claims if (claim, policy) in urgent),
            is_also_solved=Engine.Z3 in engines
            and policy in built_in().policies.values()
            and all(can_check(Engine.Z3, claim, policy, catalog) for claim in claims),
        )
        for (engine, policy, _), claims in groups.items()
    ]


def load(engine: Engine) -> ModuleType:
    """Import an engine. That is slow, so it waits until one is needed."""
    return importlib.import_module(f"mmproof.engines.{engine}")


def run(job: Job) -> Iterator[Finding]:
    """Check a job in this process."""
    findings: Iterator[Finding] = load(job.engine).check(job)
    is_change = job.policy not in built_in().policies.values()
    if is_change and job.engine in (Engine.HYPOTHESIS, Engine.EXPLORE):
        return (_with_reason(_with_kept_traces(finding, job), job) for finding in findings)
    return findings


def _with_reason(finding: Finding, job: Job) -> Finding:
    if job.policy.unprovable and finding.verdict in (Verdict.BOUNDED, Verdict.TESTED):
        return replace(finding, bounds=f"{finding.bounds}; {job.policy.unprovable}")
    return finding


def _with_kept_traces(finding: Finding, job: Job) -> Finding:
    """A search of a user's change may miss what is known to break the versions that it extends."""
    if finding.verdict is not Verdict.REFUTED:
        for path, trace in kept.counterexamples(finding.claim, job.policy, job.catalog):
            return refutation(
                replace(trace, note=""), f"not by search, but by the kept {path.name}"
            )
    return finding
