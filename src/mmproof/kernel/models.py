"""Which policy stands for which kernel."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from mmproof.claims.catalog import Catalog
from mmproof.errors import InputError
from mmproof.kernel.recording import Scenario
from mmproof.kernel.updates import as_of
from mmproof.policies.base import Policy
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.replacement import Vmscan

_AREAS = {0: "twolist", 7: "mglru"}
"""By the mask in /sys/kernel/mm/lru_gen/enabled."""


@dataclass(frozen=True)
class Models:
    catalog: Catalog
    kernel: str | None = None
    """The series to use, whatever a scenario says."""
    stand_ins: tuple[type[Policy], ...] = ()
    """Each takes the place of the nearest version in the catalog that it derives from."""
    used: set[type[Policy]] = field(default_factory=set, compare=False)
    """The stand-ins that have been asked for."""

    def __post_init__(self) -> None:
        if self.kernel is not None:
            self.readahead(self.kernel, large_folios=False)

    def readahead(self, series: str, large_folios: bool) -> type[Filemap]:
        series = (self.kernel or series).removeprefix("readahead@")
        known = {
            name.partition("@")[2]: policy
            for name, policy in self.catalog.policies.items()
            if issubclass(policy, Filemap)
        }
        if series not in known:
            raise InputError(f"kernel {series[:40]!r} has no model; {_choose_from(known)}")
        if large_folios and not known[series].has_large_folios:
            able = [name for name, policy in known.items() if policy.has_large_folios]
            raise InputError(
                f"kernel {series} has no model with large folios; {_choose_from(able)}"
            )
        chosen = self.in_place_of(known[series])
        assert issubclass(chosen, Filemap)
        return chosen

    def replacement(self, series: str, lru_gen: int | None) -> type[Vmscan]:
        if lru_gen not in _AREAS:
            found = "missing" if lru_gen is None else lru_gen
            raise InputError(
                f"lru_gen is {found}; reclaim is modelled for 0 (two lists) and 7 (MGLRU)"
            )
        series = (self.kernel or series).removeprefix("readahead@")
        known = {name: it for name, it in self.catalog.policies.items() if issubclass(it, Vmscan)}
        name = f"{_AREAS[lru_gen]}@{series}"
        if name not in known:
            raise InputError(
                f"kernel {series[:40]!r} has no model of reclaim; there are {', '.join(known)}"
                " (--kernel picks the nearest)"
            )
        chosen = self.in_place_of(known[name])
        assert issubclass(chosen, Vmscan)
        return chosen

    def of(self, scenario: Scenario) -> tuple[type[Filemap], type[Vmscan] | None]:
        readahead = self.readahead(scenario.kernel, scenario.large_folios)
        if not scenario.is_about_reclaim:
            return readahead, None
        replacement = self.replacement(scenario.kernel, scenario.lru_gen)
        return readahead, as_of(scenario.kernel_release, replacement)

    def name_for(self, scenario: Scenario) -> str:
        readahead, replacement = self.of(scenario)
        return (replacement or readahead).name

    def in_place_of(self, version: type[Policy]) -> type[Policy]:
        versions = set(self.catalog.policies.values()) - set(self.stand_ins)
        for stand_in in self.stand_ins:
            if next((base for base in stand_in.__mro__ if base in versions), None) is version:
                self.used.add(stand_in)
                return stand_in
        return version


def _choose_from(series: Iterable[str]) -> str:
    return f"these have one: {', '.join(series)} (--kernel picks the nearest)"
