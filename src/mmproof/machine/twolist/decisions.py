"""A policy's decisions about single pages, remembered: there are few cases and many pages."""

from functools import cache, lru_cache

from mmproof.policies.replacement import Backing, References
from mmproof.policies.twolist.interface import Flags, Page, Verdict
from mmproof.policies.twolist.split import TwoList


class Decisions:
    def __init__(self, policy: TwoList) -> None:
        self._policy = policy
        self.new_page_flags = cache(policy.new_page_flags)
        self.mark_page_accessed = cache(policy.mark_page_accessed)
        self.verdict = cache(self._verdict)

    def _verdict(
        self,
        backing: Backing,
        flags: Flags,
        in_use: bool,
        dirty: bool,
        references: References,
        has_swap: bool,
    ) -> Verdict:
        page = Page(backing, flags, in_use, dirty)
        if flags.active:
            return self._policy.active_verdict(page, references)
        return self._policy.inactive_verdict(page, references, has_swap)


@lru_cache(maxsize=16)
def decisions_of(policy: TwoList) -> Decisions:
    """Shared by all lists with this policy, since exploration thaws new ones at each step."""
    return Decisions(policy)
