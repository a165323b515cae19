"""The two lists of Linux 6.12.

Since 2009 a mapped page has to be used twice to be activated, unless it is code. An evicted page
leaves a shadow, and starts active if it returns soon enough. That in turn lifts the use-once rule.
The balance between anonymous and file pages is not brought up to date: it is that of 2009.
"""

from typing_extensions import override

from mmproof.cint import u64
from mmproof.policies.replacement import Backing, FolioRef, References, Vmscan, is_swap_backed
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import (
    Flags,
    Lru,
    Page,
    Quota,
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
        return u64(clock - shadow.eviction)

    def workingset_refault(self, shadow: Shadow, clock: int, active: int) -> Flags:
        """The flags of a returning page. It is active if the active list's room would have done."""
        if self.refault_distance(shadow, clock) <= active:
            return Flags(active=True, workingset=shadow.workingset)
        return Flags()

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
