"""What single operations promise, in states that one page's interleavings may never reach."""

from mmproof.claims.flags.cases import PATCH
from mmproof.claims.language import assume, claim
from mmproof.policies.flags.migrating import Migrating
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags


@claim("flags.operations-act-on-their-flag", role="rule", source=PATCH)
def operations_act_on_their_flag(policy: Flags, page: PageFlags) -> bool:
    """Setting or clearing a flag is seen by its test, and changes the record of no other."""
    marked, unmarked = policy.set_page_readahead(page), policy.clear_page_readahead(page)
    asked, unasked = policy.set_page_reclaim(page), policy.clear_page_reclaim(page)
    return (
        _is_same(marked, page._replace(mark=True))
        and _is_same(unmarked, page._replace(mark=False))
        and _is_same(asked, page._replace(request=True))
        and _is_same(unasked, page._replace(request=False))
        and (policy.page_readahead(marked) and not policy.page_readahead(unmarked))
        and (policy.page_reclaim(asked) and not policy.page_reclaim(unasked))
    )


def _is_same(one: PageFlags, other: PageFlags) -> bool:
    return one._replace(bit=False) == other._replace(bit=False)


@claim("flags.request-rotates-idle-page", source="end_page_writeback(), Linux 2.6.23")
def request_rotates_idle_page(policy: Flags, page: PageFlags) -> bool:
    """Completion ends pageout's request, and rotates exactly a clean, unlocked, inactive page."""
    after, rotates = policy.test_clear_page_reclaim(policy.pageout_request(page))
    busy = page.locked or page.dirty or page.active
    return rotates == (page.lru and not busy) and not policy.page_reclaim(after)


@claim(
    "flags.migration-changes-no-decision",
    source='"mm/migrate.c: migrate PG_readahead flag", April 2020',
)
def migration_changes_no_decision(policy: Migrating, page: PageFlags) -> bool:
    """Readers and reclaim decide about a migrated page as they would have about the old one."""
    assume(not page.writeback, "The page is not under writeback.")
    return _decisions(policy, policy.migrate_page_states(page)) == _decisions(policy, page)


def _decisions(policy: Flags, page: PageFlags) -> tuple[bool, ...]:
    by_reclaim = policy.needs_pageout(page), policy.skips_write_out(page), policy.is_in_use(page)
    return policy.page_readahead(page), policy.rotate_reclaimable_page(page), *by_reclaim
