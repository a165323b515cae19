"""Reading what TLC writes: its `-tool` messages and its dump of the state graph."""

import re
from typing import NamedTuple

from mmproof.engines.tlc.values import UnreadableError, read_state

_MESSAGE = re.compile(
    r"^@!@!@STARTMSG (\d+):(\d+) @!@!@\n(.*?)^@!@!@ENDMSG \1 @!@!@", re.MULTILINE | re.DOTALL
)
_NODE = re.compile(r'(-?\d+) \[label="([^"\\]*(?:\\.[^"\\]*)*)"(.*)')
_EDGE = re.compile(r"(-?\d+) -> (-?\d+)(.*)")
_QUOTED = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_JAVA_CHATTER = re.compile(r"Picked up |.* VM warning: ")
_CULPRIT = re.compile(r"(?:Invariant|[Pp]roperty) (\w+) (?:is|was) violated")

# The codes of messages, their severity, and exit statuses, from tlc2/output/EC.java and MP.java.
_VIOLATIONS = (2107, 2108, 2110, 2112, 2116)
_INITIAL_STATE_VIOLATIONS = (2107, 2108)
_TEMPORAL_VIOLATION = 2116
_BACK_TO_STATE = 2122
_SUCCESS = 2193
_STATE = 2217
_STUTTERING = 2218
_PREAMBLES = (2121, 2264)
_ERROR_SEVERITIES = (1, 2)
_VIOLATION_STATUSES = (12, 13)


class Graph(NamedTuple):
    """A state graph, its states spelled in TLA+."""

    initial: set[str]
    states: set[str]
    edges: set[tuple[str, str]]


class Violation(NamedTuple):
    name: str | None
    """Of the property. Older builds do not say which temporal property it was."""
    states: list[str]
    loop: int | None = None
    """The index of the state that follows the last one. Stuttering is a loop on the last."""


class _Message(NamedTuple):
    code: int
    severity: int
    text: str


def read_violation(status: int, output: str) -> Violation | None:
    """The counterexample, or None if TLC finished and found none. Anything else is an error."""
    messages = [
        _Message(int(code), int(severity), text.strip())
        for code, severity, text in _MESSAGE.findall(output)
    ]
    errors = [
        each
        for each in messages
        if each.severity in _ERROR_SEVERITIES and each.code not in _PREAMBLES
    ]
    if status == 0 and not errors and any(each.code == _SUCCESS for each in messages):
        return None
    if status in _VIOLATION_STATUSES and errors and errors[0].code in _VIOLATIONS:
        return _violation(errors[0], messages)
    raise UnreadableError(f"exit status {status}: {_complaint(errors, output)}")


def _complaint(errors: list[_Message], output: str) -> str:
    # The parser gives its reasons outside of any message.
    parser = re.search(r"^(?:\*\*\* ?(?:Parse Error|Errors)|Cannot find source)", output, re.M)
    if parser:
        text = output[parser.start() :].partition("@!@!@")[0]
    else:
        text = errors[0].text if errors else _MESSAGE.sub("", output)
    lines = (line for line in text.splitlines() if not _JAVA_CHATTER.match(line))
    words = " ".join(lines).split()
    return "".join(filter(str.isprintable, " ".join(words)))[:240] or "no verdict"


def _violation(headline: _Message, messages: list[_Message]) -> Violation:
    culprit = _CULPRIT.search(headline.text)
    if culprit is None and headline.code != _TEMPORAL_VIOLATION:
        raise UnreadableError(f"an unnamed property is violated: {headline.text[:120]!r}")
    states, loop = [], None
    for code, _, text in messages:
        if code == _STATE or code in _INITIAL_STATE_VIOLATIONS:
            states.append(read_state(text.partition("\n")[2]))
        elif code == _STUTTERING:
            loop = len(states) - 1
        elif code == _BACK_TO_STATE and (number := re.search(r"\d+", text)):
            loop = int(number[0]) - 1
    if not states or (loop is not None and not 0 <= loop < len(states)):
        raise UnreadableError("a violation comes without a whole counterexample")
    return Violation(culprit[1] if culprit else None, states, loop)


def read_graph(dump: str) -> Graph:
    """The output of `-dump dot`. Graphviz would merge edges, so the lines are read one by one."""
    labels, initial, edges = {}, set(), set()
    for line in dump.splitlines():
        if edge := _EDGE.match(line):
            # Liveness checking adds a dashed loop to each state. That is stuttering, not a step.
            if edge[1] != edge[2] or 'style="dashed"' not in edge[3]:
                edges.add((edge[1], edge[2]))
        elif node := _NODE.match(line):
            labels[node[1]] = read_state(_unescaped(node[2]))
            if "style = filled" in _QUOTED.sub("", node[3]):
                initial.add(labels[node[1]])
    if not dump.rstrip().endswith("}") or not labels.keys() >= set().union(*edges):
        raise UnreadableError("the state graph is missing or cut short")
    return Graph(initial, set(labels.values()), {(labels[a], labels[b]) for a, b in edges})


def _unescaped(label: str) -> str:
    parts = label.split("\\\\")
    return "\\".join(part.replace("\\n", "\n").replace('\\"', '"') for part in parts)
