"""The split LRU as it stood just before executable pages were protected.

That is Linux 2.6.30 with Rik van Riel's "vmscan: evict use-once pages first".
"""

from mmproof.policies.replacement import (
    DEF_PRIORITY,
    Advice,
    Backing,
    References,
    Replacement,
    is_swap_backed,
)
from mmproof.policies.twolist.interface import (
    Flags,
    Lru,
    Page,
    Quota,
    ReclaimStat,
    Tuning,
    Verdict,
    inactive_lru,
    is_active_lru,
    is_file_lru,
)


class TwoList(Replacement):
    """Active and inactive lists. An active page that is scanned is deactivated, used or not."""

    name = "twolist@2.6.30"

    # What happens to one page.

    def new_page_flags(self, backing: Backing) -> Flags:
        return Flags(active=is_swap_backed(backing))

    def mark_page_accessed(self, flags: Flags) -> Flags:
        """The second use of an inactive page activates it."""
        if flags.referenced and not flags.active:
            return flags._replace(active=True, referenced=False)
        return flags._replace(referenced=True)

    def vma_has_recency(self, advice: Advice) -> bool:
        """Whether an accessed bit in such a mapping counts as a reference."""
        return advice != Advice.SEQUENTIAL

    def page_referenced(self, page: Page, references: References) -> bool:
        return page.flags.referenced or references.accessed > 0

    def active_verdict(self, page: Page, references: References) -> Verdict:
        """The body of the loop in `shrink_active_list`."""
        if not page.in_use:
            # The reference test is not made, so it does not consume the flag.
            return Verdict(page.flags._replace(active=False))
        referenced = self.page_referenced(page, references)
        stays = referenced and self.stays_active(page, references)
        return Verdict(page.flags._replace(active=stays, referenced=False), rotated=referenced)

    def stays_active(self, page: Page, references: References) -> bool:
        """Whether a referenced page gets one more trip around the active list."""
        return False

    def inactive_verdict(self, page: Page, references: References, has_swap: bool) -> Verdict:
        """The body of the loop in `shrink_page_list`, for a page that is not under writeback."""
        referenced = self.page_referenced(page, references)
        tested = page.flags._replace(referenced=False)
        has_nowhere_to_go = is_swap_backed(page.backing) and not has_swap
        if (referenced and page.in_use) or has_nowhere_to_go:
            return Verdict(tested._replace(active=True), rotated=True)
        return Verdict(tested, evict=not (referenced and page.dirty))

    # Which list is scanned.

    def inactive_is_low(self, lru: Lru, active: int, inactive: int, tuning: Tuning) -> bool:
        """For file pages this is the use-once rule."""
        ratio = 1 if is_file_lru(lru) else tuning.inactive_ratio
        return active > inactive * ratio

    def shrink_list(self, lru: Lru, inactive_is_low: bool) -> Lru | None:
        """The list on which a turn of `lru` is spent, if any.

        The turn of a protected active list is not dropped: the C falls through to the inactive one.
        """
        return lru if inactive_is_low else inactive_lru(lru)

    def nr_to_isolate(self, lru: Lru, nr_to_scan: int, cluster: int) -> int:
        """An inactive list gives up a whole batch, however little of the quota is left."""
        return nr_to_scan if is_active_lru(lru) else cluster

    # How much is scanned.

    def decay(self, stat: ReclaimStat, pages: int) -> ReclaimStat:
        """Halve the history of a pair of lists once it covers over a quarter of their pages."""
        if stat.scanned > pages // 4:
            return ReclaimStat(stat.scanned // 2, stat.rotated // 2)
        return stat

    def pressure(self, priority: int, stat: ReclaimStat) -> int:
        """`ap` or `fp`: the more of what was scanned was in use, the less."""
        return (priority + 1) * (stat.scanned + 1) // (stat.rotated + 1)

    def get_scan_ratio(
        self, anon: ReclaimStat, file: ReclaimStat, tuning: Tuning
    ) -> tuple[int, int]:
        """The percentages for the anonymous and the file lists."""
        if not tuning.has_swap:
            return 0, 100
        anon_pressure = self.pressure(tuning.swappiness, anon)
        file_pressure = self.pressure(200 - tuning.swappiness, file)
        percent = 100 * anon_pressure // (anon_pressure + file_pressure + 1)
        return percent, 100 - percent

    def scan_target(self, pages: int, priority: int, percent: int) -> int:
        """A list's share of one pass. The last pass, at priority 0, ignores the balance."""
        return (pages >> priority) * percent // 100 if priority else pages

    def nr_scan_try_batch(self, target: int, saved: int, cluster: int) -> Quota:
        owed = saved + target
        return Quota(owed, 0) if owed >= cluster else Quota(0, owed)

    def ends_pass_early(self, reclaimed: int, aim: int, priority: int) -> bool:
        """Asked after each round of batches."""
        return reclaimed > aim and priority < DEF_PRIORITY

    def skips_pass(self, lengths: tuple[int, ...], priority: int) -> bool:
        """Whether a pass over lists of these lengths, by `Lru`, does nothing at all."""
        return False

    def counts_as_reclaimed(self, earlier: int, in_pass: int) -> int:
        """What `ends_pass_early` is told, of the pages freed in earlier passes and in this one."""
        return earlier + in_pass

    def owed_after_round(
        self,
        owed: tuple[int, ...],
        quotas: tuple[int, ...],
        reclaimed: int,
        aim: int,
        priority: int,
    ) -> tuple[int, ...]:
        """What each list, by `Lru`, still has to scan of its quota after a round of batches."""
        return (0, 0, 0, 0) if self.ends_pass_early(reclaimed, aim, priority) else owed
