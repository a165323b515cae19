"""The runs of the tracked page that are searched, and how they are told."""

from collections.abc import Iterator, Sequence

from typing_extensions import override

from mmproof.claims.harness import Dice, Harness
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Picture
from mmproof.claims.replacement.proofs.model import Extra, Fates, Origin, TrackedPage, Twins
from mmproof.claims.replacement.proofs.page import TOP_TIER, Scan, Tracked, Vma
from mmproof.policies.base import Policy
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice


def _describe(page: Tracked, is_mglru: bool) -> str:
    flags = (page.refs if is_mglru else page.flags)._asdict()
    words = [name if value is True else f"{name} {value}" for name, value in flags.items() if value]
    if page.moving:
        words.append("promoted" if is_mglru else "queued for activation")
    words += [f"accessed in mapping {at}" for at, bit in enumerate(page.accessed, 1) if bit]
    return ", ".join(words) or "no flags"


class TrackedPageHarness(Harness[TrackedPage]):
    model = TrackedPage

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Origin]:
        """The solver's search is too shallow for many scans, so those are explored."""
        ignored = Vma(Advice.SEQUENTIAL)
        return [
            Origin((Vma(executable=True), ignored), Extra.IGNORED_TOUCHES),
            Origin((Vma(), ignored), Extra.RECENT_USES),
        ]

    @override
    def choices(self, model: TrackedPage, state: Twins) -> Iterator[Action]:
        yield from (Action("read_many_times"), Action("touch", (False,)))
        yield Action("touch_twin", (model.settings.extra == Extra.IGNORED_TOUCHES,))
        yield from (Action("scan", (Scan(True, highest_tier=tier),)) for tier in (0, TOP_TIER))

    @override
    def limits(self) -> str:
        return "touches, scans, and reads 16 at a time"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Origin:
        first, second = (Vma(dice.choose(list(Advice)), dice.choose((False, True))) for _ in "12")
        return Origin((first, second), dice.choose(list(Extra)))

    @override
    def narrate(self, model: TrackedPage, step: AnyStep) -> list[str]:
        lines = []
        for evicted, twin_evicted, _ in step.each(Fates):
            lines.append("the page is evicted" if evicted else "the page stays")
            if twin_evicted != evicted:
                lines.append(f"its twin, used more, {'is evicted' if twin_evicted else 'stays'}")
        return lines

    @override
    def draw(self, model: TrackedPage, step: AnyStep) -> Picture:
        if any(it.evicted or it.twin_evicted for it in step.each(Fates)):
            return []
        page, twin = (_describe(it, isinstance(model.policy, Mglru)) for it in step.after.pages)
        return [f"page: {page}"] if page == twin else [f"page: {page}", f"twin: {twin}"]
