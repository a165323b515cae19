"""What is true of one chunk, however its file came to look as it does."""

from itertools import pairwise

from mmproof.claims.language import always, assume
from mmproof.claims.model import AnyStep
from mmproof.claims.rescue.models import Layouts
from mmproof.claims.rescue.notation import PICTURE, draw_files
from mmproof.claims.rescue.sources import PATCH
from mmproof.claims.rescue.terms import excess, levels_in, run_down_from, scan_in
from mmproof.policies.rescue.interface import Level
from mmproof.policies.rescue.posted import Rescue

SURELY_SEEN = 1026
"""The backward scan looks at 1025 pages, after passing over one."""
NEVER_SEEN = 1088
"""The look-up of the far end may overshoot its 1024 pages by 63."""

_ONE_READER = "The file is an ordinary one of read pages and then unread ones."


@always("rescue.no-excess-in-order", Layouts, source=PATCH)
def no_excess_in_order(policy: Rescue, step: AnyStep) -> bool:
    """A chunk that is in order saves at most one page that is not live."""
    scan = scan_in(step)
    is_in_order = all(high.offset == low.offset + 1 for low, high in pairwise(scan.shrunk.batch))
    assume(is_in_order, "The chunk's offsets are consecutive and ascending.")
    return excess(scan, list(scan.shrunk.batch)) <= 1


@always("rescue.lowest-page-is-not-saved", Layouts, role="rule", source=PATCH)
def lowest_page_is_not_saved(policy: Rescue, step: AnyStep) -> bool:
    """A chunk's first page is not saved if its cached run has no inactive page below it."""
    scan = scan_in(step)
    head, *below = run_down_from(scan.shrunk.batch[0], levels_in(scan))
    assume(all(page in scan.before.active for page in below), "The pages below it are active.")
    return head not in scan.shrunk.saved


@always("rescue.saves-only-cold-file-pages", Layouts, source=PATCH)
def saves_only_cold_file_pages(policy: Rescue, step: AnyStep) -> bool:
    """No page is saved that is anonymous, in the swap cache, or due to be activated."""
    scan = scan_in(step)
    levels = levels_in(scan)
    return all(step.settings.ordinary and levels[page] < 2 for page in scan.shrunk.saved)


@always("rescue.live-pages-saved-near-reader", Layouts, role="rule", source=PATCH)
def live_pages_saved_near_reader(policy: Rescue, step: AnyStep) -> bool:
    """A chunk's unread pages are saved exactly if it has a read page and the file has two, or it
    has none and is at most 4 pages long.
    """
    assume(step.action.name == "one_reader" and step.settings.ordinary, _ONE_READER)
    read, _, start, count = step.action.arguments
    assume(
        read > 0 and start - (read - 1) <= SURELY_SEEN,
        f"The chunk starts at most {SURELY_SEEN} pages past the last page read.",
    )
    scan = scan_in(step)
    levels = levels_in(scan)
    are_saved = read >= 2 if start < read else count <= 4
    unread = (page for page in scan.shrunk.batch if levels[page] == Level.UNREAD)
    return all((page in scan.shrunk.saved) == are_saved for page in unread)


@always("rescue.distant-reader-saves-nothing", Layouts, role="rule", source=PATCH)
def distant_reader_saves_nothing(policy: Rescue, step: AnyStep) -> bool:
    """Unread pages are not saved for a reader who is 1088 or more pages behind, or for none."""
    assume(step.action.name == "one_reader", "The file has read pages, and then unread ones.")
    read, _, start, _ = step.action.arguments
    assume(
        read == 0 or start - (read - 1) >= NEVER_SEEN,
        f"No page within {NEVER_SEEN} before the chunk was read.",
    )
    return not scan_in(step).shrunk.saved


@always(
    "rescue.read-far-end-saves-unread-pages",
    Layouts,
    role="rule",
    source=f"{PATCH}: the common case",
)
def read_far_end_saves_unread_pages(policy: Rescue, step: AnyStep) -> bool:
    """A chunk is saved if its cached run starts with a read, inactive page, whatever is between."""
    assume(
        step.action.name == "small_file" and step.settings.ordinary,
        "The file is small and ordinary.",
    )
    scan = scan_in(step)
    levels, chunk = levels_in(scan), scan.shrunk.batch
    assume(
        len(chunk) <= 4 and all(levels[page] == Level.UNREAD for page in chunk),
        "The chunk is up to 4 unread pages.",
    )
    *_, far_end = run_down_from(chunk[0], levels)
    assume(
        levels[far_end] > Level.UNREAD and far_end not in scan.before.active,
        "Its run starts with a read, inactive page.",
    )
    return scan.shrunk.saved == chunk


@always(
    "rescue.next-chunk-keeps-its-live-head",
    Layouts,
    source=f"{PATCH}: special case 2",
    fails_on=(Rescue,),
)
def next_chunk_keeps_its_live_head(policy: Rescue, step: AnyStep) -> bool:
    """A chunk that ends where the reader is keeps its last page, the next chunk's live head."""
    assume(step.action.name == "one_reader" and step.settings.ordinary, _ONE_READER)
    read, unread, start, count = step.action.arguments
    assume(
        start + count == read >= 2 and unread > 0,
        "The chunk ends at the last of two or more read pages, and others follow.",
    )
    shrunk = scan_in(step).shrunk
    return shrunk.batch[-1] in shrunk.saved


def _is_as_drawn(step: AnyStep, first_row: int) -> bool:
    assume(
        step.action.name == "picture" and step.settings.ordinary,
        "The file is ordinary, and is a row of the picture.",
    )
    (row,) = step.action.arguments
    assume(row >= first_row, "The row is one that the promise names.")
    scan = scan_in(step)
    (drawn,) = draw_files(scan.before, scan.shrunk)
    return bool(drawn.body.lstrip(".") == PICTURE[row - 1])


@always("rescue.picture", Layouts, role="rule", source=PATCH, fails_on=(Rescue,))
def picture(policy: Rescue, step: AnyStep) -> bool:
    """In each row of the patch's picture, the pages in brackets are the ones saved."""
    return _is_as_drawn(step, first_row=1)


@always("rescue.picture-after-first-row", Layouts, role="rule", source=PATCH)
def picture_after_first_row(policy: Rescue, step: AnyStep) -> bool:
    """In rows 2 to 19 of the patch's picture, the pages in brackets are the ones saved."""
    return _is_as_drawn(step, first_row=2)
