"""Finds, for each claim that should hold, a broken policy and a trace that fails on it.

Usage: python -m benchmarks.mutation.bite [--effort N] [CLAIM...]

Without names it looks for the claims that checks/broken/ does not cover.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache, partial
from importlib import import_module
from itertools import product
from pathlib import Path
from random import Random
from typing import Any

from mmproof import files
from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Expected
from mmproof.engines.job import Engine, Options
from mmproof.engines.plan import plan, run
from mmproof.errors import InputError
from mmproof.traces.format import dumps, read_trace
from mmproof.traces.replay import Ending, replay
from mmproof.traces.shrink import shrink
from mmproof.traces.trace import Trace

from . import corpus
from .faults import Fault
from .hunt import Hunt
from .isolate import PATIENCE, isolated
from .mutants import Mutant, mutants
from .swap import applied, covered, probes_of

BROKEN = Path(__file__).parents[2] / "checks" / "broken"
Entry = dict[str, Any]
"""The name of a mutant or of a fault under `broken`, and a trace under `trace`."""


@cache
def should_hold() -> dict[Claim, list[type]]:
    """Each claim that is expected to hold on some versions, with those versions."""
    found: dict[Claim, list[type]] = {}
    for claim, policy in built_in().select():
        if claim.expected(policy) is Expected.HOLDS:
            found.setdefault(claim, []).append(policy)
    return found


@cache
def faults() -> dict[str, Fault]:
    modules = (import_module(f"checks.broken.{path.stem}") for path in sorted(BROKEN.glob("*.py")))
    members = (member for module in modules for member in vars(module).items())
    return {name: member for name, member in members if isinstance(member, Fault)}


def kept() -> dict[str, Entry]:
    texts = (path.read_text(encoding="utf-8") for path in sorted(BROKEN.glob("*.jsonl")))
    entries = [json.loads(line) for text in texts for line in text.splitlines()]
    return {entry["trace"]["claim"]: entry for entry in entries}


def trace_of(entry: Entry) -> Trace:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.json")
        path.write_text(json.dumps(entry["trace"]), encoding="utf-8")
        return read_trace(path, built_in())


def breaks(trace: Trace) -> bool:
    """An exception breaks every promise, and so says nothing of this one."""
    played = replay(trace)
    return played.ending is Ending.FAILS and not played.crashed


def bites(entry: Entry) -> bool:
    """Whether the trace fails on a broken policy, and not on the real one."""
    trace, name = trace_of(entry), entry["broken"]
    if trace.claim.expected(trace.policy) is not Expected.HOLDS:
        return False
    if replay(trace).ending is Ending.FAILS:
        return False
    if name in faults():
        return _breaks_under(faults()[name].applied(), trace)
    if name in mutants() and _breaks_under(applied(mutants()[name]), trace):
        return True
    return _another_mutant_breaks(trace)


def _breaks_under(change: AbstractContextManager[Any], trace: Trace) -> bool:
    with change:
        return breaks(trace)


def _another_mutant_breaks(trace: Trace) -> bool:
    """An edit of a policy can rename its mutants. Any that the trace catches will do."""
    with covered() as coverage:
        replay(trace)
        reached = coverage.take()
    return any(
        isolated(lambda each=each: [_breaks_under(applied(each), trace)], PATIENCE)[0] == [True]
        for each in mutants().values()
        if not reached.isdisjoint(probes_of(each))
    )


def _entries(name: str, traces: Iterator[Trace], wanted: set[Claim]) -> Iterator[Entry]:
    for trace in traces:
        if trace.claim in wanted and breaks(trace):
            wanted.remove(trace.claim)
            yield {"broken": name, "trace": json.loads(dumps(shrink(trace)))}


def _from_fault(name: str, wanted: set[Claim], engine: Engine) -> Iterator[Entry]:
    fault = faults()[name]
    policy = built_in().policy(fault.version)
    selected = [(claim, policy) for claim in wanted if policy in should_hold()[claim]]
    jobs = plan(built_in(), selected, Options(), [engine])
    with fault.applied():
        traces = (finding.trace for job in jobs for finding in run(job) if finding.trace)
        yield from _entries(name, traces, wanted)


def _from_mutant(
    mutant: Mutant, cases: corpus.Corpus, wanted: set[Claim], seconds: float
) -> Iterator[Entry]:
    with applied(mutant):
        replayed = Hunt(cases, probes_of(mutant), wanted).replayed(seconds)
        yield from _entries(mutant.name, replayed, wanted)
        solved = Hunt(cases, probes_of(mutant, whole_function=True), wanted).solved()
        yield from _entries(mutant.name, (it.trace for it in solved if it.trace), wanted)


def _searches(wanted: set[Claim], effort: float) -> Iterator[tuple[Callable[[], Any], float]]:
    """Each with its CPU time. `wanted` shrinks as they succeed."""
    # The solver would read a fault's module, which is outside its subset.
    for engine, name in product((Engine.HYPOTHESIS, Engine.EXPLORE), faults()):
        yield partial(_from_fault, name, wanted, engine), 10 * effort
    selected = [(it, each) for it, all_ in should_hold().items() if it in wanted for each in all_]
    cases = corpus.record(selected, seed=0)
    for mutant in Random(0).sample(list(mutants().values()), len(mutants())):
        if Hunt(cases, probes_of(mutant, whole_function=True), wanted).has_work:
            yield partial(_from_mutant, mutant, cases, wanted, 0.04 * effort), PATIENCE * effort


def _keep(entry: Entry) -> None:
    area = entry["trace"]["claim"].partition(".")[0]
    entries = kept() | {entry["trace"]["claim"]: entry}
    current = sorted(claim.id for claim in should_hold() if claim.area == area)
    lines = [f"{json.dumps(entries[name])}\n" for name in current if name in entries]
    files.write_text(BROKEN / f"{area}.jsonl", "".join(lines))


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.mutation.bite", description=__doc__)
    parser.add_argument("selectors", nargs="*", metavar="CLAIM", help="a claim, or an area")
    parser.add_argument("--effort", type=float, default=1, help="multiplies each search's time")
    options, entries = parser.parse_args(), kept()
    chosen = {claim for claim, _ in built_in().select(options.selectors)} & should_hold().keys()
    wanted = {it for it in chosen if it.id not in entries or not _still_bites(entries[it.id])}
    for search, seconds in _searches(wanted, options.effort):
        for entry in isolated(search, seconds)[0]:
            if _still_bites(entry):
                _keep(entry)
                wanted.discard(built_in().claim(entry["trace"]["claim"]))
                print(entry["trace"]["claim"], "fails on", entry["broken"], flush=True)
    for name in sorted(claim.id for claim in wanted):
        print(f"{name}: nothing found; raise --effort, or add a fault to checks/broken/")
    return 1 if wanted else 0


def _still_bites(entry: Entry) -> bool:
    try:
        return bites(entry)
    except InputError:  # The claim or its model has changed, and the trace no longer fits.
        return False


if __name__ == "__main__":
    sys.exit(main())
