"""Reads, faults, writes and reclaim on several files that compete for one memory."""

from typing import Any, NamedTuple

from mmproof.machine.combined.cache import FileCache
from mmproof.machine.combined.events import Used
from mmproof.machine.combined.memory import LimitedMemory, LimitedState
from mmproof.machine.combined.parts import Parts
from mmproof.machine.events import Visit
from mmproof.machine.memory.pages import PageId
from mmproof.policies.readahead.interface import Caller, Request
from mmproof.policies.replacement import Advice, Arrival, is_swap_backed
from mmproof.policies.slab.interface import Kind, Unused


class CombinedState(NamedTuple):
    memory: LimitedState
    descriptors: tuple[Any, ...]
    """The readahead state of each file's one descriptor."""


class CombinedMachine:
    """Each action runs to its end. Constructing one thaws a state."""

    def __init__(self, parts: Parts, file_pages: int, state: CombinedState) -> None:
        self.readahead, self.file_pages = parts.readahead, file_pages
        self.memory = LimitedMemory(parts, state.memory)
        self.descriptors = list(state.descriptors)

    def freeze(self) -> CombinedState:
        return CombinedState(self.memory.frozen(), tuple(self.descriptors))

    def read(self, file: int, start: int, count: int) -> None:
        request = Request(Caller.READ, start, page=start, left=count, next_call=start)
        while request.left > 0 and request.page < self.file_pages:
            page, request = PageId(file, request.page), self._visit(file, request, Arrival.READ)
            if not self._use(page):
                return
            self.memory.lists.mark_accessed(page)

    def write(self, file: int, offset: int) -> None:
        """Overwrite a whole page, which needs no read."""
        page = PageId(file, offset)
        if page not in self.memory.resident:
            self.memory.allocate(page, Arrival.READ)
        if self._use(page):
            self.memory.lists.mark_accessed(page)
            self.memory.set_dirty(page)

    def touch(self, number: int, offset: int) -> None:
        """Use a page through a mapping. Only a sequential one reads ahead."""
        memory, mapping = self.memory, self.memory.tables.mappings[number]
        page, arrival = PageId(mapping.file, offset), memory.arrival_through(number)
        if mapping.advice == Advice.SEQUENTIAL and offset not in memory.tables.accessed[number]:
            self._visit(page.file, Request(Caller.FAULT, offset, offset, 1, offset), arrival)
        elif page not in memory.resident:
            memory.allocate(page, arrival)
        if self._use(page):
            memory.touch(number, offset)
            if is_swap_backed(memory.backing(page)):
                memory.set_dirty(page)

    def look_up(self, kind: Kind) -> None:
        """Leave one more unused object in a slab cache."""
        cache = self.memory.caches[kind]
        cache.release(cache.allocate(), Unused(referenced=kind == Kind.DENTRY))

    def _visit(self, file: int, request: Request, arrival: Arrival) -> Request:
        cache, page = FileCache(self.memory, file, self.file_pages, arrival), request.page
        found = cache.present(page), cache.marked(page)
        self.memory.events.append(Visit(request.caller, file, page, request.left, *found))
        self.memory.held.add(PageId(file, page))
        self.descriptors[file], rest = self.readahead.visit(cache, self.descriptors[file], request)
        return self._visit(file, rest, arrival) if rest.holds_page else rest

    def _use(self, page: PageId) -> bool:
        """Let go of all held pages. False if there was no memory for this one."""
        memory = self.memory
        memory.held.clear()
        if page not in memory.resident:
            return False
        memory.events.append(Used(page))
        if memory.rescuer:
            memory.rescuer.accessed(page)
        return True
