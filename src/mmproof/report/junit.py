"""Results as JUnit XML: a test case for each claim and policy."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mmproof.engines.results import Exit, Outcome, Status
from mmproof.files import printable
from mmproof.report.wording import account, headline, promises_first


def results(outcomes: Sequence[Outcome], strict: bool) -> str:
    cases = [_case(outcome, strict) for outcome in promises_first(outcomes)]
    return _document(cases, _time(outcomes))


def refusal(cause: str) -> str:
    """For a change that could not be checked at all."""
    case = Element("testcase", classname="mmproof", name="load", time="0.000")
    SubElement(case, "error", message=printable(cause))
    return _document([case], "0.000")


def _document(cases: list[Element], time: str) -> str:
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name="mmproof")
    suite.extend(cases)
    for element in (root, suite):
        element.set("tests", str(len(cases)))
        for total, tag in (("failures", "failure"), ("errors", "error")):
            element.set(total, str(len(suite.findall(f"testcase/{tag}"))))
        element.set("time", time)
    # junit-10.xsd has this count only on a suite.
    suite.set("skipped", str(len(suite.findall("testcase/skipped"))))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _time(outcomes: Sequence[Outcome]) -> str:
    return f"{sum(result.seconds for each in outcomes for result in each.results):.3f}"


def _case(outcome: Outcome, strict: bool) -> Element:
    case = Element("testcase", classname=printable(outcome.policy.name), time=_time([outcome]))
    case.set("name", printable(outcome.claim.id))
    lines = [headline(outcome), *account(outcome)]
    if outcome.saved:
        lines.append(f"trace: {outcome.saved}")
    # XML has no way to write most control characters.
    text = "\n".join(map(printable, lines))
    exit = outcome.exit(strict)
    if exit:
        tag = "failure" if exit is Exit.DIFFERENT else "error"
        message = headline(outcome) if outcome.exit(strict=False) else "an engine was skipped"
        SubElement(case, tag, message=message).text = text
    elif outcome.status in (Status.SKIPPED, Status.MISSED, Status.UNREFUTED):
        SubElement(case, "skipped", message=headline(outcome))
    SubElement(case, "system-out").text = text
    return case
