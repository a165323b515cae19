"""Promises about what happens to one page, whatever its flags and references."""

from mmproof.claims.language import assume, claim
from mmproof.claims.twolist.sources import EXEC, FILE_ONLY, VMSCAN
from mmproof.policies.replacement import Backing, References
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import Flags, Page
from mmproof.policies.twolist.split import TwoList


def assume_possible(page: Page, references: References) -> None:
    assume(page.in_use or references.accessed == 0, "Only a page in use has accessed bits.")
    assume(
        references.accessed > 0 or not references.executable, "Only a set bit is an executable one."
    )


def _is_used(page: Page, references: References) -> bool:
    return page.flags.referenced or references.accessed > 0


def _is_running_code(page: Page, references: References) -> bool:
    return references.executable and page.backing != Backing.ANONYMOUS


@claim(
    "twolist.used-exec-page-stays-active",
    role="rule",
    source=f"{EXEC}: its purpose",
    fails_on=(TwoList,),
    holds_on=(ExecProtection,),
)
def used_exec_page_stays_active(policy: TwoList, page: Page, references: References) -> bool:
    """A non-anonymous active page referenced through an executable mapping stays active."""
    assume_possible(page, references)
    verdict = policy.active_verdict(page, references)
    assume(page.flags.active, "The page is active.")
    return not _is_running_code(page, references) or (verdict.flags.active and not verdict.evict)


@claim("twolist.used-file-code-stays-active", role="rule", source=f"{EXEC}: its purpose")
def used_file_code_stays_active(policy: ExecProtection, page: Page, references: References) -> bool:
    """An active page of a file that was referenced through an executable mapping stays active."""
    assume_possible(page, references)
    assume(page.flags.active, "The page is active.")
    assume(
        page.backing == Backing.FILE and references.executable, "It is code of a file, and has run."
    )
    verdict = policy.active_verdict(page, references)
    return verdict.flags.active and not verdict.evict


@claim("twolist.nothing-else-changes", role="rule", source=f"{EXEC}: side effects")
def nothing_else_changes(
    policy: ExecProtection, page: Page, references: References, has_swap: bool
) -> bool:
    """Apart from keeping such a page active, every verdict is as it was before the patch."""
    assume_possible(page, references)
    unpatched = TwoList()
    if not page.flags.active:
        before = unpatched.inactive_verdict(page, references, has_swap)
        return policy.inactive_verdict(page, references, has_swap) == before
    before = unpatched.active_verdict(page, references)
    if _is_running_code(page, references):
        before = before._replace(flags=before.flags._replace(active=True))
    return policy.active_verdict(page, references) == before


@claim(
    "twolist.only-file-pages-are-protected",
    role="rule",
    source=f'{EXEC}: the comment says "file-backed"; repaired by {FILE_ONLY}',
    fails_on=(ExecProtection,),
)
def only_file_pages_are_protected(
    policy: ExecProtection, page: Page, references: References
) -> bool:
    """A page that stays active when it is scanned is backed by a file, not by swap."""
    assume_possible(page, references)
    stays = policy.active_verdict(page, references).flags.active
    return not (page.flags.active and stays) or page.backing == Backing.FILE


@claim("twolist.active-scan-ages-pages", role="rule", source=f"{EXEC}: shrink_active_list()")
def active_scan_ages_pages(policy: TwoList, page: Page, references: References) -> bool:
    """The active scan frees nothing, and deactivates all but non-anonymous code that has run.

    So the referenced flag alone protects no page, and nor does being executable.
    """
    assume_possible(page, references)
    assume(page.flags.active, "The page is active.")
    verdict = policy.active_verdict(page, references)
    return not verdict.evict and (_is_running_code(page, references) or not verdict.flags.active)


@claim(
    "twolist.a-reference-counts-once",
    role="rule",
    source=f"{EXEC}: the comments on page_referenced() and on rotation",
)
def a_reference_counts_once(policy: TwoList, page: Page, references: References) -> bool:
    """The active scan counts a used page in use as rotated and clears its flag, and no other."""
    assume_possible(page, references)
    assume(page.flags.active, "The page is active.")
    verdict = policy.active_verdict(page, references)
    if not page.in_use:
        return not verdict.rotated and verdict.flags.referenced == page.flags.referenced
    return verdict.rotated == _is_used(page, references) and not verdict.flags.referenced


@claim("twolist.inactive-scan-sorts-by-use", role="rule", source=f"{VMSCAN}: shrink_page_list()")
def inactive_scan_sorts_by_use(
    policy: TwoList, page: Page, references: References, has_swap: bool
) -> bool:
    """An inactive page is activated if used and in use, and goes unless it is used and dirty.

    Without swap, a swap-backed page is activated too. Just the activations count as rotated.
    """
    assume_possible(page, references)
    assume(not page.flags.active, "The page is inactive.")
    verdict = policy.inactive_verdict(page, references, has_swap)
    if verdict.flags.referenced or verdict.rotated != verdict.flags.active:
        return False
    used, can_go = _is_used(page, references), has_swap or page.backing == Backing.FILE
    if (used and page.in_use) or not can_go:
        return verdict.flags.active and not verdict.evict
    return not verdict.flags.active and verdict.evict != (used and page.dirty)


@claim("twolist.second-read-activates", role="rule", source=f"{EXEC}: use-once files stay inactive")
def second_read_activates(policy: TwoList, flags: Flags) -> bool:
    """A new file page is activated by its second read, and no read deactivates any page."""
    once = policy.mark_page_accessed(policy.new_page_flags(Backing.FILE))
    twice = policy.mark_page_accessed(once)
    if once.active or not twice.active or twice.referenced:
        return False
    marked = policy.mark_page_accessed(flags)
    return not flags.active or (marked.active and marked.referenced)
