"""The share of mutants of policies/ that promises catch, that rules do, and with the records."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from random import Random

from mmproof.claims.language import Role

from .equivalence import PROOF
from .mutants import Mutant, mutants
from .score import By, Score, Scorer

TARGETS = (0.80, 0.97)
HEADER = (
    "area         mutants  equivalent  promises   rules  either  with records  crashes  time-outs"
)


def main() -> int:
    areas = sorted({each.unit.area for each in mutants().values()})
    parser = argparse.ArgumentParser("python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("--area", action="append", choices=areas, help="only this area")
    parser.add_argument("--sample", type=int, metavar="N", help="only N mutants of each area")
    parser.add_argument("--seed", type=int, default=0, help="for the sample and the random runs")
    parser.add_argument("--effort", type=float, default=1, help="multiplies each search's time")
    parser.add_argument("--log", type=Path, help="keep verdicts in this file, and resume from it")
    parser.add_argument(
        "--retry", choices=("uncaught", "survivors"), help="try these mutants of the log again"
    )
    parser.add_argument("--survivors", action="store_true", help="list what the claims miss")
    options = parser.parse_args()
    known = _read_log(options.log)
    scores = {area: _score_area(area, options, known) for area in options.area or areas}
    print(HEADER)
    reached = [_print_row(area, found) for area, found in scores.items()]
    if options.survivors:
        for found in scores.values():
            _print_survivors(found)
    return 0 if all(reached) else 1


def _read_log(path: Path | None) -> dict[str, Score]:
    lines = path.read_text().splitlines() if path and path.exists() else []
    return {name: Score(By(by), *rest) for name, by, *rest in map(json.loads, lines)}


def _in_area(area: str) -> list[Mutant]:
    return [each for each in mutants().values() if each.unit.area == area]


def _score_area(area: str, options: argparse.Namespace, known: dict[str, Score]) -> dict:
    # A larger sample with the same seed holds the smaller one.
    names = [each.name for each in _in_area(area)]
    drawn = sorted(names, key=lambda name: Random(f"{options.seed}/{name}").random())
    scores, scorer = {}, None
    for name in drawn[: options.sample]:
        score = known.get(name)
        if score is None or _is_retried(score, options.retry):
            scorer = scorer or Scorer(area, options.seed, options.effort)
            score = scorer.score(mutants()[name], score)
            if score.by is By.NOTHING and scorer.is_proved_equal(mutants()[name]):
                score = Score(By.EQUIVALENT)
                print(f'For equivalent.toml: "{name}" = "{PROOF}"', file=sys.stderr)
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps([name, *score]), file=log)
        scores[name] = score
    return {name: scores[name] for name in names if name in scores}


def _is_retried(score: Score, retry: str | None) -> bool:
    if retry == "uncaught":
        return score.by is not By.EQUIVALENT and len(score.roles) < len(Role)
    return retry == "survivors" and score.by is By.NOTHING


def _print_row(area: str, scores: dict[str, Score]) -> bool:
    by, how = (Counter(each[field] for each in scores.values()) for field in (0, 1))
    counted, total = max(len(scores) - by[By.EQUIVALENT], 1), len(_in_area(area))
    shares = by[By.CLAIMS] / counted, (by[By.CLAIMS] + by[By.RECORDS]) / counted
    promises, rules = (sum(role in it.roles for it in scores.values()) / counted for role in Role)
    size = f"{len(scores)}/{total}" if len(scores) < total else total
    print(
        f"{area:12}{size:>8}{by[By.EQUIVALENT]:12}{promises:10.1%}{rules:8.1%}"
        f"{shares[0]:8.1%}{shares[1]:14.1%}{how['crash']:9}{how['time-out']:11}"
    )
    return all(share >= target for share, target in zip(shares, TARGETS, strict=True))


def _print_survivors(scores: dict[str, Score]) -> None:
    for name, score in scores.items():
        if score.by in (By.RECORDS, By.NOTHING):
            label = "survives" if score.by is By.NOTHING else "records "
            print(label, name, mutants()[name].describe())


if __name__ == "__main__":
    sys.exit(main())
