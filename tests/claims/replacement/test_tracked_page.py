"""The tracked page is held to the Kernel: whatever a run does to a page, the model can do too.

The lists note which of the model's actions befall each page. After each operation, some choice of
those actions' arguments must lead to the page as the Kernel has it, or to its eviction.
"""

from collections import Counter, defaultdict
from contextlib import suppress
from functools import cache
from itertools import product
from random import Random

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.domains import actions_of, every_value
from mmproof.claims.language import Unmet
from mmproof.claims.model import Action
from mmproof.claims.replacement.proofs.model import Fates, Origin, TrackedPage, Twins
from mmproof.claims.replacement.proofs.page import Tracked, Vma
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru import choice
from mmproof.machine.lru.mglru_6_12 import Mglru612Lists
from mmproof.machine.lru.mglru_events import Cause
from mmproof.machine.lru.mglru_v4 import MglruV4Lists
from mmproof.machine.lru.twolist import TwoLists
from mmproof.machine.lru.workingset import WorkingsetLists
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice
from mmproof.policies.twolist.interface import Tuning

LISTS = {
    "twolist@2.6.30": TwoLists,
    "twolist@exec": TwoLists,
    "twolist@6.12": WorkingsetLists,
    "mglru@v4": MglruV4Lists,
    "mglru@6.12": Mglru612Lists,
}
PAGES, SEEDS, OPERATIONS = 12, 12, 250
EVICTED = "evicted"


class Unexplained(Exception):
    pass


class Noting:
    """Mixed into the lists, it notes the actions of reclaim by page."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.notes = defaultdict(list)

    def lru_activate(self, folio):
        self.notes[folio.index].append("activate")
        super().lru_activate(folio)


class NotingTwoLists(Noting):
    def is_in_use(self, folio):
        self.notes[folio.index].append("scan")
        return super().is_in_use(folio)


class NotingGenerations(Noting):
    is_sorting = False

    def lru_add(self, folio):
        if folio.placement.active:
            self.notes[folio.index].append("activate")
        super().lru_add(folio)

    def sort_folio(self, folio, highest_tier):
        self.notes[folio.index].append("scan")
        self.is_sorting = True
        is_isolated = super().sort_folio(folio, highest_tier)
        self.is_sorting = False
        return is_isolated

    def follow_label(self, folio):
        if not self.is_sorting:
            self.notes[folio.index].append("retire")
        super().follow_label(folio)

    def inc_gen(self, folio, cause):
        if not self.is_sorting:
            self.notes[folio.index].append("retire")
        super().inc_gen(folio, cause)

    def promote(self, folio, cause):
        if cause == Cause.AGING:
            self.notes[folio.index].append("age")
        super().promote(folio, cause)

    def _promote_neighbour(self, folio):
        if folio.home is not None:
            self.notes[folio.index].append("age")
        super()._promote_neighbour(folio)


def noting(lists):
    notes = NotingTwoLists if issubclass(lists, TwoLists) else NotingGenerations
    return type("Noted", (notes, lists), {})


@cache
def successors(model, page, name):
    found = set()
    for arguments in product(*(every_value(it.domain) for it in actions_of(TrackedPage)[name])):
        with suppress(Unmet):
            step = model.step(Twins(page, page), Action(name, arguments))
            found.add(EVICTED if any(it.evicted for it in step.each(Fates)) else step.after.page)
    return found


class Run:
    def __init__(self, policy, seed):
        self.dice = dice = Random(seed)
        self.is_mglru = isinstance(policy, Mglru)
        advice = (Advice.NORMAL, Advice.NORMAL, *Advice)
        self.vmas = tuple(Vma(dice.choice(advice), dice.random() < 0.4) for _ in range(2))
        self.model = TrackedPage(policy, Origin(self.vmas))
        batch, has_swap = dice.choice((1, 2, 4)), dice.random() < 0.3
        tuning = Tuning(batch, has_swap)
        if self.is_mglru:
            tuning = policy.default_config()._replace(batch=batch, min_refaults=1)
        parts = Parts(replacement=policy, tuning=tuning, has_swap=has_swap, fault_around=False)
        self.kernel = Kernel(parts)
        self.kernel.create(0, PAGES * PAGE_SIZE)
        self.kernel.open(0, 0)
        self.lru = self.kernel.lru

    def pages(self):
        vmas, pages = self.kernel.memcg.vmas, {}
        for folio in self.kernel.memcg.folios():
            bits = tuple(at in vmas and vmas[at].accessed.get(folio.index, False) for at in (0, 1))
            if self.is_mglru:
                page = Tracked(refs=folio.flags.value, moving=folio.label >= 0)
            else:
                is_queued = folio in self.lru.activating and not folio.flags.active
                page = Tracked(folio.flags.value, moving=is_queued)
            pages[folio.index] = page._replace(accessed=bits)
        return pages

    def operate(self):
        dice, kernel, notes = self.dice, self.kernel, self.lru.notes
        page, number = dice.randrange(dice.choice((3, PAGES))), dice.randrange(2)
        match dice.choices(("read", "touch", "unmap", "reclaim", "settle"), (9, 9, 1, 3, 2))[0]:
            case "read":
                notes[page].append("read")
                kernel.open(1, 0)  # A new descriptor has no last page, so each read marks.
                kernel.pread(1, page * PAGE_SIZE, PAGE_SIZE)
            case "touch":
                if number not in kernel.memcg.vmas:
                    kernel.mmap(number, 0, *self.vmas[number])
                notes[page].append("touch")
                kernel.touch(number, page)
            case "unmap" if number in kernel.memcg.vmas:
                for each in range(PAGES):
                    notes[each].append("unmap")
                kernel.munmap(number)
            case "reclaim":
                self.lru.reclaim(dice.randint(1, 3), dice.random() < 0.4)
            case "settle":
                kernel.settle()

    def step(self):
        """Return the actions that explain one more operation."""
        before = self.pages()
        self.lru.notes.clear()
        self.operate()
        after, seen = self.pages(), []
        for index, page in before.items():
            names, reached = self.lru.notes[index], {page}
            for name in names:
                alive = reached - {EVICTED}
                reached = set().union(*(successors(self.model, it, name) for it in alive))
            if after.get(index, EVICTED) not in reached:
                raise Unexplained(f"{names} cannot take {page} to {after.get(index, EVICTED)}")
            seen += names + [EVICTED] * (index not in after)
        return seen


def follow(version, lists, monkeypatch):
    monkeypatch.setattr(choice, LISTS[version].__name__, noting(lists))
    policy = built_in().policy(version)()
    runs = (Run(policy, seed) for seed in range(SEEDS))
    return Counter(name for run in runs for _ in range(OPERATIONS) for name in run.step())


@pytest.mark.slow
@pytest.mark.parametrize("version", LISTS)
def test_each_step_of_a_page_is_a_step_of_the_tracked_page(version, monkeypatch):
    seen = follow(version, LISTS[version], monkeypatch)
    of_reclaim = {"mglru@v4": {"age"}, "mglru@6.12": {"age", "activate"}}.get(version, {"activate"})
    assert seen.keys() >= {"read", "touch", "unmap", "scan", EVICTED, *of_reclaim}


def forgets_marks(lists):
    class Faulty(lists):
        def mark_accessed(self, folio):
            if folio.index != 1:
                super().mark_accessed(folio)

    return Faulty


def overrules_the_verdict(lists):
    class Faulty(lists):
        def is_in_use(self, folio):
            return super().is_in_use(folio) and folio.index != 1

    return Faulty


def loses_accessed_bits(lists):
    class Faulty(lists):
        def end_run(self):
            super().end_run()
            for vma in self.memcg.vmas.values():
                vma.clear_young(0, 2)

    return Faulty


@pytest.mark.parametrize("fault", [forgets_marks, overrules_the_verdict, loses_accessed_bits])
@pytest.mark.parametrize("version", LISTS)
def test_a_faulty_machine_is_noticed(version, fault, monkeypatch):
    with pytest.raises(Unexplained):
        follow(version, fault(LISTS[version]), monkeypatch)
