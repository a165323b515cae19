"""The patch's picture, its limits, and the smallest pins."""

import pytest

from mmproof.claims.model import Action
from mmproof.claims.pages import read
from mmproof.claims.rescue.models import Layouts, Placing
from mmproof.claims.rescue.notation import PICTURE, draw_files
from mmproof.claims.rescue.zone import ZoneState, thaw_zone
from mmproof.machine.events import PageId
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.snapshot import ENDLESS
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Backing
from mmproof.policies.rescue.budget import Budget
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired


def scan(policy, name, *arguments, base=0):
    (event,) = Layouts(policy(), Placing(base)).step((), Action(name, arguments)).events
    return event


def read_ahead(policy, pages, offsets, backing=Backing.FILE, **options):
    zone = thaw_zone(policy(), ZoneState(), **options)
    zone.kernel.create(0, ENDLESS * PAGE_SIZE, (backing,))
    zone.kernel.fetch(0, 0, pages)
    for offset in offsets:
        read(zone.kernel, PageId(0, offset))
    return zone


@pytest.mark.parametrize("policy", [Rescue, Repaired])
@pytest.mark.parametrize("row", range(1, 20))
def test_picture(policy, row):
    event = scan(policy, "picture", row)
    (drawn,) = draw_files(event.before, event.shrunk)
    # Row 1 is drawn as saved, but 20 equal pages do not pass the gate.
    assert drawn.body == ("-----___________|____________________" if row == 1 else PICTURE[row - 1])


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
        zone.lists.shrink_list(SWAP_CLUSTER_MAX)
    assert zone.kernel.memcg.usage == left


def test_progress_renews_protection_and_survives_a_thaw():
    zone = read_ahead(Repaired, 33, [0, 1])
    assert len(zone.lists.shrink_list(SWAP_CLUSTER_MAX).saved) == 31
    idle, busy = (thaw_zone(Repaired(), zone.freeze()) for _ in range(2))
    read(busy.kernel, PageId(0, 2))
    assert idle.lists.shrink_list(SWAP_CLUSTER_MAX).saved == (PageId(0, 32),)
    assert len(busy.lists.shrink_list(SWAP_CLUSTER_MAX).saved) == 32


@pytest.mark.parametrize(
    ("ratio", "backing", "saved"),
    [(80, Backing.FILE, 4), (79, Backing.FILE, 0), (80, Backing.SHARED_MEMORY, 0)],
)
def test_switches(ratio, backing, saved):
    zone = read_ahead(Rescue, 6, [0, 1], backing, readahead_ratio=ratio)
    shrunk = zone.lists.shrink_list(SWAP_CLUSTER_MAX)
    assert len(shrunk.saved) == zone.rescuer.counters["smooth_aging"] == saved


def test_activation_and_counters():
    zone = read_ahead(Rescue, 4, [0, 0, 1, 1], readahead_ratio=0)
    pages, memcg = [PageId(0, offset) for offset in range(4)], zone.kernel.memcg
    memcg.writeback.start_write(memcg.find(pages[2]), by_reclaim=False)
    shrunk = zone.lists.shrink_list(SWAP_CLUSTER_MAX)
    assert shrunk.activated == (pages[0], pages[1])
    assert (shrunk.kept, shrunk.freed) == ((pages[2],), (pages[3],))
    assert not any(zone.rescuer.levels.values())
    zone.lists.refill_inactive_zone(1)
    state = zone.freeze()
    assert (state.active, state.inactive) == ((pages[1],), (pages[2], pages[0]))
    assert (memcg.counters.pgactivate, memcg.counters.pgdeactivate) == (2, 1)


@pytest.mark.parametrize(("policy", "left"), [(Repaired, {1, 2, 3}), (Budget, set())])
def test_a_distant_reader_pins_dead_pages_unless_saves_have_a_budget(policy, left):
    zone = read_ahead(policy, 4, [0, 1])
    zone.lists.shrink_list(3)
    for _ in range(20):
        for offset in (100, 150, 200):
            read(zone.kernel, PageId(0, offset))
        zone.lists.shrink_list(3)
        zone.lists.shrink_list(3)
    assert {page.offset for page in zone.freeze().inactive} == left
