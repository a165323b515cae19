"""Where the stable updates of a series differ in what a recording can see.

These are not in the catalog: the claims are about the latest update.
"""

import re

from typing_extensions import override

from mmproof.policies.mglru.interface import Flags
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import Vmscan


class Before118(Mglru612):
    """Without "mm: remove '!root_reclaim' checking in should_abort_scan()", from 6.12.118.

    A pass over a cgroup goes on to the end of its quota, even once enough has been freed.
    """

    name = "mglru@6.12.117"

    @override
    def ends_pass(self, scanned: int, quota: int, freed: int, aim: int) -> bool:
        return scanned >= quota


class Before114(Before118):
    """Also without "mm/mglru: reset page lru tier bits when activating", from 6.12.114.

    A page that refaults through a mapping keeps its restored count, which protects it. One
    that look-around activates keeps its count too.
    """

    name = "mglru@6.12.113"
    queueing_resets_tier = False

    @override
    def flags_when_activated(self, flags: Flags) -> Flags:
        return flags


def as_of(release: str, policy: type[Vmscan]) -> type[Vmscan]:
    update = re.match(r"6\.12\.(\d+)", release)
    if not update or int(update[1]) >= 118 or not issubclass(policy, Mglru612):
        return policy
    early = Before114 if int(update[1]) < 114 else Before118
    if policy is Mglru612:
        return early
    # A user's change goes on top of that update, as their patch would.
    return type(policy.__name__, (policy, early), {"name": policy.name})
