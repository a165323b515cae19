"""The runs of one page, and of a twin that is used a little more."""

from enum import IntEnum
from typing import Annotated, NamedTuple, cast

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.replacement.proofs.page import (
    TOP_TIER,
    Lists,
    Scan,
    Tracked,
    Vma,
    Vmas,
    activate,
    mark_accessed,
    move_up,
    promote,
    scan,
    unmap,
    with_bit,
)
from mmproof.claims.versions import extends
from mmproof.policies.mglru.interface import Flags as Refs
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice, Vmscan
from mmproof.policies.twolist.interface import Flags

MANY_SCANS = 8
MANY_READS = 16
"""Both are far enough above what any version needs to leave room for tuning."""


class Extra(IntEnum):
    """How the twin's history differs from the page's."""

    IGNORED_TOUCHES = 0
    """All along, through mappings whose advice says that a touch foretells nothing."""
    RECENT_USES = 1
    """Since the last scan."""


class Origin(NamedTuple):
    """The file's mappings, and the flags with which the page comes into memory."""

    vmas: Vmas = (Vma(), Vma())
    extra: Extra = Extra.IGNORED_TOUCHES
    flags: Flags = Flags()
    refs: Refs = Refs()


class History(NamedTuple):
    """What a user could have noted down about the page. No policy sees it."""

    idle_scans: Annotated[int, Range(0, MANY_SCANS)] = 0
    """Since it was last read, touched or unmapped, but for those that protected a tier."""
    reads: Annotated[int, Range(0, MANY_READS)] = 0
    """Since reclaim last scanned or moved it."""
    touched: bool = False
    """Through a mapping without advice, since it was last scanned, aged or unmapped."""
    ran: bool = False
    """The same, for an executable one."""
    ran_before: bool = False
    """What `ran` was at the last scan."""


class Twins(NamedTuple):
    page: Tracked
    twin: Tracked
    history: History = History()

    @property
    def pages(self) -> tuple[Tracked, Tracked]:
        return self.page, self.twin


class Fates(NamedTuple):
    """Of a scan."""

    evicted: bool
    twin_evicted: bool
    protects_a_tier: bool
    """MGLRU's controller could do so for ever here, since the refaults behind it are left out."""


PageStep = Step[Origin, Twins]


def is_ignored(policy: Lists, vma: Vma) -> bool:
    """MADV_RANDOM has meant this since Linux 6.3."""
    is_random = vma.advice == Advice.RANDOM and extends(policy, Vmscan)
    return vma.advice == Advice.SEQUENTIAL or is_random


class TrackedPage(Model[Lists, Origin, Twins]):
    """One clean page of a file, with up to two mappings, on lists of any length. It is read,
    touched, unmapped, aged and scanned in any order; a read is one that marks it accessed, and a
    scan is reclaim taking it from the old end of a list. It is never held, rescued or part of a
    large folio, and MGLRU has its default tiers. Trusted: that the Kernel does nothing else to such
    a page, which is tested on random runs and not proved.
    """

    settings_type = Origin
    search_first = ("read_many_times", "touch", "touch_twin", "scan")

    @override
    def initial(self) -> Twins:
        page = Tracked(self.settings.flags)
        if extends(self.policy, Mglru):
            page = Tracked(refs=self.settings.refs)
            cap = self.mglru().default_config().max_usage
            assume(page.refs.usage <= cap, "It arrives with any flags that fit their fields.")
        return Twins(page, page)

    def vma(self, second: bool) -> Vma:
        return self.settings.vmas[1] if second else self.settings.vmas[0]

    def mglru(self) -> Mglru:
        assume(extends(self.policy, Mglru), "Only MGLRU ages pages.")
        return cast(Mglru, self.policy)

    # The user.

    @action
    def read(self, state: Twins, is_listed: bool = True) -> Outcome[Twins]:
        page, twin = [mark_accessed(self.policy, it, is_listed) for it in state.pages]
        reads = min(state.history.reads + 1, MANY_READS)
        return Outcome(Twins(page, twin, state.history._replace(idle_scans=0, reads=reads)))

    @action
    def read_many_times(self, state: Twins) -> Outcome[Twins]:
        """It adds no behaviour, but brings such runs within the depth of the solver's search."""
        for _ in range(MANY_READS):
            state = self.read(state).state
        return Outcome(state)

    @action
    def touch(self, state: Twins, second: bool = False) -> Outcome[Twins]:
        page, twin = [with_bit(it, second, True) for it in state.pages]
        vma, history = self.vma(second), state.history._replace(idle_scans=0)
        if vma.advice == Advice.NORMAL:
            history = history._replace(touched=True, ran=history.ran or vma.executable)
        return Outcome(Twins(page, twin, history))

    @action
    def unmap(self, state: Twins, second: bool = False, is_listed: bool = True) -> Outcome[Twins]:
        """The mapping can be made again at any time."""
        vmas = self.settings.vmas
        page, twin = [unmap(self.policy, vmas, it, second, is_listed) for it in state.pages]
        return Outcome(Twins(page, twin, History(reads=state.history.reads)))

    @action
    def read_twin(self, state: Twins, is_listed: bool = True) -> Outcome[Twins]:
        assume(self.settings.extra == Extra.RECENT_USES)
        return Outcome(state._replace(twin=mark_accessed(self.policy, state.twin, is_listed)))

    @action
    def touch_twin(self, state: Twins, second: bool = False) -> Outcome[Twins]:
        """In MGLRU a touch that counts can hurt: aging then wipes what reads had earned."""
        is_recent_use = self.settings.extra == Extra.RECENT_USES and not extends(self.policy, Mglru)
        assume(is_recent_use or is_ignored(self.policy, self.vma(second)))
        return Outcome(state._replace(twin=with_bit(state.twin, second, True)))

    # Reclaim.

    @action
    def activate(self, state: Twins) -> Outcome[Twins]:
        page, twin = [activate(self.policy, it) for it in state.pages]
        reads = 0 if extends(self.policy, Mglru) else state.history.reads
        return Outcome(Twins(page, twin, state.history._replace(reads=reads)))

    @action
    def age(
        self, state: Twins, second: bool = False, resets: bool = True, labels: bool = True
    ) -> Outcome[Twins]:
        """A page of the youngest generation gets no label, and under a hard limit no reset."""
        policy, vmas = self.mglru(), self.settings.vmas
        page, twin = [promote(policy, vmas, it, second, resets, labels) for it in state.pages]
        return Outcome(Twins(page, twin, History(state.history.idle_scans)))

    @action
    def retire(self, state: Twins) -> Outcome[Twins]:
        """The page's generation has to make room for a new one."""
        page, twin = [move_up(self.mglru(), it) for it in state.pages]
        return Outcome(Twins(page, twin, state.history._replace(reads=0)))

    @action
    def scan(self, state: Twins, given: Scan) -> Outcome[Twins]:
        """After an eviction the run starts again."""
        if not extends(self.policy, Mglru):
            # The two lists ask whether the file is mapped, and it is in both histories or neither.
            has_bit = any(state.page.accessed) or any(state.twin.accessed)
            given = given._replace(mapped=given.mapped or has_bit)
        page, twin = [scan(self.policy, self.settings.vmas, it, given) for it in state.pages]
        protects = extends(self.policy, Mglru) and given.highest_tier < TOP_TIER
        fates = (Fates(page.evicted, twin.evicted, protects),)
        if page.evicted or twin.evicted:
            return Outcome(self.initial(), fates)
        idle_scans = min(state.history.idle_scans + (0 if protects else 1), MANY_SCANS)
        history = History(idle_scans, ran_before=state.history.ran)
        rejoins = self.settings.extra == Extra.RECENT_USES
        return Outcome(Twins(page.page, page.page if rejoins else twin.page, history), fates)
