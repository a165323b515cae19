"""The TLA+ module of all versions, and what its variables are in the Python model."""

from typing import Any

from mmproof.cint import i32
from mmproof.claims.rescue.harness import ANY_USE, LIMITS, uses
from mmproof.claims.rescue.models import Reclaiming, Settings, State
from mmproof.claims.specification import Instance, Specification
from mmproof.files import shipped
from mmproof.policies.rescue.budget import Budget
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired


def _variables(settings: Settings, state: State, events: tuple[Any, ...]) -> dict[str, Any]:
    records = {
        # TLC's integers are signed.
        page: {**page._asdict(), "level": int(level), "stamp": i32(stamp)}
        for page, level, stamp in state.zone.rescuer.pages
    }
    return {
        "anyUse": settings == ANY_USE,
        "inactive": [records[page] for page in state.zone.inactive],
        "active": [records[page] for page in state.zone.active],
        "fetched": state.fetched,
        "position": state.position,
    }


def _specification(policy: type[Rescue], name: str) -> Specification:
    models = shipped("models")
    return Specification(
        policy=policy,
        model=Reclaiming,
        module=shipped("spec") / "Rescue.tla",
        instance=Instance(models / f"{name}.cfg", (ANY_USE, Settings(4, 3)), uses, LIMITS),
        deep=Instance(models / f"{name}Deep.cfg", (ANY_USE, Settings(4, 3, 1)), uses, LIMITS),
        properties={
            "rescue.no-page-pinned": "PROPERTY NoPagePinned",
            "rescue.no-page-pinned-ever": "PROPERTY NoPagePinnedEver",
        },
        variables=_variables,
    )


POSTED = _specification(Rescue, "Rescue")
REPAIRED = _specification(Repaired, "RescueRepaired")
BUDGET = _specification(Budget, "RescueBudget")
