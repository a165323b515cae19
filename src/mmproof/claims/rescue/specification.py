"""The TLA+ module of both versions, and what its variables are in the Python model."""

from typing import Any

from mmproof.cint import UINT_MAX
from mmproof.claims.rescue.harness import sequential_use
from mmproof.claims.rescue.models import Reclaiming, Settings, State
from mmproof.claims.specification import Instance, Specification
from mmproof.files import shipped
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired


def _variables(settings: Settings, state: State, events: tuple[Any, ...]) -> dict[str, Any]:
    records = {
        # TLC's integers are signed.
        page: {**page._asdict(), "level": int(level), "stamp": -1 if stamp == UINT_MAX else stamp}
        for page, level, stamp in state.zone.rescuer.pages
    }
    return {
        "inactive": [records[page] for page in state.zone.inactive],
        "progress": dict(state.zone.rescuer.progress).get(0, 0),
        "fetched": state.fetched,
        "position": state.position,
    }


def _specification(policy: type[Rescue], name: str) -> Specification:
    limits = "file 0 is fetched and read once, in order, and file 1 streams unread; full batches"
    models = shipped("models")
    return Specification(
        policy=policy,
        model=Reclaiming,
        module=shipped("spec") / "Rescue.tla",
        instance=Instance(models / f"{name}.cfg", (Settings(4, 3),), sequential_use, limits),
        deep=Instance(models / f"{name}Deep.cfg", (Settings(4, 3, 1),), sequential_use, limits),
        properties={"rescue.no-page-pinned": "PROPERTY NoPagePinned"},
        variables=_variables,
    )


POSTED = _specification(Rescue, "Rescue")
REPAIRED = _specification(Repaired, "RescueRepaired")
