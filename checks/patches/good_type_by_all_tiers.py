"""The type to evict is chosen by the refaults of all its tiers, and a tier's margin is 2:3.

From "mm/mglru: rework type selection", as it stands in Linux 6.18.
"""

from mmproof.cint import u64
from mmproof.policies.mglru.interface import MAX_SWAPPINESS, Choice, LruType, Position
from mmproof.policies.mglru.linux_6_12 import Mglru612


class Patched(Mglru612):
    def get_tier_to_isolate(self, config, feedback):
        base = self.read_controller_pos(config, feedback, 0, 2)
        return self.highest_evictable_tier(config, base, feedback, 3)

    def all_tiers(self, config, feedback, gain):
        refaulted = total = 0
        for tier in range(config.tiers):
            position = self.read_controller_pos(config, feedback, tier, gain)
            refaulted, total = u64(refaulted + position.refaulted), u64(total + position.total)
        return Position(refaulted, total, gain)

    def get_type_to_scan(self, config, anon, file):
        sp = self.all_tiers(config, anon, config.swappiness)
        pv = self.all_tiers(config, file, MAX_SWAPPINESS - config.swappiness)
        if self.positive_ctrl_err(config, sp, pv):
            return Choice(LruType.FILE, self.get_tier_to_isolate(config, file))
        return Choice(LruType.ANON, self.get_tier_to_isolate(config, anon))
