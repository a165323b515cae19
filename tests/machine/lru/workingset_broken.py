"""The two lists of 6.12, broken in one place. They keep to the solver's subset."""

from mmproof.policies.replacement import Advice, is_anonymous
from mmproof.policies.twolist.interface import Flags, Quota, Shadow
from mmproof.policies.twolist.linux_6_12 import Workingset


class ProtectsSharedMemory(Workingset):
    """Before "vmscan: limit VM_EXEC protection to file pages"."""

    breaks = (
        "twolist.only-file-pages-are-protected",
        "twolist.only-file-code-is-special",
        "twolist.anon-list-always-ages",
        "twolist.scan-keeps-just-file-code",
    )

    def stays_active(self, page, references):
        return references.executable and not is_anonymous(page.backing)


class CodeNeedsTwoUses(Workingset):
    """Before "vmscan: activate executable pages after first usage"."""

    breaks = ("twolist.cached-within-i-plus-a", "twolist.code-is-activated-at-once")

    def activates_at_once(self, backing, references):
        return False


class Unprotected(Workingset):
    breaks = ("twolist.used-file-code-stays-active",)

    def stays_active(self, page, references):
        return False


class OneUseIsEnough(Workingset):
    breaks = ("twolist.activation-takes-two-uses",)

    def activates_at_once(self, backing, references):
        return True


class AlwaysEvicts(Workingset):
    breaks = ("twolist.only-accessed-bits-save-a-page", "twolist.no-swap-no-eviction")

    def inactive_verdict(self, page, references, has_swap):
        return super().inactive_verdict(page, references, has_swap)._replace(evict=True)


class NeverRotates(Workingset):
    breaks = ("twolist.rotated-pages-end-up-active",)

    def inactive_verdict(self, page, references, has_swap):
        return super().inactive_verdict(page, references, has_swap)._replace(rotated=False)


class ForgetsDeactivation(Workingset):
    breaks = ("twolist.deactivation-is-remembered",)

    def active_verdict(self, page, references):
        verdict = super().active_verdict(page, references)
        return verdict._replace(flags=verdict.flags._replace(workingset=False))


class HeedsRandomMappings(Workingset):
    breaks = ("twolist.new-pages-earn-their-place",)

    def vma_has_recency(self, advice):
        return advice != Advice.SEQUENTIAL


class NarrowShadow(Workingset):
    breaks = ("twolist.refault-is-exact-within-40-bits",)

    def workingset_eviction(self, flags, clock):
        return Shadow(clock % 2**32, flags.workingset)


class NoRefaultActivation(Workingset):
    breaks = ("twolist.refault-is-exact-within-40-bits",)

    def workingset_refault(self, shadow, clock, active):
        return Flags()


class AlwaysDeactivates(Workingset):
    breaks = ("twolist.use-once-rule-yields-to-refaults", "twolist.active-scan-needs-a-reason")

    def may_deactivate(self, inactive_is_low, is_refaulting, is_forced):
        return True


class DropsSmallQuotas(Workingset):
    breaks = ("twolist.quota-is-spent-exactly",)

    def nr_scan_try_batch(self, target, saved, cluster):
        return Quota(target if target >= cluster else 0, 0)


class Overshoots(Workingset):
    breaks = ("twolist.reclaim-stops-at-its-aim",)

    def ends_pass_early(self, reclaimed, aim, priority):
        return reclaimed > aim
