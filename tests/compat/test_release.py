"""What worked on commit d882e34 still works. `observe.py` says where `release/` comes from."""

import inspect
import json
import re

import pytest

import mmproof
from mmproof.claims.catalog import built_in
from mmproof.claims.reach import live_members, retired_names
from tests.compat import observe

CORRECTED_VERDICTS = {
    ("readahead.bounded-by-ceiling", "readahead@6.12"): (
        "fails",
        "It judged the window and not the pages read: the fallback from large folios reads 59"
        " pages at a ceiling of 32.",
    ),
    ("replacement.reclaim-frees-a-page", "twolist@6.12"): (
        "fails",
        "Anonymous lists went by their true lengths. Linux goes by stale counts, and gives up.",
    ),
    ("mglru.only-writes-delay-a-cold-page", "mglru@6.12"): (
        "fails",
        "Linux isolates a dirty page like any other, and only then leaves it to the flusher.",
    ),
    ("twolist.refault-distance-counts-ticks", "twolist@6.12"): ("fails", "A shadow has 40 bits."),
    ("twolist.refault-activates-what-would-fit", "twolist@6.12"): ("fails", "Likewise."),
}
"""By claim and version: what is expected now, and why the release was wrong."""

NEVER_CALLED = {
    "readahead@6.1": {"force_page_cache_readahead"},
    "readahead@6.12": {"force_page_cache_readahead", "is_expected"},
    "readahead@6.18": {"force_page_cache_readahead", "is_expected"},
    "twolist@6.12": {"page_referenced"},
}
"""The release offered these, though an override had no effect. Now it loads with a warning."""

CHANGED_GRAPHS = {
    # Exploration now tries rereads, re-fetches and deactivation in the shortest file.
    ("rescue@2005", 2): {"states": 387, "steps": 2554},
    ("rescue@repaired", 2): {"states": 435, "steps": 2858},
    # Stamps now have a normal form, so states that behave alike are one.
    ("rescue@repaired", 3): {"states": 50, "steps": 107},
    ("rescue@repaired", 4): {"states": 861, "steps": 2013},
    ("rescue@repaired", 5): {"states": 464, "steps": 1050},
}
"""By version, and by the pages in the file."""

GROWN_GRAPHS = {
    # Anonymous generations now retire as Linux retires them, so their number is part of the state.
    ("replacement.no-page-is-lost", "mglru@6.12", 2, 0, 35): (70, 210),
    ("replacement.no-page-is-lost", "mglru@6.12", 3, 0, 209): (271, 519),
    ("replacement.no-page-is-lost", "mglru@6.12", 3, 2, 255): (357, 1219),
    # Pages that swap backs now have shadows, stale counts and costs.
    ("twolist.page-is-on-its-own-list", "twolist@6.12", 1, 1, 43): (101, 323),
    ("twolist.page-is-on-its-own-list", "twolist@6.12", 1, 2, 100): (170, 756),
    ("twolist.page-is-on-its-own-list", "twolist@6.12", 2, 1, 784): (4232, 23114),
}
"""States and steps, by claim, version, pages, backing and the release's count of states."""

QUICK_STEPS = 300
"""Larger graphs are compared only under `--hypothesis-profile=deep`."""


def each_of(part, *naming):
    lines = observe.pinned(part)
    names = ["-".join(line[field] for field in naming) for line in lines]
    return pytest.mark.parametrize("pinned", lines, ids=names)


@each_of("api", "name")
def test_a_public_name_takes_the_same_calls(pinned):
    assert pinned["name"] in mmproof.__all__
    value, before = getattr(mmproof, pinned["name"]), pinned["parameters"]
    if before is None:
        return
    now = observe.parameters_of(value)
    by_position = [each for each in before if "POSITIONAL" in each[1]]
    assert now[: len(by_position)] == by_position
    assert [each for each in before if each not in now] == []
    added = [each for each in now if each not in before]
    assert all(default is not None or kind.startswith("VAR_") for _, kind, default in added)


def test_the_api_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(observe.pinned("examples")), {})
    assert capsys.readouterr().out.strip()


def test_the_model_that_the_api_page_names_is_where_it_was():
    from mmproof.claims.readahead.models import AnyUse

    assert built_in().claim("readahead.position-moves-when-a-request-ends").model is AnyUse


def test_each_claim_has_the_same_expected_verdicts():
    changed = {}
    for pinned in observe.pinned("claims"):
        claim = built_in().claim(pinned["claim"])
        for version, expected in pinned["expected"].items():
            policy = built_in().policy(version)
            assert claim.applies_to(policy), (claim.id, version)
            if claim.expected(policy) != expected:
                changed[claim.id, version] = claim.expected(policy)
    assert changed == {key: verdict for key, (verdict, _) in CORRECTED_VERDICTS.items()}


@each_of("traces", "name")
def test_a_trace_ends_as_it_did(pinned, tmp_path):
    path = tmp_path / "trace.json"
    path.write_text(json.dumps(pinned["trace"]))
    played = mmproof.replay(path)
    assert played.ending == pinned["ending"]
    assert [len(steps) for steps in played.steps] == pinned["steps"]


def test_a_state_graph_has_the_same_size(request):
    graphs = observe.pinned("graphs")
    if request.config.getoption("hypothesis_profile") != "deep":
        graphs = [each for each in graphs if each["steps"] <= QUICK_STEPS]
    assert graphs
    for pinned in graphs:
        claim, policy = built_in().claim(pinned["claim"]), built_in().policy(pinned["policy"])
        size = observe.graph_size(claim, policy, instance(claim, policy, pinned["settings"]))
        changed = CHANGED_GRAPHS.get((policy.name, pinned["settings"].get("file_pages")), {})
        where = map(pinned["settings"].get, ("pages", "backing"))
        if grown := GROWN_GRAPHS.get((claim.id, policy.name, *where, pinned["states"])):
            changed = dict(zip(("states", "steps"), grown, strict=True))
        assert pinned | size == pinned | changed


def instance(claim, policy, fields):
    for settings in built_in().harness(claim.model).instances(policy, False):
        if fields.items() <= json.loads(json.dumps(settings._asdict())).items():
            return settings
    pytest.fail(f"{claim.id} on {policy.name} is no longer explored with {fields}")


@each_of("starters", "policy")
def test_a_starting_file_loads_and_all_that_it_offered_is_there(pinned, tmp_path):
    """Loading it imports every name that it imported."""
    text, version = pinned["text"], built_in().policy(pinned["policy"])
    path = tmp_path / "mine.py"
    path.write_text(text)
    assert issubclass(mmproof.load_policy(path), version)
    for module in re.findall(r"# In (\S+)\.py:", text):
        __import__(module.replace("/", "."))
    for constant in re.findall(r"^    #   (\w+) = ", text, re.MULTILINE):
        assert hasattr(version, constant)
    methods = re.findall(r"^    #   (\w+)\((.*)\)$", text, re.MULTILINE)
    assert methods
    for name, parameters in methods:
        assert ", ".join(inspect.signature(getattr(version, name)).parameters) == parameters
    live = {member.name for member in live_members(version)} | retired_names(version)
    assert {name for name, _ in methods} - live == NEVER_CALLED.get(version.name, set())


@pytest.mark.slow
@each_of("commands", "command")
def test_a_command_has_the_same_status_and_json_fields(pinned):
    now = observe.output_of(pinned["command"])
    assert now["status"] == pinned["status"]
    gone = set(pinned["fields"]) - set(now["fields"])
    if "--memory" in pinned["command"]:  # Recordings now cover it, so these lists are empty.
        assert {".runs[].notes", ".runs[].unrecorded"} <= set(now["fields"])
        gone = {each for each in gone if not re.match(r"\.runs\[]\.(notes|unrecorded)\[]", each)}
    assert gone == set()
