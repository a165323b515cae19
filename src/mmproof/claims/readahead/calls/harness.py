"""The runs of whole calls that are searched, and how their I/O is told."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product

from typing_extensions import override

from mmproof.claims.domains import actions_of
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import Unmet
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Legend, Picture
from mmproof.claims.readahead import picture
from mmproof.claims.readahead.calls.faults import MANY_HITS, MANY_MISSES
from mmproof.claims.readahead.calls.model import Between, Calls, CallSettings, FileState, Io
from mmproof.claims.readahead.harness import rules_of
from mmproof.claims.readahead.versions import has_large_folios, heeds_advice
from mmproof.machine.events import Visit
from mmproof.machine.pageset import no_pages, span
from mmproof.machine.symbolic.cache import CacheState
from mmproof.machine.symbolic.folios import with_folios
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.base import Policy
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER
from mmproof.policies.readahead.interface import DONE, Pattern
from mmproof.policies.replacement import Advice

_LONG_FILE = 2**20
_ELSEWHERE = 40_001
_SMALL = 64
_READ_AHEAD = (Advice.NORMAL, Advice.SEQUENTIAL)
_LINES = 12


def _read(start: int, count: int = 1, fd: int = 0) -> Action:
    return Action("read", (start, count, fd))


def _touch(start: int, times: int = 1, stride: int = 1, advice: Advice = Advice.NORMAL) -> Action:
    return Action("touch", (start, times, stride, advice))


def _scan(
    start: int, pages: int, count: int, between: Between = Between.NOTHING, in_halves: bool = False
) -> Action:
    return Action("scan", (start, pages, count, 0, between, in_halves))


def _runs(settings: CallSettings) -> Iterator[tuple[list[Action], list[Action]]]:
    """Histories, each with the calls that are tried after it."""
    maximum = settings.ra_pages
    normal, sequential, random = (Action("fadvise", (each, 0)) for each in Pattern)
    scan = _scan(0, 12 * maximum, max(maximum // 16, 1))
    touches = [_touch(page, advice=advice) for page in (0, _ELSEWHERE) for advice in Advice]
    if maximum > _SMALL:
        yield [], [scan, _scan(0, maximum // 8, 1), _read(_ELSEWHERE, 100), *touches]
        yield [scan], [_scan(_ELSEWHERE, 64, 1), *touches]
        return
    places = product((0, 9, _ELSEWHERE), (1, 7, 5 * maximum))
    calls = [*(_read(*each) for each in places), _read(9, 7, fd=1), *touches]
    calls += [Action("willneed", (5, count)) for count in (3, 3 * maximum)]
    pages = 12 * maximum
    scans = [
        _scan(settings.file_pages - pages - 3, pages + 3, 3, in_halves=True),
        _scan(_ELSEWHERE + 1, 2 * pages, 2 * maximum),
        *(_scan(_ELSEWHERE, pages, 1 + 2 * between, between) for between in Between),
        *(_touch(page, pages, advice=advice) for page, advice in product((0, 99), _READ_AHEAD)),
    ]
    yield [], [*calls, scan, *scans]
    yield [random, sequential, sequential], [*calls, _scan(0, 2 * pages, 4)]
    yield [sequential, random, normal], [*calls, scan]
    yield [random], calls
    yield [_read(0), random], [_read(1), _read(1, 7)]
    yield [_scan(0, 3 * maximum, 2), Action("dontneed", (2 * maximum, maximum))], [*calls, scan]
    yield [Action("willneed", (9, 1))], [*calls, scan]
    yield [_read(9)], [_read(9, 7, fd=1), _read(10), _read(2, 7), _read(10, fd=1)]
    yield [_read(9, 3)], [_read(12, 3, fd=1)]
    yield [_touch(maximum)], [*calls, *(_touch(maximum + 1, advice=each) for each in Advice)]
    yield [_read(0, 4)], [_read(3), _read(_ELSEWHERE, 4), _read(4, 1, fd=1)]
    yield [_read(0), Action("willneed", (2, maximum))], [_read(1, 1, fd=1), _read(0)]
    if not settings.fault_around:
        misses = _touch(2**16, MANY_MISSES, stride=maximum)
        yield [misses], [_touch(0, pages, advice=Advice.SEQUENTIAL), scan]
        # Once read-around has stopped, adjacent pages miss too.
        hits = [_read(2**18, MANY_HITS, fd=1), _touch(2**18, MANY_HITS)]
        yield [misses, _touch(2**17, MANY_HITS), *hits], touches


def _aimed(model: Calls, state: FileState, maximum: int) -> list[Action]:
    """Openings that some promises need, and that chance would seldom find."""
    if state.logs[0].random:
        return [_read(9, 3), _read(0, 3 * maximum)]
    if not state.ever_cached:
        plain = [_read(9), _scan(0, 12 * maximum, 3), _scan(9, 4 * maximum, 2, Between.SECOND_SCAN)]
        advised = [_touch(maximum), _touch(0, 12 * maximum), Action("fadvise", (Pattern.RANDOM, 0))]
        return plain + advised if heeds_advice(model.policy) else plain
    if state.cached == span(9, 10):
        return [_read(9, 3, fd=1), _read(10, fd=1)]
    if span(0, 3 * maximum) <= state.cached and not state.logs[1].ceiling:
        return [_read(1, fd=1)]
    if state.logs[0].misses == 1 and not state.logs[0].hits:
        return [_touch(state.cached.first(0), advice=each) for each in Advice]
    return []


class CallsHarness(Harness[Calls]):
    model = Calls
    random_steps = 4
    step_weight = 100

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[CallSettings]:
        is_large = has_large_folios(rules_of(policy))
        found = [
            CallSettings(16, _LONG_FILE, io_pages=40),
            CallSettings(32, _LONG_FILE, large_folios=is_large, fault_around=True),
            CallSettings(1024, _LONG_FILE, large_folios=is_large),
        ]
        wider = product((9, 24, 64), (_LONG_FILE,), (1, 320), {False, is_large}, (False, True))
        return found + [CallSettings(*each) for each in wider if deep]

    @override
    def choices(self, model: Calls, state: FileState) -> Iterator[Action]:
        yield from _following(model).get(state, ())

    @override
    def limits(self) -> str:
        return (
            "a dozen fixed histories of advice, reads, drops and faults, each followed by one of a"
            " fixed set of reads, touches, WILLNEEDs and scans"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> CallSettings:
        return CallSettings(
            ra_pages=dice.choose((16, 8, 9, 16, 32, 24, 64, 2, 0)),
            file_pages=dice.choose((_LONG_FILE, _LONG_FILE, 1001, 70)),
            io_pages=dice.choose((1, 40, 320)),
            large_folios=has_large_folios(rules_of(policy)) and dice.choose((True, False)),
            fault_around=dice.choose((False, True)),
        )

    @override
    def random_action(self, model: Calls, state: FileState, name: str, dice: Dice) -> Action:
        maximum, file_pages = max(model.settings.ra_pages, 2), model.settings.file_pages
        aimed = _aimed(model, state, maximum)
        if aimed and dice.between(0, 2) < 2:
            return dice.choose(aimed)
        edges = [edge for it in (state.marks, state.cached) for run in it.runs() for edge in run]
        start = dice.choose((0, 9, file_pages - 40, dice.between(0, file_pages // 8), *edges[:8]))
        length = dice.choose((1, 1, 1, 3 * maximum, 3 * maximum, 12 * maximum))
        values = {
            "start": min(max(start + dice.choose((0, 0, -1, 1)), 0), file_pages - 1),
            "count": dice.choose((1, 1, 2, 3, 7, maximum - 1, maximum, 2 * maximum + 1)),
            "pages": max(length, maximum),
            "times": length,
            "stride": dice.choose((1, 1, 1, 3)),
        }
        if not heeds_advice(model.policy):
            values["advice"] = Advice.SEQUENTIAL if name == "touch" else Pattern.NORMAL
        arguments = (
            values[each.name] if each.name in values else dice.any_of(each.domain)
            for each in actions_of(Calls)[name]
        )
        return Action(name, tuple(arguments))

    @override
    def cost(self, model: Calls, action: Action) -> int:
        return 1 if action.name == "fadvise" else int(action.arguments[1])

    @override
    def seen(self, step: AnyStep) -> tuple[range, ...]:
        return tuple(io.pages for io in step.each(Io))

    @override
    def narrate(self, model: Calls, step: AnyStep) -> list[str]:
        lines = [line for event in step.events for line in _told(event)]
        if len(lines) > _LINES:
            lines[_LINES // 2 : -_LINES // 2] = ["..."]
        ios = step.each(Io)
        if len(ios) > 1:
            misses = sum(not visit.cached for visit in step.each(Visit))
            pages = sum(len(io.pages) for io in ios)
            lines.append(f"in all: {pages:,} pages in {len(ios):,} I/Os; misses: {misses:,}")
        before, after = (
            getattr(it.descriptors[0], "mmap_miss", 0) for it in (step.before, step.after)
        )
        return lines if before == after else [*lines, f"mmap_miss goes from {before} to {after}"]

    @override
    def draw(self, model: Calls, step: AnyStep) -> Picture:
        machines = step._replace(before=_as_machine(step.before), after=_as_machine(step.after))
        return picture.draw(model.policy, model.settings.file_pages, machines)

    @override
    def legend(self) -> Legend:
        return picture.LEGEND


@lru_cache(maxsize=4)
def _following(model: Calls) -> dict[FileState, dict[Action, None]]:
    """Each state that a history goes through, with the actions that are tried in it."""
    found: dict[FileState, dict[Action, None]] = defaultdict(dict)
    for history, calls in _runs(model.settings):
        state = model.initial()
        # Exploration takes each action too, and reports one that raises.
        with suppress(Exception, Unmet):
            for each in history:
                found[state][each] = None
                state = model.step(state, each).after
            found[state].update(dict.fromkeys(calls))
    return found


def _told(event: object) -> Iterator[str]:
    if isinstance(event, Visit) and (event.marked or not event.cached):
        yield f"page {event.page} is {'marked' if event.marked else 'missing'}"
    elif isinstance(event, Io):
        folios = f", in folios of up to {event.largest_folio}" if event.largest_folio > 1 else ""
        size = f" ({len(event.pages)} pages{folios})" if len(event.pages) > 1 else ""
        yield f"  an I/O reads {span(event.pages.start, event.pages.stop)}{size}"


def _as_machine(state: FileState) -> MachineState:
    blocks = no_pages()
    for start, end in state.tails.runs():
        blocks = with_folios(blocks, start - 1, end, MAX_PAGECACHE_ORDER)
    return MachineState(
        CacheState(state.cached, state.marks, False, blocks), state.descriptors, DONE, 0
    )
