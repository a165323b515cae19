"""The normal form of stamps, without which a file that is read for ever never repeats a state.

A file's progress becomes 0. A stamp becomes 0 if it equals that progress, and -1 if it does not.
"""

from mmproof.cint import UINT_MAX, u32
from mmproof.policies.rescue.interface import Cached
from mmproof.policies.rescue.posted import Rescue


def normal(stamp: int, progress: int) -> int:
    return 0 if u32(stamp) == u32(progress) else UINT_MAX


def _decided(policy: Rescue, picked: bool, stamp: int, progress: int) -> tuple[bool, int]:
    decision = policy.decide(picked, stamp, progress)
    return decision.saved, normal(decision.stamp, progress)


def acts_alike(policy: Rescue, stamp: int, progress: int, picked: bool, accessed: Cached) -> bool:
    """Whether the policy does with these values what it does with their normal form."""
    plain = normal(stamp, progress)
    return (
        normal(policy.first_stamp(progress), progress) == normal(policy.first_stamp(0), 0)
        and _decided(policy, picked, stamp, progress) == _decided(policy, picked, plain, 0)
        and normal(stamp, policy.count_progress(progress, accessed))
        == normal(plain, policy.count_progress(0, accessed))
    )
