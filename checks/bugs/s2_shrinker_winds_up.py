"""Work that refused calls defer grows to twice the cache, and one light call then does it all.

Fixed by 3567b59aa80a, "vmscan: reduce wind up shrinker->nr when shrinker can't do work", July 2011.
Refuted by slab.light-call-never-empties-a-cache.
"""

from mmproof.policies.slab.shrinker import Shrinker


class WindsUp(Shrinker):
    def limit_wind_up(self, total_scan, delta, max_pass):
        return total_scan
