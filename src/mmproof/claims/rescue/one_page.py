"""One page of an inactive list of any length, for the solver. Reclaim may pick any pages."""

from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import U32, U64, UINT_MAX, ULONG_MAX, Range, u32
from mmproof.claims.language import assume
from mmproof.claims.model import AnyStep, Model, Outcome, action
from mmproof.policies.rescue.interface import Cached
from mmproof.policies.rescue.posted import Rescue

Taken = Annotated[int, Range(1, ULONG_MAX)]


class Listed(NamedTuple):
    """All that matters of a page on the inactive list."""

    stamp: U32
    progress: U32
    older: U64
    """How many pages are ahead of it."""


def after_batch(
    policy: Rescue, page: Listed, taken: int, picked: bool, rejoins_at: int
) -> Listed | None:
    """Where a batch of `taken` pages leaves a page; None if that is off the list."""
    if page.older >= taken:
        return Listed(page.stamp, page.progress, page.older - taken)
    decision = policy.decide(picked, page.stamp, page.progress)
    return Listed(u32(decision.stamp), page.progress, rejoins_at) if decision.saved else None


class OnePage(Model[Rescue, Listed, Listed]):
    """The steps throughout which one page is on the inactive list."""

    settings_type = Listed

    @override
    def initial(self) -> Listed:
        return self.settings

    @action
    def reclaim(self, page: Listed, taken: Taken, picked: bool, rejoins_at: U64) -> Outcome[Listed]:
        after = after_batch(self.policy, page, taken, picked, rejoins_at)
        assume(after is not None)
        assert after is not None
        return Outcome(after)

    @action
    def read(self, page: Listed, accessed: Cached) -> Outcome[Listed]:
        """Any page of its file is read, this one included."""
        progress = u32(self.policy.count_progress(page.progress, accessed))
        return Outcome(Listed(page.stamp, progress, page.older))

    @action
    def fetch(self, page: Listed) -> Outcome[Listed]:
        """Pages of its file join the list behind it."""
        return Outcome(page)

    @action
    def elsewhere(self, page: Listed) -> Outcome[Listed]:
        """Another file is used, or a page is deactivated."""
        return Outcome(page)


def reclaims(step: AnyStep) -> bool:
    """Reclaim keeps taking batches."""
    return step.action.name == "reclaim"


def is_idle(policy: Rescue, step: AnyStep) -> bool:
    """No page stays on the inactive list for ever once its file is no longer read or fetched."""
    return step.action.name not in ("read", "fetch")


def is_listed(policy: Rescue, step: AnyStep) -> bool:
    """No page stays on the inactive list for ever, whatever is read or fetched."""
    return True


def stamp_is_spent(page: Listed) -> tuple[int, int]:
    """whether the stamp differs from the file's progress, then the pages that are older"""
    return (0 if page.stamp == page.progress else 1), page.older


def saves_left(page: Listed) -> tuple[int, int]:
    """the saves that are left, then the pages that are older"""
    # Counting to the end of the stamp's range makes one rank serve every budget.
    return UINT_MAX - page.stamp, page.older
