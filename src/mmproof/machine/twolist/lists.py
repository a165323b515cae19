"""Direct reclaim over the four lists: attempts, made of passes, made of batches."""

from typing_extensions import override

from mmproof.machine.twolist.lruvec import Lruvec
from mmproof.policies.replacement import DEF_PRIORITY
from mmproof.policies.twolist.interface import Lru, is_file_lru

MAX_RECLAIM_RETRIES = 16
"""The allocator of 2009 retries until the OOM killer makes room. This is the later limit."""

_LISTS = tuple(Lru)


class TwoLists(Lruvec):
    """The lists behind `twolist@2.6.30` and `twolist@exec`."""

    @override
    def reclaim(self, wanted: int) -> int:
        """An attempt aims at a whole batch and can overshoot, so more than `wanted` may go."""
        freed = failures = 0
        # A list of one page needs as many attempts to save up a batch as a batch has pages.
        shortest = min(filter(None, map(len, self.lists)), default=1)
        patience = MAX_RECLAIM_RETRIES + 3 * (self.tuning.cluster // shortest)
        while freed < wanted and failures <= patience and any(self.lists):
            progress = self.try_to_free_pages(self.tuning.cluster)
            freed += progress
            failures = 0 if progress else failures + 1
        return freed

    def try_to_free_pages(self, aim: int) -> int:
        """One attempt: a pass at each priority, until the aim is met."""
        freed = 0
        for priority in range(DEF_PRIORITY, -1, -1):
            freed += self.shrink_zone(priority, aim, freed)
            self.host.end_pass()
            if freed >= aim:
                break
        return freed

    def shrink_zone(self, priority: int, aim: int, freed_before: int) -> int:
        """One pass: serve the quotas in rounds, with a batch from each list in a round."""
        quotas, freed = self._quotas(priority), 0
        # The active anonymous list's quota alone does not keep the rounds going.
        while quotas[Lru.INACTIVE_ANON] or quotas[Lru.INACTIVE_FILE] or quotas[Lru.ACTIVE_FILE]:
            for lru in _LISTS:
                if count := min(quotas[lru], self.tuning.cluster):
                    quotas[lru] -= count
                    freed += self.shrink_list(lru, count)
            if self.policy.ends_pass_early(freed_before + freed, aim, priority):
                break
        if self.tuning.has_swap and self._inactive_is_low(Lru.ACTIVE_ANON):
            self.scan(Lru.ACTIVE_ANON, self.tuning.cluster)
        return freed

    def shrink_list(self, lru: Lru, count: int) -> int:
        """Give a list its turn."""
        chosen = self.policy.shrink_list(lru, self._inactive_is_low(lru))
        if chosen is None:
            return 0
        return self.scan(chosen, self.policy.nr_to_isolate(chosen, count, self.tuning.cluster))

    def _inactive_is_low(self, lru: Lru) -> bool:
        return self.policy.inactive_is_low(lru, *self.lengths(lru), self.tuning)

    def _quotas(self, priority: int) -> list[int]:
        if self.tuning.has_swap:
            self._decay()
        anon, file = self.stats()
        percent = self.policy.get_scan_ratio(anon, file, self.tuning)
        quotas = []
        for lru, pages in zip(_LISTS, self.lists, strict=True):
            target = self.policy.scan_target(len(pages), priority, percent[is_file_lru(lru)])
            quota = self.policy.nr_scan_try_batch(target, self.saved_scan[lru], self.tuning.cluster)
            self.saved_scan[lru] = quota.saved
            quotas.append(quota.now)
        return quotas

    def _decay(self) -> None:
        for lru, stat in zip((Lru.ACTIVE_ANON, Lru.ACTIVE_FILE), self.stats(), strict=True):
            pair = is_file_lru(lru)
            decayed = self.policy.decay(stat, sum(self.lengths(lru)))
            self.recent_scanned[pair], self.recent_rotated[pair] = decayed
