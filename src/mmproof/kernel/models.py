"""Which policy stands for which kernel."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from mmproof.claims.catalog import Catalog
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.policies.readahead.filemap import Filemap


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

    def in_place_of(self, version: type[Policy]) -> type[Policy]:
        versions = set(self.catalog.policies.values()) - set(self.stand_ins)
        for stand_in in self.stand_ins:
            if next((base for base in stand_in.__mro__ if base in versions), None) is version:
                self.used.add(stand_in)
                return stand_in
        return version


def _choose_from(series: Iterable[str]) -> str:
    return f"these have one: {', '.join(series)} (--kernel picks the nearest)"
