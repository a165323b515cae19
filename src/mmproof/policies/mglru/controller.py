"""The refault feedback loop, which decides which tiers and which type may be evicted."""

from mmproof.cint import u64
from mmproof.policies.mglru.interface import (
    MAX_SWAPPINESS,
    Average,
    Choice,
    Config,
    Counters,
    Feedback,
    LruType,
    Position,
)
from mmproof.policies.mglru.tiers import lru_gen_from_seq, lru_hist_from_seq
from mmproof.policies.replacement import Replacement
from mmproof.policies.tuples import item, with_item

BASE_GAIN = 1
UPPER_GAIN = 2


class Controller(Replacement):
    """The patch's changes to mm/vmscan.c, and their callers as the v3 series has them."""

    def read_controller_pos(
        self, config: Config, feedback: Feedback, tier: int, gain: int
    ) -> Position:
        """The oldest generation's counts (the P term) plus the averages (the I term)."""
        counters = item(feedback.history, lru_hist_from_seq(config, feedback.min_seq))[tier]
        average = feedback.averages[tier]
        return Position(
            u64(average.refaulted + counters.refaulted),
            u64(average.total + counters.evicted + counters.protected),
            gain,
        )

    def reset_controller_pos(self, config: Config, feedback: Feedback, gen: int) -> Feedback:
        """Carry the oldest generation into the averages as it retires, or prepare a new one."""
        carryover = gen == lru_gen_from_seq(config, feedback.min_seq)
        averages, history = feedback.averages, feedback.history
        if carryover:
            averages = tuple(self.carry(config, feedback, tier) for tier in range(config.tiers))
        # A shared slot is cleared on retiring. A generation's own is kept until it is used again.
        if carryover != config.full_stats:
            cleared = (Counters(),) * config.tiers
            history = with_item(history, lru_hist_from_seq(config, gen), cleared)
        return Feedback(feedback.min_seq, averages, history)

    def carry(self, config: Config, feedback: Feedback, tier: int) -> Average:
        position = self.read_controller_pos(config, feedback, tier, BASE_GAIN)
        return Average(position.refaulted // 2, position.total // 2)

    def positive_ctrl_err(self, config: Config, sp: Position, pv: Position) -> bool:
        """Whether the process variable `pv` may be evicted, given the set point `sp`."""
        if pv.refaulted < config.min_refaults:
            return True
        measured = u64(pv.refaulted * max(sp.total, 1) * sp.gain)
        return measured <= u64(sp.refaulted * max(pv.total, 1) * pv.gain)

    def highest_evictable_tier(
        self, config: Config, sp: Position, feedback: Feedback, gain: int
    ) -> int:
        for tier in range(1, config.tiers):
            pv = self.read_controller_pos(config, feedback, tier, gain)
            if not self.positive_ctrl_err(config, sp, pv):
                return tier - 1
        return config.tiers - 1

    def get_tier_to_isolate(self, config: Config, feedback: Feedback) -> int:
        """Compare each upper tier with the base tier of its own type."""
        sp = self.read_controller_pos(config, feedback, 0, BASE_GAIN)
        return self.highest_evictable_tier(config, sp, feedback, UPPER_GAIN)

    def get_type_to_scan(self, config: Config, anon: Feedback, file: Feedback) -> Choice:
        """Compare the two base tiers, then the loser's upper tiers with the winner's base tier."""
        anon_base = self.read_controller_pos(config, anon, 0, config.swappiness)
        file_base = self.read_controller_pos(config, file, 0, MAX_SWAPPINESS - config.swappiness)
        if self.positive_ctrl_err(config, anon_base, file_base):
            tier = self.highest_evictable_tier(config, anon_base, file, file_base.gain)
            return Choice(LruType.FILE, tier)
        tier = self.highest_evictable_tier(config, file_base, anon, anon_base.gain)
        return Choice(LruType.ANON, tier)

    def choose_victims(self, config: Config, anon: Feedback, file: Feedback) -> Choice:
        """The type with the older pages goes first. Only a tie is put to the controller."""
        if config.swappiness == 0 or file.min_seq < anon.min_seq:
            return Choice(LruType.FILE, self.get_tier_to_isolate(config, file))
        if anon.min_seq < file.min_seq or config.swappiness == MAX_SWAPPINESS:
            return Choice(LruType.ANON, self.get_tier_to_isolate(config, anon))
        if config.swappiness == 1:
            return Choice(LruType.FILE, self.get_tier_to_isolate(config, file))
        return self.get_type_to_scan(config, anon, file)
