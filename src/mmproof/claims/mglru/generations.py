"""Promises about pages as they move through the generations."""

from mmproof.claims.language import always, assume
from mmproof.claims.mglru.model import FILE, Settings, State, Workload, evicted_newcomers
from mmproof.claims.mglru.sources import CHANGELOG, PATCH
from mmproof.claims.mglru.tiers import is_in_base_tier
from mmproof.claims.model import Step
from mmproof.machine.events import Evicted, PageId
from mmproof.machine.lru.mglru_events import Aged, Cause, Moved, Refaulted, Retired
from mmproof.machine.lru.mglru_state import Entry
from mmproof.policies.mglru.interface import MIN_NR_GENS, LruType
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice, Arrival

WorkloadStep = Step[Settings, State]


def entries(state: State) -> list[Entry]:
    return [entry for rows in state.memory.lists.rows for row in rows for entry in row]


def in_use(state: State) -> set[PageId]:
    """The pages with an accessed bit in a mapping that is not advised sequential."""
    return {
        PageId(mapping.file, offset)
        for _, mapping, bits in state.memory.tables
        for offset, accessed in bits
        if accessed and mapping.advice != Advice.SEQUENTIAL
    }


def evicted_early(step: WorkloadStep, arrival: Arrival, agings: int) -> bool:
    evicted = evicted_newcomers(step.before, step.events)
    return any(each.arrival == arrival and each.agings < agings for each in evicted)


@always(
    "mglru.generations-stay-in-bounds", Workload, role="rule", source="MIN_NR_GENS and MAX_NR_GENS"
)
def generations_stay_in_bounds(policy: Mglru, step: WorkloadStep) -> bool:
    """Each type has between 2 and the most generations, and each page is in one of its type's."""
    for kind, rows in zip(LruType, step.after.memory.lists.rows, strict=True):
        if not MIN_NR_GENS <= len(rows) <= step.settings.gens:
            return False
        for list_age, row in enumerate(reversed(rows)):
            for page, _, age in row:
                if not 0 <= age <= list_age or (page.file == FILE) != (kind == LruType.FILE):
                    return False
    return True


@always("mglru.faulted-page-survives-two-agings", Workload, role="rule", source=CHANGELOG)
def faulted_page_survives_two_agings(policy: Mglru, step: WorkloadStep) -> bool:
    """A page brought in by a non-sequential fault is not evicted until aging has seen it twice."""
    return not evicted_early(step, Arrival.FAULT, agings=2)


@always(
    "mglru.faulted-page-survives-three-agings",
    Workload,
    role="rule",
    source="The limit in mglru.faulted-page-survives-two-agings is tight",
    fails_on=(Mglru,),
)
def faulted_page_survives_three_agings(policy: Mglru, step: WorkloadStep) -> bool:
    """A page brought in by a non-sequential fault is not evicted before the third aging."""
    return not evicted_early(step, Arrival.FAULT, agings=3)


@always(
    "mglru.sequential-fault-survives-aging",
    Workload,
    role="rule",
    source=f"{CHANGELOG}, without its exception for MADV_SEQUENTIAL",
    fails_on=(Mglru,),
)
def sequential_fault_survives_aging(policy: Mglru, step: WorkloadStep) -> bool:
    """A page brought in by a sequential fault is not evicted until aging has seen it."""
    return not evicted_early(step, Arrival.SEQUENTIAL_FAULT, agings=1)


@always("mglru.used-page-returns-to-youngest", Workload, role="rule", source=CHANGELOG)
def used_page_returns_to_youngest(policy: Mglru, step: WorkloadStep) -> bool:
    """Aging clears every accessed bit, and leaves its page in what was the youngest generation."""
    assume(step.action.name == "age", "The step is aging.")
    used = in_use(step.before)
    ages = {entry.age for entry in entries(step.after) if entry.page in used}
    return ages <= {1} and not in_use(step.after)


@always("mglru.used-page-survives-two-agings", Workload, role="rule", source=CHANGELOG)
def used_page_survives_two_agings(policy: Mglru, step: WorkloadStep) -> bool:
    """Whether aging or eviction finds its accessed bit, a page stays for two more agings."""
    used, agings = in_use(step.before), 0
    for event in step.events:
        agings += isinstance(event, Aged)
        if isinstance(event, Evicted) and event.page in used and agings < 2:
            return False
    return True


@always("mglru.reads-move-no-page", Workload, role="rule", source=CHANGELOG)
def reads_move_no_page(policy: Mglru, step: WorkloadStep) -> bool:
    """A read changes no page's generation or place in its list."""
    assume(step.action.name == "read", "The step is a read.")
    before = [(entry.page, entry.age) for entry in entries(step.before)]
    resident = step.before.memory.resident
    return before == [(page, age) for page, _, age in entries(step.after) if page in resident]


@always("mglru.only-upper-tiers-are-protected", Workload, role="rule", source=CHANGELOG)
def only_upper_tiers_are_protected(policy: Mglru, step: WorkloadStep) -> bool:
    """Reclaim protects a page only if it was above tier 0, and at most once for one run of use."""
    protected = [event.page for event in step.each(Moved) if event.cause == Cause.PROTECTED]
    upper = {entry.page for entry in entries(step.before) if not is_in_base_tier(entry.flags)}
    return len(protected) == len(set(protected)) and upper.issuperset(protected)


def tally(state: State) -> list[int]:
    """Refaults, evictions and protections, over both types' oldest generations."""
    feedback = state.memory.lists.feedback
    slots = (each.history[each.min_seq % len(each.history)] for each in feedback)
    return [sum(column) for column in zip(*(row for slot in slots for row in slot), strict=True)]


@always(
    "mglru.counters-match-events",
    Workload,
    role="rule",
    source=f"{PATCH}: read_controller_pos",
)
def counters_match_events(policy: Mglru, step: WorkloadStep) -> bool:
    """The controller hears once of each recent refault, each eviction and each protection."""
    assume(not step.each(Retired), "No generation retires in the step.")
    refaults = sum(event.outcome.charge.pages for event in step.each(Refaulted))
    protections = sum(event.cause == Cause.PROTECTED for event in step.each(Moved))
    growth = [new - old for old, new in zip(tally(step.before), tally(step.after), strict=True)]
    return growth == [refaults, len(step.each(Evicted)), protections]
