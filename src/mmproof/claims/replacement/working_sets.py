"""Working sets survive streams, and give way to the next working set."""

from mmproof.claims.language import always, assume
from mmproof.claims.replacement.phases import MEMORY, ROUNDS, Misses, Phases, PhaseStep
from mmproof.claims.replacement.uses import Way
from mmproof.claims.twolist.sources import EXEC, USE_ONCE, WORKINGSET
from mmproof.policies.replacement import Replacement
from mmproof.policies.twolist.linux_6_12 import Workingset


def _settles(step: PhaseStep) -> bool:
    """A policy has the first half of the rounds to learn in, and may forget once in the rest."""
    return sum(step.each(Misses)[0].rounds[ROUNDS // 2 :]) <= step.after.phases[-1].pages


def _assume_a_small_set(step: PhaseStep) -> None:
    pages, way, *_ = step.after.phases[-1]
    assume(
        not step.before.phases and pages <= MEMORY // 4,
        "The set is the first, and a quarter of memory at most.",
    )
    assume(
        way
        in (Way.READ_TWICE, Way.READ_OFTEN, Way.TOUCHED, Way.TOUCHED_IN_TWO_MAPPINGS, Way.EXECUTED),
        "In each round it is read twice or more, or used through a mapping without advice.",
    )


@always("replacement.working-set-survives-stream", Phases, source=USE_ONCE)
def working_set_survives_stream(policy: Replacement, step: PhaseStep) -> bool:
    """Beside a stream that would flush a plain LRU, a working set is read in at most once more
    after the first four rounds.
    """
    _assume_a_small_set(step)
    assume(
        step.after.phases[-1].stream_way in (Way.READ_ONCE, Way.TOUCHED_UNDER_MADV_SEQUENTIAL),
        "The stream is read once, or touched under MADV_SEQUENTIAL.",
    )
    return _settles(step)


@always(
    "replacement.working-set-survives-mapped-stream",
    Phases,
    source=EXEC,
    fails_on=(Replacement,),
    holds_on=(Workingset,),
)
def working_set_survives_mapped_stream(policy: Replacement, step: PhaseStep) -> bool:
    """Code, and pages that are used twice in a round, also survive a stream that touches each page
    of a mapping once.
    """
    _assume_a_small_set(step)
    phase = step.after.phases[-1]
    assume(phase.stream_way == Way.TOUCHED != phase.way, "The stream alone is just touched.")
    return _settles(step)


def _takes_over(step: PhaseStep) -> bool:
    phase = step.after.phases[-1]
    assume(step.before.phases, "Another working set came before.")
    assume(
        4 * phase.pages <= 3 * MEMORY and not phase.streamed,
        "It needs three quarters of memory at most, and there is no stream.",
    )
    return _settles(step)


@always(
    "replacement.new-working-set-takes-over",
    Phases,
    source=WORKINGSET,
    fails_on=(Replacement,),
    holds_on=(Workingset,),
)
def new_working_set_takes_over(policy: Replacement, step: PhaseStep) -> bool:
    """What use and refaults have earned a working set, the refaults of the next take away: one that
    fits into memory is read in at most once more after the first four rounds.
    """
    return _takes_over(step)


@always(
    "replacement.mapped-working-set-takes-over",
    Phases,
    source="The form of replacement.new-working-set-takes-over that all versions keep",
)
def mapped_working_set_takes_over(policy: Replacement, step: PhaseStep) -> bool:
    """A new working set that is mapped is read in at most once more after the first four rounds."""
    assume(step.after.phases[-1].way == Way.TOUCHED, "It is touched.")
    return _takes_over(step)
