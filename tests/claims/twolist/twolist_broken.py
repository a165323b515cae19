"""Policies broken in one place. They keep to the solver's subset."""

from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import Flags, Verdict


class CleanCodeOnly(ExecProtection):
    breaks = ("twolist.used-exec-page-stays-active",)

    def stays_active(self, page, references):
        return super().stays_active(page, references) and not page.dirty


class NeverRotates(ExecProtection):
    breaks = ("twolist.nothing-else-changes", "twolist.rotation-counts-are-exact")

    def active_verdict(self, page, references):
        return super().active_verdict(page, references)._replace(rotated=False)


class ProtectsAnonymous(ExecProtection):
    breaks = ("twolist.active-scan-ages-pages", "twolist.scan-keeps-just-running-code")

    def stays_active(self, page, references):
        return references.executable


class IgnoresReferences(ExecProtection):
    breaks = (
        "twolist.a-reference-counts-once",
        "twolist.inactive-scan-sorts-by-use",
        "twolist.cached-within-i",
    )

    def page_referenced(self, page, references):
        return False


class ActivatesAtOnce(ExecProtection):
    breaks = ("twolist.second-read-activates",)

    def mark_page_accessed(self, flags):
        return Flags(active=True)


class ScansOnATie(ExecProtection):
    breaks = ("twolist.use-once-rule",)

    def inactive_is_low(self, lru, active, inactive, tuning):
        return active >= inactive


class EvictsActivePages(ExecProtection):
    breaks = ("twolist.stream-spares-working-set",)

    def active_verdict(self, page, references):
        return Verdict(Flags(), evict=True)


class NeverAges(ExecProtection):
    breaks = ("replacement.reclaim-frees-a-page",)

    def inactive_is_low(self, lru, active, inactive, tuning):
        return False


class ForgetsQuota(ExecProtection):
    breaks = ("twolist.quota-is-never-lost",)

    def nr_scan_try_batch(self, target, saved, cluster):
        return super().nr_scan_try_batch(target, 0, cluster)


class IgnoresPriority(ExecProtection):
    breaks = ("twolist.target-follows-priority",)

    def scan_target(self, pages, priority, percent):
        return pages


class IgnoresSwap(ExecProtection):
    breaks = ("twolist.balance-adds-up",)

    def get_scan_ratio(self, anon, file, tuning):
        return 50, 50


class PunishesRotation(ExecProtection):
    breaks = ("twolist.rotation-relieves-pressure",)

    def pressure(self, priority, stat):
        return priority + stat.rotated + 1


class DecaysOneCount(ExecProtection):
    breaks = ("twolist.rotated-within-scanned",)

    def decay(self, stat, pages):
        return super().decay(stat, pages)._replace(rotated=stat.rotated)


class KeepsMappedPages(ExecProtection):
    breaks = ("twolist.unused-exec-page-is-evicted",)

    def active_verdict(self, page, references):
        return Verdict(Flags(active=page.in_use))


class OneMoreInactiveRound(ExecProtection):
    """As Linux was before "vmscan: activate executable pages after first usage"."""

    breaks = ("twolist.cached-within-i-plus-a",)

    def inactive_verdict(self, page, references, has_swap):
        if references.accessed and not page.flags.referenced:
            return Verdict(Flags(referenced=True))
        if not references.accessed:
            return Verdict(Flags(), evict=True)
        return super().inactive_verdict(page, references, has_swap)
