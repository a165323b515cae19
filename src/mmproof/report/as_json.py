"""Results and claims as JSON."""

import json
from collections.abc import Iterable
from typing import Any

from mmproof.claims.language import Claim
from mmproof.engines.job import Opinion, Recheck, Result
from mmproof.engines.results import Outcome
from mmproof.policies.base import Policy
from mmproof.report.wording import is_changed

FORMAT = 1


def results(outcomes: Iterable[Outcome], tree: dict[str, Any] | None = None) -> str:
    rows = [_result(outcome, result) for outcome in outcomes for result in outcome.results]
    more = {"tree": tree} if tree else {}
    return json.dumps({"format": FORMAT, "results": rows, **more}, indent=2)


def _result(outcome: Outcome, result: Result) -> dict[str, Any]:
    return {
        "claim": outcome.claim.id,
        "role": outcome.claim.role,
        "policy": outcome.policy.name,
        "engine": result.engine,
        "verdict": result.finding.verdict,
        "expected": outcome.expected,
        "bounds": result.finding.bounds,
        "seconds": round(result.seconds, 3),
        "trace": str(outcome.saved) if outcome.saved and result.finding.trace else None,
        "assumptions": outcome.claim.assumptions,
        "status": outcome.status,
        **({"base": outcome.base.name, "changed": is_changed(outcome)} if outcome.base else {}),
        **({"recheck": _recheck(result.finding.recheck)} if result.finding.recheck else {}),
    }


def _recheck(recheck: Recheck) -> dict[str, Any]:
    counts = {opinion.name.lower(): recheck.counts[opinion] for opinion in Opinion}
    return {"skipped": recheck.is_skipped, **counts}


def claims(listed: dict[Claim, list[type[Policy]]]) -> str:
    rows = [
        {
            "claim": claim.id,
            "kind": claim.kind,
            "role": claim.role,
            "promise": claim.promise,
            "assumptions": claim.assumptions,
            "source": claim.source,
            "expected": {policy.name: claim.expected(policy) for policy in policies},
        }
        for claim, policies in listed.items()
    ]
    names = dict.fromkeys(policy.name for policies in listed.values() for policy in policies)
    return json.dumps({"format": FORMAT, "policies": list(names), "claims": rows}, indent=2)
