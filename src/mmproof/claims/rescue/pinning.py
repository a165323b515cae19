"""No page is pinned: as the patch words it, in its true form, and the premise of its proof."""

from mmproof.claims.language import Rank, always, eventually
from mmproof.claims.model import Step
from mmproof.claims.rescue.decisions import Standing, after_batch, rank_falls
from mmproof.claims.rescue.models import Reclaiming, Scan, Settings, State, Used
from mmproof.claims.rescue.sources import PATCH, REPAIR
from mmproof.claims.rescue.terms import chunks_in
from mmproof.machine.memory.pages import PageId
from mmproof.policies.rescue.posted import Rescue

Move = Step[Settings, State]
_FAIR = "Reclaim keeps taking batches."


def reclaims(step: Move) -> bool:
    return step.action.name == "reclaim"


def _idle(step: Move) -> tuple[PageId, ...]:
    """The pages that stay on the inactive list, though the step does not use their file."""
    used = [event.file for event in step.each(Used)]
    before, after = step.before.zone.inactive, step.after.zone.inactive
    return tuple(page for page in before if page.file not in used and page in after)


def _standings(state: State) -> dict[PageId, Standing]:
    stamps = {page: stamp for page, _, stamp in state.zone.rescuer.pages}
    progress = dict(state.zone.rescuer.progress)
    return {
        page: Standing(stamps[page], progress[page.file], older)
        for older, page in enumerate(state.zone.inactive)
    }


@always("rescue.list-moves-in-order", Reclaiming, source=REPAIR)
def list_moves_in_order(policy: Rescue, step: Move) -> bool:
    """While its file is idle, only reclaim changes a listed page's place, stamp or progress; a
    batch is one or more of the oldest pages, and one of them stays only if `decide` saves it.
    """
    before, after = _standings(step.before), _standings(step.after)
    if not reclaims(step):
        return all(after[page] == before[page] for page in _idle(step))
    taken = min(step.action.arguments[0], len(before))
    return all(
        any(
            after[page] == after_batch(policy, before[page], taken, picked, after[page].older)
            for picked in (False, True)
        )
        for page in _idle(step)
    )


@eventually(
    "rescue.no-page-pinned",
    Reclaiming,
    fair=(reclaims,),
    by=Rank(obligations=(rank_falls,), premise=list_moves_in_order),
    source=PATCH,
    assumes=_FAIR,
    fails_on=(Rescue,),
)
def no_page_pinned(policy: Rescue, step: Move) -> tuple[PageId, ...]:
    """No page stays on the inactive list for ever once its file is no longer read or fetched."""
    return _idle(step)


@eventually(
    "rescue.no-page-pinned-in-order",
    Reclaiming,
    fair=(reclaims,),
    source=PATCH,
    assumes=f"{_FAIR} Whenever a file's lowest inactive page is scanned, it starts its chunk.",
)
def no_page_pinned_in_order(policy: Rescue, step: Move) -> tuple[PageId, ...]:
    """No page of an idle file is pinned as long as the file is scanned lowest page first."""
    listed = step.before.zone.inactive
    out_of_order = [
        chunk[0].file
        for scan in step.each(Scan)
        for chunk in chunks_in(scan)
        if min(page for page in listed if page.file == chunk[0].file) in chunk[1:]
    ]
    return tuple(page for page in _idle(step) if page.file not in out_of_order)
