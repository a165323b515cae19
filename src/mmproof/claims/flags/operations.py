"""Operations come in pairs, and the rest of the kernel can tell when one is under way."""

from mmproof.claims.flags.cases import PATCH
from mmproof.claims.language import assume, claim
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags


@claim("flags.early-free-is-reported", role="rule", source="free_pages_check(), Linux 2.6.23")
def early_free_is_reported(policy: Flags, page: PageFlags) -> bool:
    """The allocator objects to freeing a page that is cached or being written, but no new one."""
    reading = policy.add_to_page_cache_lru(page)
    in_use = (reading, policy.end_page_read(reading), policy.set_page_writeback(page))
    is_reported = all(policy.free_pages_check(each) for each in in_use)
    return is_reported and not policy.free_pages_check(policy.prep_new_page(page))


@claim(
    "flags.write-out-undoes-a-write",
    role="rule",
    source="clear_page_dirty_for_io() and end_page_writeback(), Linux 2.6.23",
)
def write_out_undoes_a_write(policy: Flags, page: PageFlags) -> bool:
    """Dirtying a page and writing it out leaves it as it was, and no other write starts between."""
    assume(not page.dirty and not page.writeback, "The page is clean, and not under writeback.")
    writing = policy.set_page_writeback(policy.clear_page_dirty(policy.set_page_dirty(page)))
    return policy.skips_write_out(writing) and policy.clear_page_writeback(writing) == page


@claim("flags.only-writeback-delays-readahead", source=PATCH)
def only_writeback_delays_readahead(policy: Flags, page: PageFlags) -> bool:
    """A reader acts on the mark of any page that is not under writeback."""
    marked = policy.set_page_readahead(policy.clear_page_writeback(page))
    return policy.page_readahead(marked) and not policy.skips_readahead(marked)
