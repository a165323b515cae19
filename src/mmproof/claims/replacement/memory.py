"""A small memory under any replacement policy, whose writes take time."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from typing_extensions import override

from mmproof.machine.combined.parts import lists_of
from mmproof.machine.memory.lists import Host
from mmproof.machine.memory.memory import Memory, MemoryState
from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.ledger import no_feedback
from mmproof.machine.mglru.state import MglruState, boot
from mmproof.machine.twolist.lruvec import EMPTY
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Backing, Replacement
from mmproof.policies.twolist.interface import Tuning


class Taken(NamedTuple):
    """Reclaim has taken a batch off the lists, to evict it."""

    pages: tuple[PageId, ...]


class WriteStarted(NamedTuple):
    """Reclaim is writing a dirty page."""

    page: PageId


class WriteEnded(NamedTuple):
    page: PageId
    isolated: bool
    """Whether reclaim still had the page off the lists, so that it could not be rotated."""


class Setup(NamedTuple):
    """What a memory is built on. `batch` scales down every batch and threshold of the policy."""

    backings: tuple[Backing, ...]
    """By offset."""
    has_swap: bool
    batch: int


class WritingMemory(Memory[Any]):
    """One file. A write ends when told to or, on a fast disk, before reclaim goes on."""

    def __init__(
        self, policy: Replacement, setup: Setup, state: MemoryState, writing: Collection[PageId]
    ) -> None:
        self.has_swap, self.is_fast = setup.has_swap, False
        self.writing = set(writing)
        self._setup = setup
        super().__init__(lambda host, lists: _make_lists(policy, setup, host, lists), state)

    def sync(self) -> None:
        """End reclaim's writes, and clean every other page of a file."""
        for page in sorted(self.writing):
            self.events.append(WriteEnded(page, isolated=False))
            self.lists.rotate(page)
        self.writing.clear()
        self.dirty -= {page for page in self.dirty if self.backing(page) == Backing.FILE}

    @override
    def backing(self, page: PageId) -> Backing:
        return self._setup.backings[page.offset]

    @override
    def is_under_writeback(self, page: PageId) -> bool:
        return page in self.writing

    @override
    def consider(self, batch: Sequence[PageId]) -> Collection[PageId]:
        self.events.append(Taken(tuple(batch)))
        return ()

    @override
    def evict(self, page: PageId) -> bool:
        if page in self.writing:
            return False
        if page not in self.dirty:
            return super().evict(page)
        self.tables.unmap(page)
        self.dirty.remove(page)
        self.events.append(WriteStarted(page))
        if self.is_fast:
            self.events.append(WriteEnded(page, isolated=True))
        else:
            self.writing.add(page)
        return False


def _make_lists(policy: Replacement, setup: Setup, host: Host, state: Any) -> Any:
    if not isinstance(policy, Mglru):
        return lists_of(policy)(host, state, Tuning(setup.batch, setup.has_swap))
    if state is None:
        config = policy.default_config()._replace(gens=4, batch=setup.batch, min_refaults=1)
        state = boot(policy, config if setup.has_swap else config._replace(swappiness=0))
    return lists_of(policy)(host, state)


def without_history(lists: Any) -> Any:
    """Frozen lists with no shadows, and with none of the counts that grow for ever."""
    if not isinstance(lists, MglruState):
        return lists._replace(shadows=(), stats=EMPTY.stats)
    blank = no_feedback(lists.config)
    feedback = [blank._replace(min_seq=each.min_seq) for each in lists.feedback]
    return lists._replace(shadows=(), feedback=(feedback[0], feedback[1]))
