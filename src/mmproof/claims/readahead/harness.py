"""The instances of readahead's models, and random runs that head for windows, marks and edges."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, TypeVar

from typing_extensions import override

from mmproof.cint import UINT_MAX
from mmproof.claims.domains import actions_of
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import RESUME, Action, AnyModel, AnyStep
from mmproof.claims.picture import Legend, Picture
from mmproof.claims.readahead import picture, tours
from mmproof.claims.readahead.models import AnyUse, Settings, Use, largest_file
from mmproof.claims.readahead.versions import has_large_folios, heeds_advice, window_of
from mmproof.machine.events import Fetch
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.base import Policy
from mmproof.policies.readahead.base import FORCED_CHUNK_PAGES, PIPE_BUFFERS, Readahead
from mmproof.policies.replacement import Advice

ModelT = TypeVar("ModelT", bound=AnyModel)

# The size rules change course at 4, 16 and 32 times a window, so these lie on and off those.
MAXIMA = (32, 1, 2, 3, 4, 8, 9, 16, 48, 64)
_WRAPPING_MAXIMA = (2**62, 2**63, 2**64 - 1)
_SHORT_FILE = 40

_OPENING_FILE = 6
"""Room for two windows, but too much to explore beyond the first request."""

COUNTING = "once the old algorithm has counted a cache hit"


def machine_of(state: Any) -> MachineState:
    """Every model's state is a machine, or has one."""
    machine: MachineState = getattr(state, "machine", state)
    return machine


def rules_of(policy: type[Policy]) -> Readahead[Any]:
    assert issubclass(policy, Readahead)
    return policy()


def random_io_pages(policy: type[Policy], dice: Dice) -> int:
    return dice.choose((1, 5, 40, 320)) if heeds_advice(rules_of(policy)) else 1


def counted_hits(machine: MachineState) -> int:
    """The old algorithm's count of pages that it asked for and found cached.

    It counts to 256, and each value multiplies the states, so exploration stops it early.
    """
    return max(getattr(ra, "cache_hit", 0) for ra in machine.descriptors)


def _arguments(model: AnyModel, action: Action) -> dict[str, Any]:
    names = (parameter.name for parameter in actions_of(type(model))[action.name])
    return dict(zip(names, action.arguments, strict=True))


class ReadaheadHarness(Harness[ModelT]):
    """What does not depend on who reads the file."""

    @override
    def random_action(self, model: ModelT, state: Any, name: str, dice: Dice) -> Action:
        machine = machine_of(state)
        assume(name != "fadvise" or heeds_advice(model.policy))
        if not machine.cache.cached and name not in ("read", "touch"):
            # A cold cache has nothing to evict, and several promises are about its first read.
            assume(name != "evict" and dice.choose((False, False, False, True)))
        arguments = []
        for parameter in actions_of(type(model))[name]:
            if parameter.name in ("start", "page"):
                arguments.append(dice.choose(self._landmarks(model, machine)))
            elif parameter.name == "count":
                arguments.append(dice.choose(self._counts(model, machine)))
            elif parameter.name == "fd":
                # A descriptor needs several calls in a row to get a window going.
                arguments.append(dice.choose((0, 0, 0, 1)))
            elif parameter.name == "advice" and not heeds_advice(model.policy):
                arguments.append(parameter.default)
            elif parameter.name == "on":
                arguments.append(not machine.cache.congested)
            else:
                arguments.append(dice.any_of(parameter.domain))
        return Action(name, tuple(arguments))

    def _landmarks(self, model: ModelT, machine: MachineState) -> list[int]:
        """The pages at which the algorithm's cases part, and some far from all of them."""
        file_pages = model.settings.file_pages
        pages = [0, file_pages // 3, file_pages // 2, file_pages - 1, file_pages]
        for ra in machine.descriptors:
            start, size, lookahead = window_of(model.policy, ra)
            following = (ra.prev_index + 1) % 2**64
            pages += [following] * 3 + [following - 1, following + 1, start, start + size]
            pages += [start + size - lookahead, start + size + 1]
        pages += [start for start, _ in machine.cache.marks.runs()] * 2
        return [page for page in pages if 0 <= page < 2**63]

    def _counts(self, model: ModelT, machine: MachineState) -> list[int]:
        maximum = model.settings.ra_pages
        if model.settings.file_pages > _SHORT_FILE:
            # Only the end of a short file brings a huge request to an end.
            maximum = min(maximum, max(MAXIMA))
        large = [min(max(count, 1), 2**63) for count in (maximum - 1, maximum, maximum + 1)]
        # A first request of the maximum or more is a case of its own.
        return [1, 1, 1, 2, 3, 5, *large] if machine.cache.cached else [1, 1, 2, *large, large[-1]]

    @override
    def cost(self, model: ModelT, action: Action) -> int:
        pages = min(_arguments(model, action).get("count", 1), model.settings.file_pages)
        match action.name:
            case "evict":
                return 1
            case "force":
                return int(pages) // FORCED_CHUNK_PAGES + 1
            case "splice":
                return 2 * PIPE_BUFFERS
        # Today's kernels visit a page twice if its own miss marks it.
        return max(int(pages), 1) * (2 if heeds_advice(model.policy) else 1)

    @override
    def surcharge(self, model: ModelT, action: Action) -> int:
        """A scan that begins inside a large folio may go through a whole window, page by page."""
        settings = model.settings
        if not settings.large_folios or action.name in ("evict", "congest", "fadvise", "force"):
            return 0
        return int(min(max(2 * settings.ra_pages, settings.io_pages), settings.file_pages)) // 2

    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        return tuple(fetch.pages for fetch in step.each(Fetch) if fetch.pages)

    @override
    def narrate(self, model: ModelT, step: AnyStep) -> list[str]:
        return picture.narrate(step.events, machine_of(step.before))

    @override
    def draw(self, model: ModelT, step: AnyStep) -> Picture:
        machines = step._replace(before=machine_of(step.before), after=machine_of(step.after))
        return picture.draw(model.policy, model.settings.file_pages, machines)

    @override
    def legend(self) -> Legend:
        return picture.LEGEND


class AnyUseHarness(ReadaheadHarness[Use[Any]]):
    model: ClassVar[type[AnyModel]] = AnyUse

    @override
    def random_action(self, model: Use[Any], state: Any, name: str, dice: Dice) -> Action:
        ends = [end for _, end in machine_of(state).cache.cached.runs() if end < 2**63]
        if heeds_advice(model.policy) and name == "read" and ends and dice.between(0, 2) == 0:
            # These versions take a run of cached pages for the trail of another stream.
            return Action(name, (dice.choose(ends), 1, 1))
        return super().random_action(model, state, name, dice)

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        deeper = [Settings(2, 4), Settings(4, 4)] if deep else []
        if heeds_advice(rules_of(policy)):
            return [Settings(0, 2), Settings(2, 3), *deeper, *tours.INSTANCES]
        openings = [Settings(maximum, _OPENING_FILE) for maximum in (2, *_WRAPPING_MAXIMA[:2])]
        return [Settings(0, 2), Settings(2, 3), *deeper, *openings]

    @override
    def choices(self, model: Use[Any], state: Any) -> Iterator[Action]:
        if state.busy:
            yield RESUME
            return
        pages = range(model.settings.file_pages)
        if model.settings in tours.INSTANCES:
            yield from tours.choices(model.settings, state)
            return
        if not (heeds_advice(model.policy) and state.cache.cached):
            yield Action("congest", (not state.cache.congested,))
        if len(pages) == _OPENING_FILE:
            if not state.cache.cached:
                counts = sorted(set(self._counts(model, state)))
                yield from (Action("read", (page, count, 0)) for page in pages for count in counts)
            return
        if not counted_hits(state):
            yield from (Action("evict", (page, 1)) for page in state.cache.cached)
            yield from (Action("read", (page, count, 0)) for page in pages for count in (1, 3))
            yield from (Action("readdir", (page, 0)) for page in pages[1:])
            yield from (Action("fault", (1, 0, Advice.SEQUENTIAL)), Action("splice", (0, 2, 0)))
            yield Action("force", (1, 2))

    @override
    def limits(self) -> str:
        return (
            "one descriptor; reads of 1 or 3 pages; one fault, splice and forced range; directory"
            " reads past page 0; evictions of 1 page; nothing in mid-request; no request or"
            f" eviction {COUNTING}; in files of {_OPENING_FILE} pages, only a first read, of 1 or"
            " 2 pages or within 1 of the maximum; from Linux 6.1 on, congestion changes only on a"
            f" cold cache, and {tours.LIMITS}"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        rules = rules_of(policy)
        wrapping = (2**30 - 1, UINT_MAX) if heeds_advice(rules) else _WRAPPING_MAXIMA
        maximum = dice.choose((*MAXIMA, 0, 0, *wrapping))
        file_pages = dice.choose((1000, 300, _SHORT_FILE, 5, largest_file(rules)))
        # A scan through the large folios of a huge window would take too long.
        may_be_large = has_large_folios(rules) and maximum not in wrapping
        large_folios = may_be_large and dice.choose((False, True))
        return Settings(maximum, file_pages, random_io_pages(policy, dice), large_folios)
