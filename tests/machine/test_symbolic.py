"""The `Kernel` and the machine that Z3 runs agree, call by call, on every version of readahead."""

from typing import NamedTuple

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mmproof.claims.catalog import built_in
from mmproof.machine.events import Fetch
from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.symbolic.machine import Machine, boot
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Device, Pattern
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.replacement import Advice
from mmproof.policies.twolist.linux_6_12 import Workingset

VERSIONS = [each for each in built_in().policies.values() if issubclass(each, Readahead)]
DESCRIPTORS = (0, 1)
FAULTS = {
    Advice.NORMAL: Caller.NORMAL_FAULT,
    Advice.SEQUENTIAL: Caller.FAULT,
    Advice.RANDOM: Caller.RANDOM_FAULT,
}


class Case(NamedTuple):
    device: Device
    file_pages: int
    has_lists: bool
    """With lists the kernel keeps its marks in folios, and without them in bits."""
    calls: list


@st.composite
def cases(draw, version):
    file_pages = draw(st.sampled_from([200, 70, 9, 1]))
    device = Device(
        ra_pages=draw(st.sampled_from([32, 8, 5, 1, 0])),
        io_pages=draw(st.sampled_from([0, 64])) if version.heeds_advice else 0,
        large_folios=version.has_large_folios and draw(st.booleans()),
    )
    fd, page = st.sampled_from(DESCRIPTORS), st.integers(0, file_pages - 1)
    count = st.integers(1, 4) | st.integers(1, 80)
    advice = st.sampled_from(Advice) if version.heeds_advice else st.just(Advice.SEQUENTIAL)
    calls = [
        st.tuples(st.just("read_on"), fd, count),
        st.tuples(st.just("read"), fd, page, count),
        st.tuples(st.just("fault"), fd, page, advice),
        st.tuples(st.just("evict"), page, count),
    ]
    if version.heeds_advice:
        calls.append(st.tuples(st.just("advise"), fd, st.sampled_from(Pattern)))
        calls.append(st.tuples(st.just("will_need"), fd, page, count))
    chosen = draw(st.lists(st.one_of(calls), min_size=8, max_size=25))
    return Case(device, file_pages, draw(st.booleans()), chosen)


class Both:
    def __init__(self, version, case, kernel_type):
        policy, self.pages = version(), range(case.file_pages)
        start = boot(policy, case.device.ra_pages, len(DESCRIPTORS))
        self.machine = Machine(policy, case.file_pages, start, case.device)
        lists = Workingset() if case.has_lists else None
        self.kernel = kernel_type(Parts(policy, case.device, fault_around=False, replacement=lists))
        self.kernel.create(0, case.file_pages * PAGE_SIZE)
        for fd in DESCRIPTORS:
            self.kernel.open(fd, 0)
        self.positions = dict.fromkeys(DESCRIPTORS, 0)

    def request(self, caller, fd, start, count):
        self.machine.begin(caller, fd, start, count)
        self.machine.finish()

    def read(self, fd, start, count):
        self.request(Caller.READ, fd, start, count)
        self.kernel.pread(fd, start * PAGE_SIZE, count * PAGE_SIZE)
        self.positions[fd] = start + count

    def read_on(self, fd, count):
        self.read(fd, self.positions[fd], count)

    def fault(self, fd, page, advice):
        """The symbolic machine has no page tables, so each fault has a mapping of its own."""
        self.request(FAULTS[advice], fd, page, 1)
        self.kernel.mmap(0, fd, advice)
        self.kernel.touch(0, page)
        self.kernel.munmap(0)

    def evict(self, start, count):
        self.machine.evict(start, count)
        self.kernel.dont_need(0, start * PAGE_SIZE, count * PAGE_SIZE)

    def advise(self, fd, pattern):
        self.machine.advise(fd, pattern)
        self.kernel.advise(fd, pattern)

    def will_need(self, fd, start, count):
        self.request(Caller.FORCED, fd, start, count)
        self.kernel.will_need(fd, start * PAGE_SIZE, count * PAGE_SIZE)

    def seen(self, cache, descriptors, events):
        cached = [page for page in self.pages if cache.present(page)]
        tree = cache.tree()
        return {
            "cached": cached,
            "marked": [page for page in self.pages if cache.marked(page)],
            "folios": [tree.folio(page) for page in cached[::3]],
            "file_ra_state": tuple(descriptors),
            "fetches": [event for event in events if isinstance(event, Fetch)],
        }

    def compare(self):
        machine, kernel = self.machine, self.kernel
        descriptors = [kernel.files[fd].ra() for fd in DESCRIPTORS]
        concrete = self.seen(kernel.caches[0], descriptors, kernel.observer.take_events())
        symbolic = self.seen(machine.cache, machine.descriptors, machine.take_events())
        assert concrete == symbolic, "the machines differ"


def agreement(version, kernel_type=Kernel):
    @given(cases(version))
    def agree(case):
        both = Both(version, case, kernel_type)
        for name, *arguments in case.calls:
            getattr(both, name)(*arguments)
            both.kernel.settle()
            both.compare()

    return agree


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.name)
def test_the_machines_agree(version):
    agreement(version)()


class EvictsAPageTooFew(Kernel):
    def dont_need(self, fd, offset, length):
        super().dont_need(fd, offset, length - 1)


class ReadClearsTheNextMark(Kernel):
    def pread(self, fd, offset, length):
        super().pread(fd, offset, length)
        self.caches[0].unmark((offset + length) // PAGE_SIZE)


class AdviceGoesToTheOtherDescriptor(Kernel):
    def advise(self, fd, pattern):
        super().advise(1 - fd, pattern)


@pytest.mark.parametrize(
    "broken", [EvictsAPageTooFew, ReadClearsTheNextMark, AdviceGoesToTheOtherDescriptor]
)
def test_a_fault_in_the_kernel_is_noticed(broken):
    unshrunk = settings(max_examples=500, phases=[Phase.generate], report_multiple_bugs=False)
    with pytest.raises(AssertionError, match="the machines differ"):
        unshrunk(agreement(Linux612, broken))()
