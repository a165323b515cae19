"""The TLA+ module of flags@shared, and what its variables are in the Python model."""

from typing import Any

from mmproof.claims.flags.harness import OnePageHarness
from mmproof.claims.flags.model import OnePage, Settings
from mmproof.claims.flags.state import Page
from mmproof.claims.specification import Instance, Specification
from mmproof.files import shipped
from mmproof.policies.flags.shared import Shared

_GHOSTS = ("unsaved", "flushed", "paged_out", "raced")


def _variables(settings: Settings, page: Page, events: tuple[Any, ...]) -> dict[str, Any]:
    return {
        # Nothing in this model activates the page.
        "flags": {name: on for name, on in page.flags._asdict().items() if name != "active"},
        "life": page.life,
        "readers": page.readers[: settings.readers],
        "flusher": page.flusher,
        "reclaim": page.reclaim,
        "write": page.write,
        "ghost": {name: getattr(page, name) for name in _GHOSTS},
    }


def _instance(configuration: str, readers: int) -> Instance:
    return Instance(
        shipped("models") / configuration, (Settings(readers),), OnePageHarness().choices
    )


FLAG_BIT = Specification(
    policy=Shared,
    model=OnePage,
    module=shipped("spec") / "FlagBit.tla",
    instance=_instance("FlagBit.cfg", readers=1),
    deep=_instance("FlagBitDeep.cfg", readers=2),
    properties={
        "flags.case-a": "INVARIANT CaseA",
        "flags.case-b": "INVARIANT CaseB",
        "flags.case-c": "INVARIANT CaseC",
        "flags.case-d": "INVARIANT CaseD",
        "flags.no-data-lost": "INVARIANT NoDataLost",
        "flags.progress": "PROPERTY Progress",
    },
    variables=_variables,
)
