"""The combined machine's random runs reach the situations in which its parts meet."""

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Kind
from mmproof.claims.machine.model import Workload
from mmproof.claims.machine.promises import lost_marks
from mmproof.engines.hypothesis import check
from mmproof.engines.job import Engine, Job
from mmproof.machine.events import Added, Evicted, PageId, Rescued, Rotated, Visit
from mmproof.machine.slab import Pruned


def thrashing(policy, step):
    """A reader misses a page inside the window that was fetched for it."""
    return step.settings.on_demand and any(
        not visit.cached and ra.ra_index <= visit.page < ra.readahead_index
        for visit in step.each(Visit)[:1]
        for ra in [step.before.descriptors[visit.fd]]
    )


def refault(policy, step):
    """A page that was delivered by the last read of its file has to be read again."""
    again = {PageId(file, ra.prev_index) for file, ra in enumerate(step.before.descriptors)}
    return again & {each.page for each in step.each(Added)}


WITNESSES = {
    "thrashing": thrashing,
    "refault": refault,
    "rescue": lambda _, step: step.each(Rescued),
    "lost-mark": lambda policy, step: lost_marks(policy, step, after=True),
    "rotation": lambda _, step: step.each(Rotated),
    "pruning": lambda _, step: step.each(Pruned),
    "reclaim-by-readahead": lambda _, step: step.each(Visit) and step.each(Evicted),
}


def test_random_runs_reach_each_witness():
    reached = set()

    def watch(policy, step):
        reached.update(name for name, happens in WITNESSES.items() if happens(policy, step))
        return True

    claims = (Claim("machine.watch", Kind.ALWAYS, watch, Workload),)
    list(check(Job(Engine.HYPOTHESIS, built_in().policy("twolist@exec"), claims, built_in())))
    assert reached == WITNESSES.keys()
