"""What a claim may ask about the policy under test, none of which that policy can override.

An assumption belongs to the claim. Where versions differ, the claim holds the facts of each, and
asks only which built-in version it has before it.
"""

from typing import Any

from mmproof.policies.base import Policy


def extends(policy: Policy, version: type[Policy]) -> bool:
    """Whether the policy is that version, a later one, or a user's change to one of those."""
    return isinstance(policy, version)


def has_fields(state: tuple[Any, ...], kind: type[Any]) -> bool:
    """Whether a state has all the fields of a named tuple, whatever a user has added."""
    return all(hasattr(state, name) for name in kind._fields)
