"""The instances and random runs of the models that only today's kernels have."""

from collections.abc import Iterator, Sequence
from typing import Any

from typing_extensions import override

from mmproof.claims.harness import Dice
from mmproof.claims.model import RESUME, Action
from mmproof.claims.readahead.harness import AnyUseHarness, ReadaheadHarness, machine_of, rules_of
from mmproof.claims.readahead.models import FolioUse, Settings, Use
from mmproof.claims.readahead.stream_harness import StreamHarness
from mmproof.claims.readahead.streams import FolioStream, StreamSettings
from mmproof.claims.readahead.today.faults import LONG_RUN
from mmproof.claims.readahead.today.history import LoggedUse
from mmproof.claims.readahead.today.mapped import Mapped, MappedFile, MappedSettings
from mmproof.claims.readahead.versions import has_large_folios
from mmproof.policies.base import Policy
from mmproof.policies.replacement import Advice

_STRIDE = 256


class LoggedUseHarness(AnyUseHarness):
    model = LoggedUse

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        small = Settings(2, 7 if deep else 5, io_pages=3)
        # A window of two large folios, and one page past its end.
        large = Settings(8, 9, large_folios=True)
        return [small, large] if has_large_folios(rules_of(policy)) else [small]

    @override
    def choices(self, model: Use[Any], state: Any) -> Iterator[Action]:
        pages = (0, 5) if model.settings.large_folios else range(model.settings.file_pages)
        if machine_of(state).busy:
            yield RESUME
        else:
            yield from (Action("read", (page, count, 0)) for page in pages for count in (1, 3))

    @override
    def limits(self) -> str:
        return "one descriptor; reads of 1 or 3 pages, which with large folios start at 0 or 5"


class FolioUseHarness(AnyUseHarness):
    model = FolioUse

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        large_folios = has_large_folios(rules_of(policy))
        return [Settings(maximum, 24, 1, large_folios) for maximum in ((8, 16) if deep else (8,))]

    @override
    def choices(self, model: Use[Any], state: Any) -> Iterator[Action]:
        machine = machine_of(state)
        cached = machine.cache.cached
        if machine.busy:
            yield RESUME
        elif not cached:
            yield from (Action("force", (page, 1)) for page in (6, 9, 10))
        if not machine.busy and not any(ra.size for ra in machine.descriptors):
            yield from (Action("read", (page, count, 0)) for page, count in ((0, 1), (1, 9)))
            yield Action("fault", (5, 0, Advice.NORMAL))
        for page, _ in () if machine.busy else machine.cache.marks.runs():
            yield from (Action("read", (page, 1, fd)) for fd in (0, 1))

    @override
    def limits(self) -> str:
        return (
            "page 6, 9 or 10 may be cached first; then a read of 1 page at 0, a read of 9 at 1 or a"
            " fault at 5; then reads of marked pages through either descriptor"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        maximum, file_pages = dice.choose((32, 8, 12, 16, 128)), dice.choose((1000, 300, 70))
        large_folios = has_large_folios(rules_of(policy))
        return Settings(maximum, file_pages, dice.choose((1, 64)), large_folios)


class FolioStreamHarness(StreamHarness):
    model = FolioStream

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[StreamSettings]:
        return [each._replace(large_folios=True) for each in super().instances(policy, deep)]

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> StreamSettings:
        return super().random_settings(policy, dice)._replace(large_folios=True)


class MappedFileHarness(ReadaheadHarness[MappedFile]):
    model = MappedFile
    random_steps = 10
    step_weight = 10

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[MappedSettings]:
        file_pages = _STRIDE * (11 * LONG_RUN if deep else LONG_RUN + 3)
        return [MappedSettings(32, file_pages, fault_around=each) for each in (True, False)]

    @override
    def choices(self, model: MappedFile, state: Mapped) -> Iterator[Action]:
        yield Action("touch", (state.mapped.last(-1) // _STRIDE * _STRIDE + 3 * _STRIDE // 2,))

    @override
    def limits(self) -> str:
        return f"one touch in every {_STRIDE} pages, in ascending order"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> MappedSettings:
        large_folios = has_large_folios(rules_of(policy)) and dice.choose((False, True))
        maximum, file_pages = dice.choose((32, 2, 4, 9, 64)), dice.choose((1000, 70))
        return MappedSettings(maximum, file_pages, 1, large_folios, dice.choose((True, False)))
