"""Where the stable updates of a series differ in what a recording can see.

These are not in the catalog: the claims are about the latest update.
"""

import re

from typing_extensions import override

from mmproof.policies.mglru.interface import Flags
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import Vmscan


class EarlyMglru612(Mglru612):
    """Without "mm/mglru: reset page lru tier bits when activating", which came in 6.12.114.

    A page that refaults through a mapping keeps its restored count, which protects it.
    """

    name = "mglru@6.12.113"

    @override
    def flags_when_activated(self, flags: Flags) -> Flags:
        return flags


def as_of(release: str, policy: type[Vmscan]) -> type[Vmscan]:
    update = re.match(r"6\.12\.(\d+)", release)
    if not update or int(update[1]) >= 114 or not issubclass(policy, Mglru612):
        return policy
    if policy is Mglru612:
        return EarlyMglru612
    # A user's change goes on top of that update, as their patch would.
    return type(policy.__name__, (policy, EarlyMglru612), {"name": policy.name})
