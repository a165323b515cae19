"""Which rule read the most of each file, and which one change would read less."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from mmproof.workloads.simulation import Decision, Settings

_SETTING = re.compile(r"cut to .* by (read_ahead_kb|max_sectors_kb)")
_USUAL_KB = 128


class Causes:
    """Is told each decision of a run."""

    def __init__(self) -> None:
        self._pages: dict[int, Counter[str]] = defaultdict(Counter)
        self._limits: dict[tuple[int, str], str] = {}

    def tell(self, decision: Decision) -> None:
        self._pages[decision.file][decision.reason] += decision.pages_read
        for limit in filter(_SETTING.match, decision.limits):
            self._limits[decision.file, decision.reason] = limit

    def chief(self, file: int) -> tuple[str, str]:
        """The rule, and the limit that a setting put on it, if one did."""
        ((reason, _),) = self._pages[file].most_common(1)
        return reason, self._limits.get((file, reason), "")


def alternatives(settings: Settings) -> Iterator[tuple[str, Settings]]:
    """Each with its name. Of two that save as much, the earlier is the smaller change."""
    if settings.readahead().heeds_advice:
        for advice in ("normal", "random", "sequential"):
            yield f"POSIX_FADV_{advice.upper()}", replace(settings, advice=advice)
    own = tuple(name for name in settings.from_own_disk if name != "read_ahead_kb")
    smaller = {settings.read_ahead_kb // 4, min(settings.read_ahead_kb, _USUAL_KB), 0}
    for size in sorted(smaller - {settings.read_ahead_kb}, reverse=True):
        yield f"A read_ahead_kb of {size}", replace(settings, read_ahead_kb=size, from_own_disk=own)
