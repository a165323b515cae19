"""Reading TLC's values, messages and graphs. None of this starts Java."""

import pytest

from mmproof.engines.tlc.output import Graph, Violation, read_graph, read_violation
from mmproof.engines.tlc.process import without_properties
from mmproof.engines.tlc.values import UnreadableError, read_state, read_value, spell, spell_state
from mmproof.policies.readahead.interface import Batch, Reason


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-12", -12),
        ("TRUE", True),
        (r'"a \"b\", >> \\"', 'a "b", >> \\'),
        ("{10, 9, 2}", {2, 9, 10}),
        ("-1..1", {-1, 0, 1}),
        ("1..0", set()),
        ("<< >>", {}),
        ("<<<<1>>, {<<>>}>>", [(1,), {()}]),
        ("[ b |-> 1,\n  a |-> {} ]", {"a": set(), "b": 1}),
        ("(1 :> 5 @@ 0 :> 4)", {0: 4, 1: 5}),
        ("(2 :> 5 @@ 1 :> 4)", (4, 5)),
        ('("a" :> 1)', {"a": 1}),
        (
            '{[size |-> 2, start |-> 1, reason |-> "random", lookahead |-> 0, trimmed |-> 0]}',
            {Batch(Reason.RANDOM, 1, 2)},
        ),
    ],
)
def test_a_value_is_spelled_the_same_from_either_side(text, value):
    assert read_value(text) == spell(value)


def test_different_values_are_spelled_differently():
    texts = ["1", "TRUE", '"1"', "{1}", "<<1>>", "(0 :> 1)", "[a |-> 1]", "a", '"a"', "{}", "<<>>"]
    texts += ["<<1, 2>>", "<<2, 1>>", '{"a", "b"}', r'{"a\", \"b"}']
    assert len(set(map(read_value, texts))) == len(texts)


@pytest.mark.parametrize(
    "text", ["", "{1", "{1,}", "1 2", "[a 1]", "<<1}", '"', "1..x", "0..2000000000", "{" * 5000]
)
def test_a_broken_value_is_refused(text):
    with pytest.raises(UnreadableError):
        read_value(text)


def test_a_state_may_span_lines_or_have_one_variable():
    assert read_state("/\\ y = << 1,\n   2 >>\n/\\ x = 0\n") == spell_state({"x": 0, "y": (1, 2)})
    assert read_state("x = 0") == spell_state({"x": 0})


def message(code, severity, text):
    return f"@!@!@STARTMSG {code}:{severity} @!@!@\n{text}\n@!@!@ENDMSG {code} @!@!@\n"


SUCCESS = message(2193, 0, "Model checking completed. No error has been found.")
RUN = message(2217, 4, "1: <Initial predicate>\nx = 0") + message(2217, 4, "2: <Add(7)>\nx = 7")
INVARIANT = message(2110, 1, "Invariant Small is violated.") + message(2121, 1, "So:") + RUN


@pytest.mark.parametrize(
    ("headline", "ending", "name", "loop"),
    [
        ("Temporal properties were violated.", message(2122, 4, "1: Back to state: <A>"), None, 0),
        ("Temporal property Ends was violated.", message(2122, 4, "Back to state 2"), "Ends", 1),
        ("Temporal properties A and B were violated.", message(2218, 4, "3: Stuttering"), None, 1),
    ],
)
def test_a_lasso_is_read_from_old_and_new_builds(headline, ending, name, loop):
    output = message(2116, 1, headline) + message(2264, 1, "So:") + RUN + ending
    assert read_violation(13, output) == Violation(name, ["x = 0", "x = 7"], loop)


def test_a_verdict_needs_both_the_message_and_the_status():
    assert read_violation(0, SUCCESS) is None
    assert read_violation(12, INVARIANT) == Violation("Small", ["x = 0", "x = 7"])


@pytest.mark.parametrize(
    ("status", "output"),
    [
        (0, ""),
        (0, "No error has been found."),
        (0, INVARIANT + SUCCESS),
        (137, SUCCESS),
        (12, SUCCESS),
        (12, message(2110, 1, "Invariant Small is violated.")),
        (255, message(2178, 1, "Overflow when computing 2147483647+1") + RUN),
    ],
)
def test_anything_else_is_no_verdict(status, output):
    with pytest.raises(UnreadableError):
        read_violation(status, output)


DUMP = r"""strict digraph DiskGraph {
-1 [label="x = \"a\\\\n\"",style = filled]
-1 -> 2 [label="Set(\"b\")",color="black",fontcolor="black"];
2 [label="x = \"style = filled\"",tooltip="x = \"style = filled\""];
-1 -> -1 [style="dashed"];
2 -> 2;
{rank = same; -1;}
}
"""


def test_a_graph_keeps_real_self_loops_and_drops_stuttering():
    first, second = spell_state({"x": "a\\n"}), spell_state({"x": "style = filled"})
    assert read_graph(DUMP) == Graph({first}, {first, second}, {(first, second), (second, second)})


@pytest.mark.parametrize("dump", ["", DUMP[:-40], DUMP.replace("2 -> 2", "2 -> 3")])
def test_a_partial_graph_is_refused(dump):
    with pytest.raises(UnreadableError):
        read_graph(dump)


def test_a_configuration_loses_only_its_properties():
    text = 'INVARIANTS A \\* INIT\n B CONSTANT S = "PROPERTY x" (* a *) PROPERTY C\nINIT I'
    assert " ".join(without_properties(text).split()) == 'CONSTANT S = "PROPERTY x" INIT I'
