"""No page is pinned: in three forms, and the premise of their proofs."""

from mmproof.claims.language import Unmet, always, eventually
from mmproof.claims.model import Action, AnyStep, Step
from mmproof.claims.ranks import Tracker
from mmproof.claims.rescue.models import Reclaiming, Scan, Settings, State, Used, has_normal_form
from mmproof.claims.rescue.one_page import (
    Listed,
    OnePage,
    is_idle,
    is_listed,
    reclaims,
    saves_left,
    stamp_is_spent,
)
from mmproof.claims.rescue.sources import PATCH, REPAIR
from mmproof.claims.rescue.stamps import normal
from mmproof.claims.rescue.terms import chunks_in
from mmproof.machine.events import PageId
from mmproof.policies.rescue.interface import Cached, Level
from mmproof.policies.rescue.posted import Rescue

Move = Step[Settings, State]


def _listed(state: State) -> dict[PageId, Listed]:
    stamps = {page: stamp for page, _, stamp in state.zone.rescuer.pages}
    progress = dict(state.zone.rescuer.progress)
    return {
        page: Listed(stamps[page], progress[page.file], older)
        for older, page in enumerate(state.zone.inactive)
    }


def _as_seen_by(page: PageId, step: Move, place: int) -> Action:
    """The action of `OnePage` that a step is, to a page that it leaves at `place`."""
    if reclaims(step):
        (scan,) = step.each(Scan)
        return Action("reclaim", (len(scan.shrunk.batch), page in scan.picked, place))
    if Used(page.file) not in step.events:
        return Action("elsewhere")
    if step.action.name == "fetch":
        return Action("fetch")
    read, zone = PageId(page.file, step.action.arguments[0]), step.before.zone
    level = next((level for each, level, _ in zone.rescuer.pages if each == read), Level.UNREAD)
    return Action("read", (Cached(level, read in zone.active),))


def _follow(step: Move) -> dict[PageId, AnyStep]:
    before, after = _listed(step.before), _listed(step.after)
    return {
        page: Step(was, was, _as_seen_by(page, step, after[page].older), (), after[page])
        for page, was in before.items()
        if page in after
    }


@always("rescue.list-moves-in-order", Reclaiming, role="rule", source=REPAIR)
def list_moves_in_order(policy: Rescue, step: Move) -> bool:
    """The inactive list is a queue: pages join at the young end, and a batch takes one or more
    from the old end and puts back only those that `decide` saves. Every step returns.
    """
    for seen in _follow(step).values():
        try:
            page = OnePage(policy, seen.before).step(seen.before, seen.action).after
        except Unmet:  # The page stayed, though `decide` let it go.
            return False
        if has_normal_form(type(policy)):
            page = Listed(normal(page.stamp, page.progress), 0, page.older)
        if page != seen.after:
            return False
    return True


ONE_PAGE = Tracker(
    OnePage, _follow, list_moves_in_order, fair=reclaims, ranks=(stamp_is_spent, saves_left)
)

no_page_pinned = eventually(
    "rescue.no-page-pinned",
    Reclaiming,
    fair=(reclaims,),
    by=ONE_PAGE,
    source=PATCH,
    fails_on=(Rescue,),
)(ONE_PAGE.each(is_idle))

no_page_pinned_ever = eventually(
    "rescue.no-page-pinned-ever",
    Reclaiming,
    fair=(reclaims,),
    by=ONE_PAGE,
    source=PATCH,
    fails_on=(Rescue,),
)(ONE_PAGE.each(is_listed))


@eventually("rescue.no-page-pinned-in-order", Reclaiming, fair=(reclaims,), source=PATCH)
def no_page_pinned_in_order(policy: Rescue, step: Move) -> tuple[PageId, ...]:
    """No page of an idle file is pinned as long as the file's lowest inactive page starts its
    chunk whenever it is scanned.
    """
    listed = step.before.zone.inactive
    out_of_order = [
        chunk[0].file
        for scan in step.each(Scan)
        for chunk in chunks_in(scan)
        if min(page for page in listed if page.file == chunk[0].file) in chunk[1:]
    ]
    idle = no_page_pinned.function(policy, step)
    return tuple(page for page in idle if page.file not in out_of_order)
