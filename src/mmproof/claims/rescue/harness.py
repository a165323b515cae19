"""The instances of thrashing protection's models, their random runs, and how they are shown."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any, TypeVar

from typing_extensions import override

from mmproof.claims import picture
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.claims.picture import Legend, Picture, Row
from mmproof.claims.rescue.chunks import NEVER_SEEN, SURELY_SEEN
from mmproof.claims.rescue.models import (
    SMALL_FILE,
    SYMBOLS,
    Cell,
    Layouts,
    Placing,
    Reclaiming,
    Scan,
    Settings,
    State,
)
from mmproof.claims.rescue.notation import INACTIVE, LEGEND, PICTURE, draw_files, draw_list
from mmproof.policies.base import Policy
from mmproof.policies.rescue.budget import Budget

ModelT = TypeVar("ModelT", bound=AnyModel)

ANY_USE = Settings(file_pages=2, batch=2)
_ANY_USE_DEEP = Settings(file_pages=3, batch=3)
_MOST_PROGRESS = 4
"""Only a count that has no normal form gets this far, and it would never stop."""
LIMITS = (
    "with protection on in a file no longer than a batch, any fetch, reread, deactivation and"
    f" batch, in any order, unless its progress passes {_MOST_PROGRESS}; any other is fetched and"
    " read once, in order, with full batches, while file 1 streams unread"
)
_LARGE_BASE = 2**63 + 64


def _sequential_use(model: Reclaiming, state: State) -> Iterator[Action]:
    for count in range(1, model.length(0) - state.fetched + 1):
        yield Action("fetch", (state.fetched, count, 0))
    if state.position < state.fetched:
        yield Action("read", (state.position, 0))
    absent = (at for at in range(model.length(1)) if (1, at) not in state.zone.inactive)
    if (offset := next(absent, None)) is not None:
        yield Action("fetch", (offset, 1, 1))
    yield Action("reclaim", (model.settings.batch,))


def _any_use(model: Reclaiming, state: State) -> Iterator[Action]:
    pages = range(model.length(0))
    yield from (Action("fetch", (page, 1, 0)) for page in pages)
    if all(progress <= _MOST_PROGRESS for _, progress in state.zone.rescuer.progress):
        yield from (Action("read", (page, 0)) for page in pages)
    yield Action("deactivate")
    yield from (Action("reclaim", (count + 1,)) for count in range(model.settings.batch))


def uses(model: Reclaiming, state: State) -> Iterator[Action]:
    """What exploration and TLC try in a state, as `LIMITS` says."""
    is_small = model.settings in (ANY_USE, _ANY_USE_DEEP)
    return (_any_use if is_small else _sequential_use)(model, state)


class RescueHarness(Harness[ModelT]):
    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        return tuple(scan.shrunk for scan in step.each(Scan))

    @override
    def narrate(self, model: ModelT, step: AnyStep) -> list[str | Row]:
        lines: list[str | Row] = []
        for scan in step.each(Scan):
            lines.append(draw_list("takes ", scan.shrunk.batch))
            if step.after:  # Without a state, the scan itself is what `draw` shows.
                lines += draw_files(scan.before, scan.shrunk)
            fates = list(scan.shrunk._asdict().items())[1:]
            lines += [draw_list(f"{fate} ", pages) for fate, pages in fates if pages]
            if scan.shrunk.saved:
                lines.append(f"smooth_aging +{scan.smooth_aging}, pgkeepcold +{scan.pgkeepcold}")
        return lines

    @override
    def legend(self) -> Legend:
        return LEGEND


class ReclaimingHarness(RescueHarness[Reclaiming]):
    model = Reclaiming

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        deeper = [Settings(6, 4), Settings(5, 4, 1)] if deep else []
        if deep and not issubclass(policy, Budget):  # Its counts make too many states.
            deeper.append(_ANY_USE_DEEP)
        small = [ANY_USE, Settings(3, 3, readahead_ratio=79)]
        return [*small, Settings(4, 3, 1), Settings(5, 4), *deeper]

    @override
    def choices(self, model: Reclaiming, state: State) -> Iterator[Action]:
        return uses(model, state)

    @override
    def limits(self) -> str:
        return LIMITS

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        ratio = dice.choose((80, 80, 200, 79, 0))
        return Settings(dice.choose((8, 5, 16, 40)), dice.choose((4, 3, 8, 32)), 6, ratio)

    @override
    def random_action(self, model: Reclaiming, state: State, name: str, dice: Dice) -> Action:
        if name == "deactivate":
            return Action(name)
        if name == "reclaim":
            assume(state.zone.inactive)
            return Action(name, (dice.choose((model.settings.batch,) * 3 + (1, 2)),))
        file = dice.choose((0, 0, 0, 1))
        onward = state.fetched if name == "fetch" else state.position
        page = dice.choose((onward, onward, dice.between(0, 4))) % model.length(file)
        if name == "read":
            return Action(name, (page, file))
        return Action(name, (page, dice.between(1, model.length(file) - page), file))

    @override
    def cost(self, model: Reclaiming, action: Action) -> int:
        return 1 + (model.length(0) + model.length(1)) // 8

    @override
    def draw(self, model: Reclaiming, step: AnyStep) -> Picture:
        zone = step.after.zone
        return [*draw_files(zone), draw_list("inactive, oldest first: ", zone.inactive)]


def _small_file(symbols: Sequence[str], order: Sequence[int]) -> Action:
    cells = tuple(Cell(SYMBOLS.index(each)) for each in "".join(symbols).ljust(SMALL_FILE, "."))
    turns = tuple(order.index(at) + 1 if at in order else 0 for at in range(SMALL_FILE))
    return Action("small_file", (cells, turns))


def _small_files(pages: int, alphabet: str) -> Iterator[Action]:
    for symbols in product(alphabet, repeat=pages):
        listed = [at for at, symbol in enumerate(symbols) if symbol in INACTIVE]
        for count in range(1, len(listed) + 1):
            yield from (_small_file(symbols, order) for order in permutations(listed, count))


class LayoutsHarness(RescueHarness[Layouts]):
    model = Layouts
    random_steps = 4

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Placing]:
        return [Placing(), Placing(ordinary=False), *([Placing(_LARGE_BASE)] if deep else [])]

    @override
    def choices(self, model: Layouts, state: Any) -> Iterator[Action]:
        yield from (Action("picture", (row + 1,)) for row in range(len(PICTURE)))
        if not model.settings.ordinary:
            return
        is_deep = model.settings.base == _LARGE_BASE
        yield from _small_files(4 if is_deep else 3, "_-=B.")
        pages = 24 if is_deep else 8
        for read, start, count in product(range(pages), range(pages), range(1, pages + 1)):
            if start + count <= pages:
                yield Action("one_reader", (read, pages - read, start, count))
        for read, distance in product((2, 64), (SURELY_SEEN, NEVER_SEEN)):
            yield Action("one_reader", (read, distance, read - 1 + distance, 1))

    @override
    def limits(self) -> str:
        return (
            "the picture; in an ordinary file also every chunk, in any order, of 3 pages out of"
            " _-=B. and every chunk in order of one reader's 8 pages (4 and 24 at a large base),"
            " and readers at the limits of the scan"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Placing:
        return Placing(dice.choose((0, 0, 61, _LARGE_BASE)), dice.choose((True,) * 7 + (False,)))

    @override
    def random_action(self, model: Layouts, state: Any, name: str, dice: Dice) -> Action:
        if name == "picture":
            return Action(name, (dice.between(1, len(PICTURE)),))
        if name == "one_reader":
            read, start, count = dice.between(0, 9), dice.between(0, 12), dice.between(1, 32)
            read = dice.choose((read, read, start + count))
            unread = max(start + count - read, 0) + dice.between(0, 2)
            return Action(name, (read, unread, start, count))
        symbols = [dice.choose("___---=#ABCD.") for _ in range(SMALL_FILE)]
        first = dice.between(0, 3)
        if dice.choose((False, False, True)):
            # Uniform symbols seldom look like a reader's: a read page, and unread ones later.
            symbols = ["-", *symbols[1:first], *"_" * SMALL_FILE][:SMALL_FILE]
            first = max(first, 3)
        order = [at for at in range(first, SMALL_FILE) if symbols[at] in INACTIVE]
        turn = dice.choose((0, 0, 1, 2))
        return _small_file(symbols, (order[turn:] + order[:turn])[: dice.between(1, SMALL_FILE)])

    @override
    def cost(self, model: Layouts, action: Action) -> int:
        return 1 + (sum(action.arguments[:2]) // 8 if action.name == "one_reader" else 4)

    @override
    def draw(self, model: Layouts, step: AnyStep) -> Picture:
        rows = [row for scan in step.each(Scan) for row in draw_files(scan.before, scan.shrunk)]
        if step.action.name == "picture":
            (number,) = step.action.arguments
            rows.append(Row("the patch draws: ", picture.symbols(PICTURE[number - 1])))
        return rows
