"""The tlc engine, on readahead, on a toy whose liveness fails, and on stand-ins for TLC."""

import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Annotated, NamedTuple

import pytest

from mmproof.cint import Range
from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import always, assume, eventually
from mmproof.claims.model import Action, Model, Outcome, action
from mmproof.claims.readahead.specification import ANY_USE, ONE_STREAM
from mmproof.claims.specification import Instance, Specification
from mmproof.engines import tlc
from mmproof.engines.graph import StateGraph
from mmproof.engines.job import Engine, Fault, Job, Options, Verdict
from mmproof.engines.tlc import process
from mmproof.engines.tlc.mirror import DriftError, Mirror
from mmproof.machine.events import Fetch
from mmproof.policies.base import Policy
from mmproof.policies.readahead.interface import Reason
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.traces.replay import Ending, replay


@pytest.fixture
def installed():
    try:
        process.find_command()
    except process.NotInstalledError as error:
        (pytest.fail if os.environ.get("MMPROOF_STRICT") == "1" else pytest.skip)(str(error))


def check(specification, *claims, timeout=120):
    module = ModuleType("specified")
    module.specification = specification
    catalog = Catalog([*built_in().modules, module])
    claims = tuple(catalog.claim(each) if isinstance(each, str) else each for each in claims)
    job = Job(Engine.TLC, specification.policy, claims, catalog, Options(timeout=timeout))
    findings = list(tlc.check(job))
    assert tuple(finding.claim for finding in findings) == claims
    return findings


def graphs_of(specification):
    instance = specification.instance
    harness = type("Bounds", (), {"choices": staticmethod(instance.actions)})()
    models = (specification.model(specification.policy(), each) for each in instance.settings)
    return [StateGraph(model, harness) for model in models]


class Tripling(OnDemand):
    def get_next_ra_size(self, current, maximum):
        return min(3 * current, maximum)


def test_a_specification_describes_no_other_version():
    assert built_in().specification(ONE_STREAM.model, OnDemand) is ONE_STREAM
    assert built_in().specification(ONE_STREAM.model, Tripling) is None


def test_the_instance_reaches_every_case_of_the_algorithm():
    steps = [step for graph in graphs_of(ANY_USE) for step in graph.steps]
    reasons = {fetch.batch.reason for step in steps for fetch in step.each(Fetch)}
    of_other_versions = {Reason.AHEAD_WINDOW, Reason.CONTEXT, Reason.READ_AROUND, Reason.REMAINDER}
    assert reasons == set(Reason) - of_other_versions


@pytest.mark.slow
def test_a_changed_module_breaks_graph_equality(installed, tmp_path):
    shutil.copytree(ANY_USE.module.parent, tmp_path / "spec")
    module = tmp_path / "spec" / ANY_USE.module.name
    module.write_text(module.read_text().replace("q, q.page + 1)", "q, q.page)"))
    (finding,) = check(replace(ANY_USE, module=module), "readahead.bounded-by-max")
    assert (finding.verdict, finding.fault) == (Verdict.UNKNOWN, Fault.DRIFT)
    assert "has the step from" in finding.bounds


@pytest.mark.slow
def test_a_changed_policy_breaks_graph_equality(installed):
    (finding,) = check(replace(ONE_STREAM, policy=Tripling), "readahead.windows-monotone")
    assert (finding.verdict, finding.fault) == (Verdict.UNKNOWN, Fault.DRIFT)


@pytest.mark.slow
def test_the_shipped_stream_is_checked_and_nothing_is_left(installed, tmp_path, monkeypatch):
    folder = tmp_path / "a folder with spaces"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    sources = sorted(ONE_STREAM.module.parent.iterdir())
    overlap, monotone = check(
        ONE_STREAM, "readahead.windows-never-overlap", "readahead.windows-monotone"
    )
    assert (overlap.verdict, monotone.verdict) == (Verdict.REFUTED, Verdict.BOUNDED)
    assert replay(overlap.trace).ending is Ending.FAILS
    assert not list(folder.iterdir())
    assert sorted(ONE_STREAM.module.parent.iterdir()) == sources


class Toy(Policy):
    name = "toy@1"


class Size(NamedTuple):
    size: Annotated[int, Range(3, 3)] = 3


class Dial(NamedTuple):
    at: Annotated[int, Range(0, 2)]


class Turning(Model):
    """0, then 1 and 2 in turn. At 2 it may also rest or idle, which change nothing."""

    settings_type = Size

    def initial(self):
        return Dial(0)

    @action
    def turn(self, state: Dial):
        return Outcome(Dial(1 if state.at == 2 else state.at + 1))

    @action
    def rest(self, state: Dial):
        assume(state.at == 2)
        return Outcome(state)

    @action
    def idle(self, state: Dial):
        assume(state.at == 2)
        return Outcome(state)


def turns(step):
    return step.action.name == "turn"


def idles(step):
    return step.action.name == "idle"


@eventually("toy.returns", Turning, fair=(turns, idles))
def returns(policy: Toy, step):
    return ["the dial"] if step.before.at != 0 else []


@eventually("toy.leaves-two", Turning, fair=(idles,))
def leaves_two(policy: Toy, step):
    return ["the dial"] if step.before.at == step.after.at == 2 else []


@eventually("toy.starts", Turning, fair=(turns,))
def starts(policy: Toy, step):
    return ["the dial"] if step.before.at == 0 else []


@always("toy.stays-low", Turning)
def stays_low(policy: Toy, step):
    return step.after.at < 2


@always("toy.speaks-of-nothing", Turning)
def speaks_of_nothing(policy: Toy, step):
    assume(step.after.at > 2)
    return True


@always("toy.stays-in-range", Turning)
def stays_in_range(policy: Toy, step):
    return step.after.at <= 2


TOY_MODULE = r"""---- MODULE Toy ----
EXTENDS Integers
VARIABLE at
Turn == at' = IF at = 2 THEN 1 ELSE at + 1
Spec == at = 0 /\ [][Turn \/ (at = 2 /\ UNCHANGED at)]_at /\ WF_at(at < 2 /\ Turn)
Returns == WF_at(Turn) => []<>(at = 0)
LeavesTwo == []<>(at # 2)
Starts == <>(at # 0)
Low == at < 2
InRange == at <= 2
====
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "Toy.tla").write_text(TOY_MODULE)
    (tmp_path / "Toy.cfg").write_text("SPECIFICATION Spec\nINVARIANT NotDefined\n")
    actions = [Action("turn"), Action("rest"), Action("idle")]
    return Specification(
        Toy,
        Turning,
        tmp_path / "Toy.tla",
        Instance(tmp_path / "Toy.cfg", (Size(),), lambda model, state: actions),
        {
            "toy.returns": "PROPERTY Returns",
            "toy.leaves-two": "PROPERTY LeavesTwo",
            "toy.starts": "PROPERTY Starts",
            "toy.stays-low": "INVARIANT Low",
        },
        lambda settings, state, events: state._asdict(),
    )


def loop_of(finding):
    assert finding.verdict is Verdict.REFUTED, finding.bounds
    assert replay(finding.trace).ending is Ending.FAILS
    return sorted(move.action.name for move in finding.trace.moves[finding.trace.loop :])


@pytest.mark.slow
def test_each_surprise_is_laid_at_the_right_claim(installed, toy):
    lasso, stuttering, held = check(toy, returns, leaves_two, starts)
    assert loop_of(lasso) == ["idle", "turn", "turn"]
    assert loop_of(stuttering) == ["idle"]
    assert held.verdict is Verdict.BOUNDED


@pytest.mark.slow
def test_a_property_must_say_what_its_claim_says(installed, toy):
    properties = {
        "toy.stays-low": "INVARIANT InRange",
        "toy.stays-in-range": "INVARIANT Low",
        "toy.speaks-of-nothing": "INVARIANT InRange",
    }
    findings = check(
        replace(toy, properties=properties), stays_low, stays_in_range, speaks_of_nothing
    )
    assert {finding.verdict for finding in findings} == {Verdict.UNKNOWN}
    assert [finding.fault for finding in findings] == [Fault.DRIFT, Fault.DRIFT, Fault.VACUOUS]


def test_a_module_that_does_not_parse_is_explained(installed, toy):
    toy.module.write_text(TOY_MODULE.replace("at < 2\n", "typo < 2\n"))
    (finding,) = check(toy, stays_low)
    assert finding.verdict is Verdict.UNKNOWN
    assert "typo" in finding.bounds


@pytest.mark.parametrize(
    ("part", "difference", "complaint"),
    [
        ("initial", "at = 0", "only the Python model has the initial state at = 0"),
        ("initial", "at = 1", "only TLC has the initial state at = 1"),
        ("edges", ("at = 2", "at = 2"), "only the Python model has the step from at = 2 to at = 2"),
        ("edges", ("at = 2", "at = 0"), "only TLC has the step from at = 2 to at = 0"),
        ("states", "at = 9", "only one side has the state at = 9"),
    ],
)
def test_any_difference_between_the_graphs_is_named(toy, part, difference, complaint):
    mirror = Mirror(toy, graphs_of(toy))
    mirror.compare(mirror.graph)
    with pytest.raises(DriftError, match=complaint):
        mirror.compare(mirror.graph._replace(**{part: getattr(mirror.graph, part) ^ {difference}}))


def test_variables_must_tell_states_apart(toy):
    blurred = replace(toy, variables=lambda settings, state, events: {"at": min(state.at, 1)})
    with pytest.raises(DriftError, match="two states"):
        Mirror(blurred, graphs_of(toy))


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Makes shell scripts in a folder that is the whole PATH."""
    folder = tmp_path / "my bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    for variable in ("TLA2TOOLS_JAR", "JAVA_HOME"):
        monkeypatch.delenv(variable, raising=False)

    def make(name, body=""):
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
        return str(folder / name)

    return make


def test_the_order_of_lookup(script, toy, tmp_path, monkeypatch):
    extra = tmp_path / "extra.jar"
    monkeypatch.setattr(process, "_packaged_file", lambda package, name: None)
    (finding,) = check(toy, starts)
    assert finding.verdict is Verdict.SKIPPED
    assert "mmproof[tla]" in finding.bounds

    monkeypatch.setattr(process, "_packaged_file", lambda package, name: extra)
    assert "needs Java" in check(toy, starts)[0].bounds
    java = script("java")
    assert {java, str(extra)} <= set(process.find_command())

    monkeypatch.setenv("TLA2TOOLS_JAR", str(tmp_path / "named.jar"))
    assert "names no file" in check(toy, starts)[0].bounds
    (tmp_path / "named.jar").touch()
    assert {java, str(tmp_path / "named.jar")} <= set(process.find_command())

    on_path = script("tlc")
    assert process.find_command() == [on_path]


def says(code, severity, text):
    return f"echo '@!@!@STARTMSG {code}:{severity} @!@!@\n{text}\n@!@!@ENDMSG {code} @!@!@'\n"


SUCCEEDS = says(2193, 0, "Model checking completed.")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("exit 0", "no verdict"),
        (r"printf 'all is well\377\033[2J'", "all is well"),
        ('java "$@"', "exit status 127"),
        (SUCCEEDS + "kill -9 $$", "exit status -9"),
        (SUCCEEDS, "no state graph"),
        (SUCCEEDS + "echo 'digraph {}' > graph.dot", "only the Python model has"),
        (
            says(2110, 1, "Invariant Other is violated.") + says(2217, 4, "1:\nat = 0") + "exit 12",
            "Other is violated, which was not asked about",
        ),
    ],
)
def test_a_broken_tlc_is_never_a_pass(script, toy, body, reason):
    script("tlc", body)
    for finding in check(toy, starts, stays_low):
        assert finding.verdict is Verdict.UNKNOWN
        assert reason in finding.bounds
        assert finding.bounds.isprintable()


def test_a_silent_tlc_is_given_up_on(script, toy):
    script("tlc", f"exec '{sys.executable}' -c 'import time; time.sleep(60)'")
    assert "no answer within 0.1 s" in check(toy, starts, timeout=0.1)[0].bounds


def test_a_script_is_told_to_keep_to_itself(script, toy, tmp_path):
    log = tmp_path / "log"
    lines = 'read choice < home/.tlaplus/esc.txt; printf "%s\\n" "$PWD" $choice $JAVA_TOOL_OPTIONS'
    script("tlc", f"{lines} > '{log}'")
    check(toy, starts)
    folder, *words = log.read_text().splitlines()
    assert {"NO_STATISTICS", "-Duser.home=home", "-XX:-UsePerfData"} <= set(words)
    assert not Path(folder).exists()
