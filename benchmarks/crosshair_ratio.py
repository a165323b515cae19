"""mmproof's Z3 engine against CrossHair, on the Python of the same function claims.

Usage: python benchmarks/crosshair_ratio.py [--timeout SECONDS] [SELECTOR...]

It needs the `benchmark` extra. Each claim is checked on the first version that it applies to. Times
are CPU seconds. CrossHair's are cut off at the time-out, so the overall ratio grows with that; the
ratio on the claims that both decide does not.
"""

import argparse
import importlib
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from crosshair.core_and_libs import MessageType, analyze_function, run_checkables
from crosshair.options import AnalysisKind, AnalysisOptionSet

from mmproof.claims.catalog import built_in
from mmproof.claims.domains import Domain, Record, Scalar, arguments_of
from mmproof.claims.language import Claim, Unmet
from mmproof.engines import plan
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.policies.base import Policy

TARGET = 5
VERDICTS = {
    MessageType.CONFIRMED: Verdict.PROVED,
    MessageType.POST_FAIL: Verdict.REFUTED,
    MessageType.EXEC_ERR: Verdict.REFUTED,
}
CONTRACT = '''
def contract({parameters}) -> bool:
    """
    pre: {ranges}
    post: _
    """
    return holds([{names}])
'''


class Answer(NamedTuple):
    verdict: Verdict
    seconds: float

    @property
    def decides(self) -> bool:
        return self.verdict is not Verdict.UNKNOWN


def timed(decide: Callable[[], Verdict]) -> Answer:
    started = time.process_time()
    return Answer(decide(), time.process_time() - started)


def by_z3(claim: Claim, policy: type[Policy]) -> Verdict:
    return next(plan.run(Job(Engine.Z3, policy, (claim,), built_in()))).verdict


def scalars(domain: Domain) -> list[Scalar]:
    if isinstance(domain, Record):
        return [scalar for _, field in domain.fields for scalar in scalars(field)]
    assert isinstance(domain, Scalar)
    return [domain]


def assembled(domain: Domain, numbers: Iterator[int]) -> Any:
    if isinstance(domain, Record):
        fields = [assembled(field, numbers) for _, field in domain.fields]
        return tuple(fields) if domain.kind is tuple else domain.kind(*fields)
    assert isinstance(domain, Scalar)
    number = next(numbers)
    if domain.kind in (int, bool):
        return number
    return next(domain.kind(each) for each in range(domain.low, domain.high + 1) if each == number)


def contract_of(claim: Claim, policy: type[Policy], path: Path) -> Callable[..., bool]:
    """The claim in CrossHair's terms: plain parameters, with their ranges as a precondition."""
    domains = [parameter.domain for parameter in arguments_of(claim.function)]
    named = {f"x{n}": each for n, each in enumerate(s for d in domains for s in scalars(d))}
    types = {name: "bool" if each.kind is bool else "int" for name, each in named.items()}
    ranges = [f"{each.low} <= {name} <= {each.high}" for name, each in named.items()]
    path.write_text(
        CONTRACT.format(
            parameters=", ".join(f"{name}: {kind}" for name, kind in types.items()),
            ranges=" and ".join(ranges) or "True",
            names=", ".join(named),
        )
    )

    def holds(numbers: list[int]) -> bool:
        rest = iter(numbers)
        try:
            return bool(claim.function(policy(), *[assembled(each, rest) for each in domains]))
        except Unmet:
            return True

    importlib.invalidate_caches()
    module = importlib.import_module(path.stem)
    vars(module)["holds"] = holds
    contract: Callable[..., bool] = module.contract
    return contract


def by_crosshair(contract: Callable[..., bool], timeout: float) -> Verdict:
    options = AnalysisOptionSet(
        analysis_kind=[AnalysisKind.PEP316],
        per_condition_timeout=timeout,
        per_path_timeout=timeout,
        max_uninteresting_iterations=sys.maxsize,
    )
    messages = run_checkables(analyze_function(contract, options))
    return VERDICTS.get(messages[0].state, Verdict.UNKNOWN) if messages else Verdict.UNKNOWN


def report(title: str, rows: list[tuple[Answer, Answer]]) -> None:
    ours, theirs = (sum(row[side].seconds for row in rows) for side in (0, 1))
    if rows:
        print(f"{title}: Z3 {ours:.1f} s, CrossHair {theirs:.1f} s, ratio {theirs / ours:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("selectors", nargs="*")
    parser.add_argument("--timeout", type=float, default=2.0, help="for CrossHair, on each claim")
    arguments = parser.parse_args()
    first: dict[Claim, type[Policy]] = {}
    for claim, policy in built_in().select(arguments.selectors):
        if claim.model is None:
            first.setdefault(claim, policy)
    plan.load(Engine.Z3)
    ours = [timed(partial(by_z3, claim, policy)) for claim, policy in first.items()]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        sys.path.insert(0, folder)
        for number, ((claim, policy), z3) in enumerate(zip(first.items(), ours, strict=True)):
            contract = contract_of(claim, policy, Path(folder, f"contract_{number}.py"))
            rows.append((z3, timed(partial(by_crosshair, contract, arguments.timeout))))
            cells = (f"{each.verdict:8} {each.seconds:5.2f} s" for each in rows[-1])
            print(f"{claim.id:45}", *cells, flush=True)
    both = [row for row in rows if row[0].decides and row[1].decides]
    decided = [sum(row[side].decides for row in rows) for side in (0, 1)]
    print(f"Of {len(rows)} claims Z3 decides {decided[0]}, and CrossHair {decided[1]}")
    report(f"All claims (the target is a ratio of {TARGET})", rows)
    report("Those that both decide", both)
    if differing := sum(z3.verdict is not other.verdict for z3, other in both):
        sys.exit(f"The two disagree on {differing}")


if __name__ == "__main__":
    main()
