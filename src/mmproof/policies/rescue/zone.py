"""Reclaim as it was around the patch, cut down to what a stream of clean pages meets."""

from typing_extensions import override

from mmproof.policies.replacement import Effort, Replacement

_TRIPS = 8


class Zone2005(Replacement):
    """One batch at a time, until a page is free."""

    first_priority = 0

    @override
    def should_reclaim_retry(self, effort: Effort) -> bool:
        """It gives up after some trips round memory, since protection can pin every page."""
        return effort.attempts < _TRIPS * effort.pages // effort.cluster

    def needs_refill(self, active: int, inactive: int) -> bool:
        return active > inactive
