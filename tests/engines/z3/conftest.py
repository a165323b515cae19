"""Toy policies in real files, since the subset check reads source, and direct use of the solver."""

import importlib
import random
import sys
from itertools import count
from textwrap import dedent

import pytest
from hypothesis import settings

from mmproof.claims.catalog import Catalog
from mmproof.engines.job import Engine, Options
from mmproof.engines.plan import plan, run
from mmproof.engines.z3.arithmetic import equal
from mmproof.engines.z3.bitvectors import BitVectorScript
from mmproof.engines.z3.integers import IntegerScript
from mmproof.engines.z3.paths import Raised
from mmproof.engines.z3.sets import with_axioms
from mmproof.engines.z3.solver import Status, solve
from mmproof.engines.z3.terms import all_of, any_of, negation
from mmproof.engines.z3.value import integer

PRELUDE = """\
from typing import Annotated, NamedTuple
from mmproof.cint import U64, Range, u64
from mmproof.claims.language import always, assume, claim, lemma
from mmproof.claims.model import Model, Outcome, action
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.policies.base import Policy
"""
NUMBERS = count()


class Toys:
    def __init__(self, folder):
        self.folder, self.names = folder, []

    def load(self, *parts, prelude=PRELUDE):
        name = f"toy{next(NUMBERS)}"
        self.names.append(name)
        self.source = prelude + "\n".join(map(dedent, parts))
        (self.folder / f"{name}.py").write_text(self.source)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    def jobs(self, module, **options):
        catalog = Catalog([module])
        return plan(catalog, catalog.select(), Options(**options), [Engine.Z3])

    def recheck(self, module, **options):
        (job,) = self.jobs(module, **options)
        (finding,) = run(job)
        return finding

    def check(self, *parts, **options):
        """The finding for the one claim and the one policy in the source."""
        return self.recheck(self.load(*parts), **options)

    def marked(self):
        """The file and line of the comment `# here` in the last module."""
        line = self.source[: self.source.index("# here")].count("\n") + 1
        return f"{self.names[-1]}.py:{line}:"


@pytest.fixture
def toys(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    made = Toys(tmp_path)
    yield made
    for name in made.names:
        sys.modules.pop(name, None)


@pytest.fixture
def dice(request):
    return random.Random(f"{request.node.name} {request.config.getoption('hypothesis_seed')}")


@pytest.fixture
def effort():
    """One by default, and more under a deeper Hypothesis profile."""
    return max(1, settings().max_examples // 40)


def _agrees(result, expected):
    if isinstance(expected, Exception) or isinstance(result, Raised):
        is_same = isinstance(result, Raised) and type(result.error) is type(expected)
        return all_of() if is_same else any_of()
    if isinstance(expected, tuple):
        return all_of(*(_agrees(*pair) for pair in zip(result, expected, strict=True)))
    return equal(integer(result), integer(expected))


@pytest.fixture
def assert_agrees():
    """At a point, each lowering allows what plain Python gives, and nothing else."""

    def check(cases, symbols, point, function, note):
        try:
            expected = function(*point)
        except (ZeroDivisionError, ValueError, IndexError) as error:
            expected = error
        pairs = zip(symbols, point, strict=True)
        pinned = all_of(*(equal(integer(symbol), integer(value)) for symbol, value in pairs))
        right = [all_of(when, _agrees(result, expected)) for when, result in cases]
        wrong = [all_of(when, negation(_agrees(result, expected))) for when, result in cases]
        for script in (IntegerScript, BitVectorScript):
            for ways, status in ((right, Status.SAT), (wrong, Status.UNSAT)):
                formula = all_of(pinned, any_of(*ways))
                if formula is not any_of() or status is Status.SAT:
                    answer = solve(script(with_axioms(formula)), 2, 60)
                    assert answer.status is status, (note, point, expected, script.theory)

    return check
