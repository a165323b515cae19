"""The patch's picture, its limits, and the smallest pins."""

import pytest
from mmproof.machine.rescue.reclaim import Zone

from mmproof.claims.model import Action
from mmproof.claims.rescue.models import Layouts, Placing
from mmproof.claims.rescue.notation import PICTURE, draw_files
from mmproof.claims.rescue.zone import ZoneState
from mmproof.machine.events import PageId
from mmproof.policies.rescue.budget import Budget
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired


def scan(policy, name, *arguments, base=0):
    (event,) = Layouts(policy(), Placing(base)).step((), Action(name, arguments)).events
    return event


def read_ahead(policy, pages, read, **options):
    zone = Zone(policy(), ZoneState(), **options)
    for offset in range(pages):
        zone.fetch(PageId(0, offset))
    for offset in read:
        zone.read(PageId(0, offset))
    return zone


@pytest.mark.parametrize("policy", [Rescue, Repaired])
@pytest.mark.parametrize("row", range(1, 20))
def test_picture(policy, row):
    event = scan(policy, "picture", row)
    ((_, drawn),) = draw_files(event.before, event.shrunk)
    # Row 1 is drawn as saved, but 20 equal pages do not pass the gate.
    assert drawn == ("-----___________|____________________" if row == 1 else PICTURE[row - 1])


@pytest.mark.parametrize("base", [0, 2**64 - 16384])
@pytest.mark.parametrize(
    ("read", "start", "is_saved"),
    [(64, 1089, True), (64, 1090, False), (1, 1087, True), (1, 1088, False)],
    ids=["scan reaches", "scan stops", "far end overshoots", "far end stops"],
)
def test_scan_limits(base, read, start, is_saved):
    assert (
        bool(scan(Rescue, "one_reader", read, 1200, start, 1, base=base).shrunk.saved) == is_saved
    )


@pytest.mark.parametrize(("policy", "left"), [(Rescue, 32), (Repaired, 0)])
def test_a_whole_batch_is_pinned_until_the_repair(policy, left):
    zone = read_ahead(policy, 33, [0, 1])
    for _ in range(4):
        zone.shrink_list()
    assert len(zone) == left


def test_progress_renews_protection_and_survives_a_thaw():
    zone = read_ahead(Repaired, 33, [0, 1])
    assert len(zone.shrink_list().saved) == 31
    idle, busy = (Zone(Repaired(), zone.freeze()) for _ in range(2))
    busy.read(PageId(0, 2))
    assert idle.shrink_list().saved == (PageId(0, 32),)
    assert len(busy.shrink_list().saved) == 32


@pytest.mark.parametrize(("ratio", "ordinary", "saved"), [(80, 1, 4), (79, 1, 0), (80, 0, 0)])
def test_switches(ratio, ordinary, saved):
    zone = read_ahead(Rescue, 6, [0, 1], readahead_ratio=ratio, is_ordinary=lambda _: ordinary)
    assert len(zone.shrink_list().saved) == zone.counters["smooth_aging"] == saved


def test_activation_and_counters():
    zone = read_ahead(Rescue, 4, [0, 0, 1, 1], readahead_ratio=0)
    pages = [PageId(0, offset) for offset in range(4)]
    shrunk = zone.shrink_list(busy=[pages[2]])
    assert [*shrunk.activated, *shrunk.kept, *shrunk.freed] == pages
    assert not any(zone.rescuer.levels.values())
    zone.refill_inactive_zone(2, in_use=[pages[0]])
    assert (list(zone.active), list(zone.inactive)) == ([pages[0]], [pages[2], pages[1]])
    assert zone.counters == {"pgactivate": 2, "pgkeepcold": 1, "pgkeephot": 1, "pgdeactivate": 1}


@pytest.mark.parametrize(("policy", "left"), [(Repaired, {1, 2, 3}), (Budget, set())])
def test_a_distant_reader_pins_dead_pages_unless_saves_have_a_budget(policy, left):
    zone = read_ahead(policy, 4, [0, 1])
    zone.shrink_list(3)
    for _ in range(20):
        for offset in (100, 150, 200):
            zone.read(PageId(0, offset))
        zone.shrink_list(3)
        zone.shrink_list(3)
    assert {page.offset for page in zone.inactive} == left
