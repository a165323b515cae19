"""The vectors and recordings of tests/, one record at a time."""

import json
import runpy
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, zip_longest
from pathlib import Path
from random import Random
from typing import NamedTuple

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import conform
from mmproof.kernel.format import read_recording
from mmproof.kernel.models import Models
from mmproof.kernel.recording import Scenario

from .mutants import users_of
from .swap import Probes, covered

TESTS = Path(__file__).parents[2] / "tests"


class Oracle(NamedTuple):
    name: str
    check: Callable[[], None]
    """Raises `AssertionError` if the model does not give what was recorded."""
    probes: Probes


def record(area: str) -> list[Oracle]:
    """In an order in which any short stretch has some of each file."""
    files = [file for each in users_of(area) for file in chain(_vectors(each), _recordings(each))]
    for each in files:
        Random(0).shuffle(each)
    found = []
    with covered() as coverage:
        for name, check in filter(None, chain.from_iterable(zip_longest(*files))):
            check()
            found.append(Oracle(name, check, coverage.take()))
    return found


def _vectors(area: str) -> Iterator[list[tuple[str, Callable[[], None]]]]:
    for path in (TESTS / "policies" / "vectors").glob(f"test_{area}.py"):
        for name, test in runpy.run_path(str(path)).items():
            if name.startswith("test_"):
                marks = {mark.name: mark.args for mark in test.pytestmark}
                (file,) = marks["records"]
                lines = (TESTS / "vectors" / file).read_text(encoding="utf-8-sig").splitlines()
                variants = [[each] for each in marks.get("parametrize", ("", ()))[1]] or [[]]
                yield [
                    (f"{file}:{number}", partial(_check_vector, test, line, rest))
                    for number, line in enumerate(lines, start=1)
                    for rest in variants
                ]


def _check_vector(test: Callable[..., None], line: str, rest: list[object]) -> None:
    test([json.loads(line)], *rest)


def _recordings(area: str) -> Iterator[list[tuple[str, Callable[[], None]]]]:
    pattern = "*.jsonl" if area == "readahead" else f"reclaim/*{area}*.jsonl"
    for path in sorted((TESTS / "recordings").glob(pattern)):
        yield [
            (f"{path.name}:{line}", partial(_check_scenario, scenario))
            for line, scenario in read_recording(path)
            if not scenario.timing_sensitive
        ]


def _check_scenario(scenario: Scenario) -> None:
    assert not conform(scenario, Models(built_in())).is_failure, scenario.id
