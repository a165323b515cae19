"""The two lists of Linux 6.12.

Since 2009 a mapped page has to be used twice to be activated, unless it is code. An evicted page
leaves a shadow, and starts active if it returns soon enough. That in turn lifts the use-once rule.
Anonymous and file pages are scanned in proportion to swappiness, and to what their reclaim costs.
"""

from typing_extensions import override

from mmproof.cint import u64
from mmproof.policies.mglru.interface import MAX_SWAPPINESS
from mmproof.policies.mglru.shadow import EVICTION_MASK
from mmproof.policies.replacement import Backing, FolioRef, References, Vmscan, is_swap_backed
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import (
    Balance,
    ByCost,
    Costs,
    Flags,
    Lru,
    Page,
    Quota,
    ReclaimStat,
    Shadow,
    Tuning,
    Verdict,
    is_active_lru,
)

GIB_PAGES = 2**18


class Workingset(Vmscan, ExecProtection):
    """Two lists with refault activation. Only the code of files is protected."""

    name = "twolist@6.12"

    breaks = (
        "twolist.a-reference-counts-once",
        "twolist.inactive-scan-sorts-by-use",
        "twolist.nothing-else-changes",
        "twolist.quota-is-never-lost",
        "twolist.rotation-counts-are-exact",
        "twolist.scan-keeps-just-running-code",
        "twolist.stream-spares-working-set",
        "twolist.use-once-rule",
        "twolist.used-exec-page-stays-active",
    )
    fixes = ("twolist.anon-list-always-ages", "twolist.only-file-pages-are-protected")

    # What happens to one page.

    @override
    def new_page_flags(self, backing: Backing) -> Flags:
        return Flags()

    @override
    def active_verdict(self, page: Page, references: References) -> Verdict:
        """The referenced flag is neither asked nor cleared."""
        if self.stays_active(page, references):
            return Verdict(page.flags, rotated=True)
        return Verdict(page.flags._replace(active=False, workingset=True))

    @override
    def stays_active(self, page: Page, references: References) -> bool:
        return references.executable and not is_swap_backed(page.backing)

    @override
    def inactive_verdict(self, page: Page, references: References, has_swap: bool) -> Verdict:
        found = self.folio_check_references(page.backing, page.flags.referenced, references)
        tested = page.flags._replace(referenced=found >= FolioRef.KEEP)
        if found == FolioRef.KEEP:
            return Verdict(tested)
        if found == FolioRef.ACTIVATE or (is_swap_backed(page.backing) and not has_swap):
            return Verdict(tested._replace(active=True), rotated=True)
        return Verdict(tested, evict=not (found == FolioRef.RECLAIM_CLEAN and page.dirty))

    # Shadows. The clock ticks for each eviction, activation, and stay on an active list.

    def workingset_eviction(self, flags: Flags, clock: int) -> Shadow:
        return Shadow(u64(clock), flags.workingset)

    def refault_distance(self, shadow: Shadow, clock: int) -> int:
        """How much longer the inactive list would have had to be to keep the page."""
        return u64(clock - shadow.eviction) & EVICTION_MASK

    def workingset_size(self, is_file: bool, lengths: tuple[int, ...], has_swap: bool) -> int:
        """The pages that could make room: all but the page's own inactive list. By `Lru`."""
        inactive_anon, active_anon, inactive_file, active_file = lengths
        anon = active_anon + (inactive_anon if is_file else 0)
        return active_file + (0 if is_file else inactive_file) + (anon if has_swap else 0)

    def workingset_refault(self, shadow: Shadow, clock: int, active: int) -> Flags:
        """The flags of a returning page. `active` is the `workingset_size`."""
        if self.refault_distance(shadow, clock) <= active:
            return Flags(active=True, workingset=shadow.workingset)
        return Flags()

    # The balance between anonymous and file pages.

    def lru_note_cost(
        self, costs: Costs, is_file: bool, nr_io: int, nr_rotated: int, pages: int, cluster: int
    ) -> Costs:
        """A write or a refault costs as much as a batch scanned in vain. `pages` are listed."""
        cost = nr_io * cluster + nr_rotated
        anon, file = costs.anon + (0 if is_file else cost), costs.file + (cost if is_file else 0)
        return Costs(anon // 2, file // 2) if anon + file > pages // 4 else Costs(anon, file)

    def cache_trim_mode(self, inactive_file: int, priority: int, may_deactivate: bool) -> bool:
        """While there is plenty of cold cache and none of it thrashes, only that is scanned."""
        return inactive_file >> priority > 0 and not may_deactivate

    def get_scan_count(
        self, costs: Costs, swappiness: int, priority: int, cache_trim_mode: bool
    ) -> Balance:
        """Asked while swap has room. Cost can shift the balance by a factor of two at most."""
        if swappiness > 0 and priority == 0:
            return Balance(1, 1, 1)
        if swappiness == 0 or cache_trim_mode:
            return Balance(0, 1, 1)
        total = costs.anon + costs.file
        anon = swappiness * (3 * total + 1) // (total + costs.anon + 1)
        file = (MAX_SWAPPINESS - swappiness) * (3 * total + 1) // (total + costs.file + 1)
        return Balance(anon, file, anon + file)

    @override
    def get_scan_ratio(
        self, anon: ReclaimStat, file: ReclaimStat, tuning: Tuning
    ) -> tuple[int, int]:
        """Linux no longer has this. An override that answers otherwise takes the place of
        `get_scan_count`, and so does one of `pressure` or `decay`."""
        anon_percent, file_percent = super().get_scan_ratio(anon, file, tuning)
        return ByCost(anon_percent, file_percent)

    # Which list is scanned, and how much.

    @override
    def inactive_is_low(self, lru: Lru, active: int, inactive: int, tuning: Tuning) -> bool:
        return active > inactive * tuning.inactive_ratio

    def inactive_ratio(self, pages: int, tuning: Tuning) -> int:
        """For a pair of lists of 1 GiB or more, the square root of ten times its gibibytes."""
        square = 10 * (pages // GIB_PAGES)
        root = 0
        while (root + 1) * (root + 1) <= square:
            root += 1
        return root or tuning.inactive_ratio

    def may_deactivate(self, inactive_is_low: bool, is_refaulting: bool, is_forced: bool) -> bool:
        """`prepare_scan_control`. Refaults show that a new working set wants the room."""
        return inactive_is_low or is_refaulting or is_forced

    @override
    def shrink_list(self, lru: Lru, inactive_is_low: bool) -> Lru | None:
        """It is told what `may_deactivate` said. The turn of a protected list is dropped."""
        return lru if inactive_is_low or not is_active_lru(lru) else None

    @override
    def nr_to_isolate(self, lru: Lru, nr_to_scan: int, cluster: int) -> int:
        return nr_to_scan

    @override
    def nr_scan_try_batch(self, target: int, saved: int, cluster: int) -> Quota:
        """Nothing is saved up any more."""
        return Quota(saved + target, 0)

    @override
    def skips_pass(self, lengths: tuple[int, ...], priority: int) -> bool:
        return all(self.scan_target(pages, priority, 100) == 0 for pages in lengths)

    @override
    def counts_as_reclaimed(self, earlier: int, in_pass: int) -> int:
        return in_pass

    @override
    def ends_pass_early(self, reclaimed: int, aim: int, priority: int) -> bool:
        return reclaimed >= aim

    @override
    def owed_after_round(
        self,
        owed: tuple[int, ...],
        quotas: tuple[int, ...],
        reclaimed: int,
        aim: int,
        priority: int,
    ) -> tuple[int, ...]:
        """Once the aim is met, the type that owes less stops. The other goes on until it has
        scanned as large a part of its quota."""
        if not self.ends_pass_early(reclaimed, aim, priority):
            return owed
        anon, file = owed[0] + owed[1], owed[2] + owed[3]
        if anon == 0 or file == 0:
            return 0, 0, 0, 0
        stops = Lru.INACTIVE_ANON if file > anon else Lru.INACTIVE_FILE
        percent = 100 - min(anon, file) * 100 // (quotas[stops] + quotas[stops + 1] + 1)
        left = [max(it * percent // 100 - (it - owed[n]), 0) for n, it in enumerate(quotas)]
        return (0, 0, left[2], left[3]) if file > anon else (left[0], left[1], 0, 0)
