"""Usage counting, tiers, and what is remembered of a page between its eviction and its refault."""

from mmproof.policies.mglru.interface import BLANK, Charge, Config, Eviction, Flags, Page, Refault
from mmproof.policies.mglru.shadow import EVICTION_MASK, Shadow, pack_shadow, unpack_shadow
from mmproof.policies.replacement import Replacement


def lru_hist_from_seq(config: Config, seq: int) -> int:
    return seq % config.stat_gens


def lru_gen_from_seq(config: Config, seq: int) -> int:
    return seq % config.gens


class Tiers(Replacement):
    """The patch's changes to mm/swap.c and mm/workingset.c."""

    def page_inc_usage(self, config: Config, flags: Flags, unevictable: bool = False) -> Flags:
        """An access through a file descriptor. It never moves the page."""
        if unevictable:
            return flags
        if not flags.referenced:
            return Flags(True, flags.workingset, flags.usage)
        if not flags.workingset:
            return Flags(True, True, flags.usage)
        return Flags(True, True, min(flags.usage + 1, config.max_usage))

    def page_get_usage(self, flags: Flags) -> int:
        return flags.usage if flags.workingset else 0

    def lru_tier_from_usage(self, usage: int) -> int:
        """order_base_2(usage + 1)."""
        return usage.bit_length()

    def page_tier(self, flags: Flags) -> int:
        return self.lru_tier_from_usage(self.page_get_usage(flags) + flags.workingset)

    def lru_gen_eviction(self, config: Config, page: Page, flags: Flags, min_seq: int) -> Eviction:
        token = (min_seq << config.usage_width) | self.page_get_usage(flags)
        shadow = pack_shadow(Shadow(page.memcg, page.node, token, flags.workingset))
        hist = lru_hist_from_seq(config, min_seq)
        return Eviction(shadow, Charge(hist, page.type, self.page_tier(flags), page.nr_pages))

    def shadow_seq(self, config: Config, shadow: Shadow) -> int:
        """The low bits of the oldest generation's number at the time of the eviction."""
        return shadow.token >> config.usage_width

    def shadow_flags(self, config: Config, shadow: Shadow) -> Flags:
        return Flags(False, shadow.workingset, shadow.token & config.max_usage)

    def is_own_shadow(self, page: Page, shadow: Shadow) -> bool:
        return shadow.node == page.node and shadow.memcg == page.memcg

    def is_recent(self, config: Config, shadow: Shadow, min_seq: int) -> bool:
        """Whether the generation that was the oldest then is the oldest still."""
        return self.shadow_seq(config, shadow) == min_seq & (EVICTION_MASK >> config.usage_width)

    def lru_gen_refault(
        self, config: Config, page: Page, entry: int, min_seq: int, nonseq_fault: bool
    ) -> Refault:
        shadow = unpack_shadow(entry)
        saved = self.shadow_flags(config, shadow)
        hist = lru_hist_from_seq(config, min_seq)
        unheard = Charge(hist, page.type, 0, 0)
        # Usage without workingset is not something that lru_gen_eviction writes.
        if not self.is_own_shadow(page, shadow) or (saved.usage != 0 and not saved.workingset):
            return Refault(False, unheard)
        if not self.is_recent(config, shadow, min_seq):
            return Refault(self.counts_old_refaults(), unheard)
        restored = self.is_stall(config, saved, nonseq_fault)
        charge = Charge(hist, page.type, self.page_tier(saved), page.nr_pages)
        return Refault(True, charge, restored, self.restored_flags(config) if restored else BLANK)

    def counts_old_refaults(self) -> bool:
        """The patch returns before it reaches the statistic."""
        return False

    def is_stall(self, config: Config, saved: Flags, nonseq_fault: bool) -> bool:
        """Tiers cannot protect a mapped page, nor tell apart pages whose usage is at its cap."""
        return nonseq_fault or saved.usage + saved.workingset == config.max_usage + 1

    def restored_flags(self, config: Config) -> Flags:
        return Flags(workingset=True)
