"""A counterexample as frames to step through: its story, cut at each picture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mmproof.claims.catalog import Catalog
from mmproof.claims.domains import settings_of
from mmproof.claims.harness import AnyHarness
from mmproof.claims.model import AnyModel, AnyStep
from mmproof.claims.picture import Legend, Picture
from mmproof.report.html.cells import ShownRow, compare
from mmproof.report.story import Drawn, Line, Passage, RunStory, assignments, tell_calls
from mmproof.traces.judge import attempt
from mmproof.traces.replay import Ending, Replay, replay
from mmproof.traces.trace import Trace

_LOOP_BEGINS = "->"


@dataclass
class Frame:
    title: str
    lines: list[Line | ShownRow] = field(default_factory=list)
    rows: Sequence[ShownRow] = ()
    endings: list[Line] = field(default_factory=list)
    """What is said after the picture: that the loop closes, or that the promise breaks."""
    in_loop: bool = False


@dataclass(frozen=True)
class Stepper:
    frames: Sequence[Frame]
    settings: str = ""
    legend: Mapping[str, str] = field(default_factory=dict)
    is_calls: bool = False
    """Whether the frames are the calls of a function claim, which are best read together."""

    @cached_property
    def has_strips(self) -> bool:
        return any(row.shape == "strip" for frame in self.frames for row in frame.rows)

    def tint(self, text: str) -> str:
        """The style of a cell in a strip. Each entry of the legend has one of its own."""
        if not self.has_strips:
            return "dot"
        if text[:1] in " .":
            return "dot" if text.strip() else "gap"
        kinds = (symbols for symbols in self.legend if symbols != ".")
        return next((f"t{n % 6}" for n, symbols in enumerate(kinds) if text[0] in symbols), "gap")


def stepper_of(trace: Trace, catalog: Catalog) -> Stepper:
    played = replay(trace)
    if played.model is None:
        stepper = _calls(played)
    else:
        stepper = _run(played, played.model, catalog.harness(type(played.model)))
    if played.ending is not Ending.FAILS:
        said = "played again for this page, the trace did not break the promise"
        stepper.frames[-1].endings.append(Line(said, label="--"))
    return stepper


def _calls(played: Replay) -> Stepper:
    given, *told = (line for line in tell_calls(played) if isinstance(line, Line))
    calls = [line for line in told if not line.label]
    frames = [Frame("", [call]) for call in calls] or [Frame("The claim makes no call")]
    frames[-1].endings = [line for line in told if line.label]
    return Stepper(frames, given.text, is_calls=True)


def _run(played: Replay, model: AnyModel, harness: AnyHarness) -> Stepper:
    def at_rest(step: AnyStep, state: Any) -> list[Picture]:
        """A state without the marks of what has just happened, if the harness can draw that."""
        rows = attempt(harness.draw, model, step._replace(before=state, events=(), after=state))
        return [rows] if isinstance(rows, list) else []

    passages = list(RunStory(played, model, harness, full=False).tell())
    is_drawn = any(isinstance(each, Drawn) for each in passages)
    earlier = at_rest(played.steps[0][0], played.steps[0][0].before) if is_drawn else []
    frames = [Frame("The initial state", rows=compare(each)) for each in earlier]
    for frame, drawn in _cut(passages):
        if drawn is None and frames and not frame.lines and not frame.title:
            frames[-1].endings = frame.endings
            continue
        if drawn is not None:
            frame.rows = compare(drawn.picture, earlier)
            earlier = [drawn.picture, *at_rest(drawn.step, drawn.step.after)]
        frame.title = frame.title or (frames[-1].title if frames else "The initial state")
        frames.append(frame)
    legend = harness.legend()
    meanings = legend.meanings if isinstance(legend, Legend) else {"": legend}
    return Stepper(frames, assignments(settings_of(type(model)), played.trace.settings), meanings)


def _cut(passages: Sequence[Passage]) -> Iterator[tuple[Frame, Drawn | None]]:
    """What leads up to each picture, and then what follows the last."""
    frame = Frame("")
    for passage in passages:
        if isinstance(passage, Drawn):
            yield frame, passage
            frame = Frame("", in_loop=frame.in_loop)
        elif passage.label == _LOOP_BEGINS:
            frame.in_loop = True
        elif passage.label.isdigit():
            if frame.title:
                frame.lines.append(Line(f"then action {passage.label}: {passage.text}"))
            else:
                frame.title = f"Action {passage.label}: {passage.text}"
        elif passage.label:
            frame.endings.append(passage)
        else:
            frame.lines.extend(compare([passage.row]) if passage.row else [passage])
    yield frame, None
