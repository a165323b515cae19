"""The sentences that every report of a check uses."""

from collections import Counter
from collections.abc import Iterable, Sequence

from mmproof.claims.language import Expected
from mmproof.engines.job import Result, Verdict
from mmproof.engines.results import Exit, Outcome, Status, exit_status

_HEADLINES = {
    Status.HOLDS: "holds, as expected",
    Status.FAILS: "fails, as expected",
    Status.MISSED: "missed: the engines that ran found no counterexample",
    Status.SKIPPED: "skipped: no engine that can check it is installed",
    Status.UNKNOWN: "UNKNOWN: an engine has no answer",
    Status.BROKEN: "UNEXPECTED: it should hold, but is refuted",
    Status.UNBROKEN: "UNEXPECTED: it should fail, but no engine refutes it",
    Status.CONTRADICTION: "FAULT OF MMPROOF: one engine proves what another refutes",
    Status.DISPUTED: "DISPUTED: Z3 and cvc5 disagree on its proof",
    Status.DRIFT: "DRIFT: the TLA+ module and the Python model differ",
    Status.VACUOUS: "ERROR: the claim is vacuous",
    Status.FIXED: "FIXED: it fails on {base}, and is now proved",
    Status.UNREFUTED: "NOT REFUTED, and not proved: it fails on {base}, and may still fail",
    Status.MOOT: "CHANGED: now vacuous, since nothing that was tried meets its assumptions",
}
_TALLIES = {
    Status.HOLDS: "held",
    Status.FAILS: "failed as expected",
    Status.MISSED: "expected to fail but missed",
    Status.SKIPPED: "skipped",
    Status.UNKNOWN: "unknown",
    Status.BROKEN: "refuted unexpectedly",
    Status.UNBROKEN: "did not fail as expected",
    Status.CONTRADICTION: "both proved and refuted",
    Status.DISPUTED: "with a disputed proof",
    Status.DRIFT: "with a drifted specification",
    Status.VACUOUS: "vacuous",
    Status.FIXED: "now proved",
    Status.UNREFUTED: "neither refuted nor proved",
    Status.MOOT: "now vacuous",
}
_CHANGES = {
    Status.BROKEN: "broken",
    Status.FIXED: "mended",
    Status.MOOT: "now vacuous",
    Status.UNBROKEN: "did not fail as stated",
    Status.UNKNOWN: "with no answer",
}
_FAULTS = {Status.CONTRADICTION, Status.DISPUTED, Status.DRIFT, Status.VACUOUS}
"""With one of these, it is the check that is in doubt, and not the change."""
_CONCLUSIONS = {
    Exit.AS_EXPECTED: "All as expected.",
    Exit.DIFFERENT: "NOT AS EXPECTED.",
    Exit.BAD_INPUT: "ERROR: a claim is vacuous.",
    Exit.UNKNOWN: "INCOMPLETE: not every engine gave an answer.",
}


def headline(outcome: Outcome) -> str:
    if not outcome.results:
        return "UNKNOWN: no engine can check this claim"
    if outcome.status is Status.UNBROKEN and Verdict.PROVED in outcome.verdicts:
        return "UNEXPECTED: it should fail, but is proved"
    base = outcome.base.name if outcome.base else ""
    if outcome.status is Status.BROKEN and outcome.is_inherited:
        change = "BROKEN" if outcome.claim.is_promise else "RULE CHANGED"
        return f"{change}: it holds on {base}, and is now refuted"
    return _HEADLINES[outcome.status].format(base=base)


def is_changed(outcome: Outcome) -> bool:
    """Whether a user's change has a verdict that its base has not."""
    changes = (Status.BROKEN, Status.FIXED, Status.UNREFUTED, Status.MOOT)
    return outcome.is_inherited and outcome.status in changes


def detail(result: Result) -> str:
    return f"{result.engine}: {result.finding.verdict}: {result.finding.bounds}"


def account(outcome: Outcome) -> list[str]:
    """All that is known of an outcome, a line for each fact."""
    lines = [f"{outcome.claim.role}: {outcome.claim.promise}"]
    if outcome.claim.assumptions:
        lines.append(f"assumes: {outcome.claim.assumptions}")
    return [*lines, *map(detail, outcome.results)]


def strongest(outcome: Outcome) -> Verdict:
    return min(outcome.verdicts, key=list(Verdict).index)


def word(outcome: Outcome) -> str:
    """The strongest verdict if that is the whole story, and otherwise the status."""
    if outcome.status is Status.HOLDS:
        return strongest(outcome)
    return Verdict.REFUTED if outcome.status is Status.FAILS else outcome.status


def proof_by_rank(outcome: Outcome) -> str:
    """What such a proof rests on. It may have an unproved premise, so it goes with the verdict."""
    findings = (result.finding for result in outcome.results if outcome.claim.by)
    return "".join(each.bounds for each in findings if each.verdict is Verdict.PROVED)


def tally(outcomes: Sequence[Outcome]) -> str:
    """How many have each status. Those that held are counted by their strongest verdict."""
    statuses = Counter(outcome.status for outcome in outcomes)
    best = Counter(strongest(each) for each in outcomes if each.status is Status.HOLDS)
    strengths = ", ".join(f"{best[verdict]} {verdict}" for verdict in Verdict if best[verdict])
    words = {**_TALLIES, Status.HOLDS: f"held ({strengths})"}
    return ", ".join(f"{statuses[each]} {words[each]}" for each in Status if statuses[each])


def counts(outcomes: Sequence[Outcome]) -> str:
    """As `tally`, but shorter."""
    words = Counter(map(word, outcomes))
    order = dict.fromkeys([*Verdict, *Status])
    names = {Verdict.REFUTED: "refuted as expected"}
    return ", ".join(f"{words[each]} {names.get(each, each)}" for each in order if words[each])


def conclusion(outcomes: Sequence[Outcome], strict: bool) -> str:
    statuses, exit = {outcome.status for outcome in outcomes}, exit_status(outcomes, strict)
    if statuses == {Status.SKIPPED}:
        return "Nothing was checked."
    if any(outcome.base for outcome in outcomes) and not statuses & _FAULTS:
        return _summary_of_change(outcomes)
    if not exit and statuses & {Status.MISSED, Status.SKIPPED}:
        return "No surprises from the engines that ran."
    return _CONCLUSIONS[exit]


def _summary_of_change(outcomes: Sequence[Outcome]) -> str:
    """Such as "No promise broken; 3 rules changed". What has no answer is never left out."""
    promises = Counter(map(_change, (each for each in outcomes if each.claim.is_promise)))
    rules = Counter(map(_change, (each for each in outcomes if not each.claim.is_promise)))
    broken = promises.pop("broken", 0)
    if broken:
        parts = [f"{counted(broken, 'promise')} BROKEN"]
    elif promises["broken on purpose"]:
        parts = []
    else:
        parts = ["No promise broken" if promises.total() else "No promise checked"]
    parts += [f"{counted(n, 'promise')} {what}" for what, n in promises.items() if what and n]
    if rules.total():
        changed = rules.pop("broken", 0) + rules.pop("mended", 0) + rules.pop("now vacuous", 0)
        on_purpose = rules.pop("broken on purpose", 0)
        if changed or not on_purpose:
            parts += [f"{counted(changed, 'rule')} changed" if changed else "no rule changed"]
        if on_purpose:
            parts += [f"{counted(on_purpose, 'rule')} changed on purpose"]
        parts += [f"{counted(n, 'rule')} {what}" for what, n in rules.items() if what]
    return "; ".join(parts) + "."


def _change(outcome: Outcome) -> str:
    held = outcome.base and outcome.claim.expected(outcome.base) is Expected.HOLDS
    if outcome.status is Status.FAILS and held and not outcome.is_inherited:
        return "broken on purpose"
    return _CHANGES.get(outcome.status, "")


def promises_first(outcomes: Iterable[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda outcome: not outcome.claim.is_promise)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
