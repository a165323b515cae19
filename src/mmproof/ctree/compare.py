"""A tree's translated loops against the model's, each by itself, on seeded random caches."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from typing import Any, NamedTuple

from typing_extensions import override

from mmproof.cint import u64
from mmproof.machine.events import Fetch
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.machine.symbolic.cache import RangeCache, cold_cache
from mmproof.machine.symbolic.folios import with_folios
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER, Filemap, RaState
from mmproof.policies.readahead.interface import Batch, Device, Folio, Reason
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.readahead.loops import Looping
from mmproof.policies.readahead.translated import Call

CASES = 200
LARGEST = 1100
"""Pages in a window or a scan. It is more than two huge folios, or two chunks of a forced read."""

_CALLS = {
    "page_cache_next_miss": "index={0.page}, max_scan={0.size}",
    "page_cache_prev_miss": "index={0.page}, max_scan={0.size}",
    "do_page_cache_ra": "index={0.page}, nr_to_read={0.size}, lookahead_size={0.lookahead}",
    "force_page_cache_ra": "index={0.page}, nr_to_read={0.size}, ra_pages={0.ra_pages}",
    "page_cache_ra_order": (
        "index={0.page}, size={0.size}, async_size={0.lookahead}, order={0.order}"
    ),
}
_ROOMY = 2**20


class Case(NamedTuple):
    folios: tuple[Folio, ...]
    shadows: tuple[int, ...]
    """Of single pages: the model has none of a large folio."""
    page: int
    size: int
    lookahead: int
    order: int
    ra_pages: int
    file_pages: int
    large_folios: bool


class Difference(NamedTuple):
    loop: str
    case: Case
    model: str
    tree: str

    @property
    def call(self) -> str:
        case = self.case
        parts = [f"{self.loop}({_CALLS[self.loop].format(case)})"]
        parts.append(f"cached: {_listed(case.folios) or 'nothing'}")
        if case.shadows:
            parts.append(f"shadows: {', '.join(map(str, case.shadows))}")
        if case.file_pages != _ROOMY:
            parts.append(f"the file has {case.file_pages} pages")
        return "; ".join(parts)


class _ShadowedCache(RangeCache):
    def __init__(self, case: Case) -> None:
        device = Device(case.ra_pages, 1, case.large_folios)
        super().__init__(case.file_pages, cold_cache(), device)
        self._shadows = case.shadows
        for folio in case.folios:
            self.cached |= span(*folio)
            self.blocks = with_folios(self.blocks, folio.start, folio.end, folio.order)

    @override
    def has_shadow(self, page: int) -> bool:
        return page in self._shadows and not self.present(page)


def differences(policy: Looping, base: Filemap, seed: int = 0) -> Iterator[Difference]:
    """For each loop that differs, the first case found, made as small as it will go."""
    for loop in _CALLS:
        dice, compare = Random(f"{seed} {loop}"), partial(_difference, policy, base, loop)
        cases = (_random_case(dice, base.has_large_folios) for _ in range(CASES))
        if found := next(filter(None, map(compare, cases)), None):
            while smaller := next(filter(None, map(compare, _smaller(found.case))), None):
                found = smaller
            yield found


def _random_case(dice: Random, may_have_large_folios: bool) -> Case:
    large_folios = may_have_large_folios and dice.random() < 0.8
    scale = dice.choice((8, 8, 8, 40, 40, 40, 40, 150, 150, LARGEST))
    # The XArray's nodes end at multiples of 64 and of 4096.
    origin = page = dice.choice((0, 0, 56, 4096 - scale // 2))
    folios: list[Folio] = []
    shadows, density = [], dice.choice((0.1, 0.8, 0.95, 1))
    while page < origin + 2 * scale and len(folios) < 24:
        order = dice.randrange(min(scale.bit_length(), MAX_PAGECACHE_ORDER + 1)) * large_folios
        while page % (1 << order):
            order -= 1
        if dice.random() < density:
            folios.append(Folio(page, page + (1 << order)))
        elif dice.random() < 0.5:
            shadows.append(page)
        page += 1 << order
    index, count = dice.randint(origin, page), dice.randint(1, scale)
    return Case(
        tuple(folios),
        tuple(shadows),
        index,
        count,
        lookahead=dice.choice((0, 1, count, dice.randint(0, count))),
        order=dice.randint(0, MAX_PAGECACHE_ORDER),
        ra_pages=dice.choice((LARGEST, dice.randint(0, count))),
        file_pages=dice.choice((_ROOMY, _ROOMY, max(page, index + dice.randint(0, count)))),
        large_folios=large_folios,
    )


def _smaller(case: Case) -> Iterator[Case]:
    if case.file_pages != _ROOMY:
        yield case._replace(file_pages=_ROOMY)
    yield from (case._replace(folios=it) for it in _fewer(case.folios))
    yield from (case._replace(shadows=it) for it in _fewer(case.shadows))
    lowest = min(case.page, *case.shadows, *(it.start for it in case.folios), _ROOMY)
    unit = max((it.end - it.start for it in case.folios), default=1)
    for shift in (it for it in (lowest - lowest % unit, lowest - lowest % unit - unit) if it > 0):
        yield case._replace(
            folios=tuple(Folio(it.start - shift, it.end - shift) for it in case.folios),
            shadows=tuple(it - shift for it in case.shadows),
            page=case.page - shift,
        )
    for place, (start, end) in enumerate(case.folios):
        middle = (start + end) // 2
        for half in (Folio(start, middle), Folio(middle, end)) if middle > start else ():
            yield case._replace(folios=(*case.folios[:place], half, *case.folios[place + 1 :]))
    for page in (*case.shadows, *(it.start for it in case.folios)):
        if 0 < (size := case.page + case.size - page) < case.size:
            yield case._replace(page=page, size=size, lookahead=min(case.lookahead, size))
    for name in ("lookahead", "size", "page", "order", "ra_pages"):
        value = getattr(case, name)
        for number in sorted({value >> 4, value >> 1, value - (value >> 3), value - 1} - {value}):
            changed = case._replace(**{name: number})
            if number >= 0 and changed.size >= max(changed.lookahead, 1):
                yield changed


def _fewer(items: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    if items:
        yield ()
    yield from (items[:place] + items[place + 1 :] for place in range(len(items)))


def _difference(policy: Looping, base: Filemap, loop: str, case: Case) -> Difference | None:
    if loop == "page_cache_next_miss" and case.page == 0:
        return None  # Linux takes that for a wrap, and readahead never asks.
    model = _outcome(partial(_run_model, base), loop, case)
    try:
        tree = _outcome(partial(_run_tree, policy), loop, case)
    except (ValueError, ArithmeticError, AttributeError, NameError) as error:
        tree = f"fails: {error}"
    return None if model == tree else Difference(loop, case, model, tree)


def _outcome(run: Callable[[str, Case, RangeCache], Any], loop: str, case: Case) -> str:
    cache = _ShadowedCache(case)
    result = run(loop, case, cache)
    parts = [f"returns {result}"] if isinstance(result, int) else []
    reads = [it.pages for it in cache.events if isinstance(it, Fetch) and it.pages]
    if reads or not parts:
        folios = (_listed(tuple(_folios(cache, pages))) for pages in reads)
        parts.append(f"reads {', and then '.join(folios) or 'nothing'}")
    if cache.marks != no_pages():
        parts.append(f"marks {cache.marks}")
    if loop == "page_cache_ra_order":
        given = _state(RaState(0), case)
        for name in ("start", "size", "async_size", "order"):
            if getattr(result, name) != getattr(given, name):
                parts.append(f"sets {name} to {getattr(result, name)}")
    return "; ".join(parts)


def _state(zeroed: Any, case: Case) -> Any:
    window = {"start": case.page, "size": case.size, "async_size": case.lookahead}
    return zeroed._replace(ra_pages=case.ra_pages, order=case.order, **window)


def _run_model(base: Filemap, loop: str, case: Case, cache: RangeCache) -> Any:
    """As scans.h and fetches.h have it."""
    model: Any = base
    index, count, ra = case.page, case.size, _state(RaState(0), case)
    window = Batch(Reason.SEQUENTIAL_FIRST, index, count, case.lookahead)
    match loop:
        case "page_cache_next_miss":
            gap = model.page_cache_next_miss(cache.tree(), index, count)
            return gap if isinstance(base, Linux612) else min(gap, index + count - 1)
        case "page_cache_prev_miss":
            return u64(index - model.count_history_pages(cache.tree(), index + 1, count))
        case "force_page_cache_ra":
            base.force_page_cache_ra(cache, ra, index, count)
        case "page_cache_ra_order" if isinstance(base, Linux612):
            order = case.order if isinstance(base, Linux618) else case.order + 2
            return base.page_cache_ra_order(cache, ra, window, order)
        case _:
            base.do_page_cache_readahead(cache, window)
    return ra


def _run_tree(policy: Looping, loop: str, case: Case, cache: RangeCache) -> Any:
    entry: Any
    entry, *arguments = {
        "page_cache_next_miss": (policy.on_next_miss, case.size),
        "page_cache_prev_miss": (policy.on_prev_miss, case.size),
        "do_page_cache_ra": (policy.on_plain, case.size, case.lookahead),
        "force_page_cache_ra": (policy.on_forced, case.size),
        "page_cache_ra_order": (policy.on_ordered, case.order),
    }[loop]
    ra = _state(policy.zeroed(), case)
    world = policy.world(cache, ra)
    ra, effects = entry(world, ra, case.page, *arguments)
    policy.carry_out(cache, Call(case.page, Reason.SEQUENTIAL_FIRST, Reason.CONTEXT), ra, effects)
    return ra if world.tree.gap is None else world.tree.gap


def _folios(cache: RangeCache, pages: PageSet) -> Iterator[Folio]:
    for page, end in pages.runs():
        while page < end:
            yield (folio := cache.tree().folio(page))
            page = folio.end


def _listed(folios: tuple[Folio, ...]) -> str:
    """Each large folio is in brackets, and single pages that adjoin are one range."""
    singles = no_pages()
    for folio in (it for it in folios if not it.order):
        singles |= span(*folio)
    parts = {start: str(span(start, end)) for start, end in singles.runs()}
    parts |= {it.start: f"[{span(*it)}]" for it in folios if it.order}
    return " ".join(parts[start] for start in sorted(parts))
