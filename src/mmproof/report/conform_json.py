"""The result of `mmproof conform`, for programs."""

import json
from collections.abc import Sequence

from mmproof.kernel.outcome import Conformance, Mismatch


def conform_json(outcomes: Sequence[Conformance], **more: object) -> str:
    mismatches = [_entry(each, each.mismatch) for each in outcomes if each.mismatch is not None]
    document = {
        "format": 1,
        "matched": len(outcomes) - len(mismatches),
        "total": len(outcomes),
        "warnings": sum(outcome.is_warning for outcome in outcomes),
        "mismatches": mismatches,
    }
    return json.dumps(document | more, indent=2)


def _entry(outcome: Conformance, mismatch: Mismatch) -> dict[str, object]:
    return {
        "id": outcome.id,
        "source": outcome.source or None,
        "policy": outcome.policy,
        "timing_sensitive": mismatch.scenario.timing_sensitive,
        "step": mismatch.step,
        "operation": str(mismatch.recorded),
        "recorded": {field: getattr(mismatch.recorded, field) for field in mismatch.fields},
        "predicted": {field: getattr(mismatch.predicted, field) for field in mismatch.fields},
        "decisions": [line.strip() for line in mismatch.decisions],
    }
