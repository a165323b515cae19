"""Reading and writing traces, and refusing what is not one."""

import json
import sys
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmproof.claims.catalog import built_in
from mmproof.claims.domains import actions_of, arguments_of, build, settings_of
from mmproof.claims.language import Expected, Kind
from mmproof.claims.model import Action
from mmproof.errors import InputError
from mmproof.traces.format import dumps, read_trace, save, traces_in
from mmproof.traces.limits import is_within_limits
from mmproof.traces.trace import Move, Trace

HUGE = 2**62


@st.composite
def traces(draw, catalog):
    def values(parameters):
        return tuple(
            build(each.domain, lambda scalar: draw(st.integers(scalar.low, scalar.high)))
            for each in parameters
        )

    claim, policy = draw(st.sampled_from(catalog.select()))
    note = draw(st.text(max_size=20) | st.just('\ud800 "\\ \r\n [{'))
    trace = Trace(claim, policy, expected=draw(st.sampled_from(Expected)), note=note)
    if claim.model is None:
        return replace(trace, arguments=values(arguments_of(claim.function)))
    actions = actions_of(claim.model)
    names = draw(st.lists(st.sampled_from(list(actions)), max_size=5))
    moves = [Move(Action(name, values(actions[name])), draw(st.integers(1, 9))) for name in names]
    can_loop = moves and claim.kind is Kind.EVENTUALLY
    loop = draw(st.none() | st.integers(0, len(moves) - 1)) if can_loop else None
    settings = claim.model.settings_type(*values(settings_of(claim.model)))
    return replace(trace, settings=settings, moves=tuple(moves), loop=loop)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("traces") / "trace.json"


def refusal(path, catalog=None):
    with pytest.raises(InputError) as caught:
        read_trace(path, catalog or built_in())
    message = str(caught.value)
    assert message.startswith(f"{path}:") and message.isprintable()
    return message.removeprefix(f"{path}:")


@pytest.mark.slow
@pytest.mark.parametrize("area", ["built in", "toy"])
@given(data=st.data())
def test_what_is_written_is_read_back(area, toy, scratch, data):
    catalog = toy if area == "toy" else built_in()
    trace = data.draw(traces(catalog))
    scratch.write_text(dumps(trace), encoding="utf-8")
    if trace.moves and not is_within_limits(trace, catalog):
        assert "past the limit" in refusal(scratch, catalog)
    else:
        assert read_trace(scratch, catalog) == trace


@pytest.mark.slow
@given(data=st.data())
def test_any_bytes_give_a_trace_or_one_clear_line(scratch, data):
    sound = dumps(data.draw(traces(built_in()))).encode()
    start = data.draw(st.integers(0, len(sound)))
    end = start + data.draw(st.sampled_from([0, 1, 2, 9, len(sound)]))
    junk = st.binary(max_size=9) | st.sampled_from([b"null", b"[]", b"{}", b"-", b"1e9", b'"'])
    for content in (sound[:start] + data.draw(junk) + sound[end:], data.draw(st.binary())):
        scratch.write_bytes(content)
        try:
            assert read_trace(scratch, built_in()).claim.id.encode() in sound
        except InputError as error:
            assert str(error).startswith(f"{scratch}:") and len(str(error).splitlines()) == 1


def test_a_trace_cut_short_anywhere_is_refused(write, thrashing):
    path = write(thrashing)
    text = path.read_text()
    for length in range(1, len(text)):
        path.write_text(text[:length])
        assert "cut short" in refusal(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
def test_encodings_and_windows_newlines_change_nothing(write, thrashing, encoding):
    path = write(thrashing | {"note": "Straße"})
    plain = read_trace(path, built_in())
    path.write_bytes(dumps(plain).replace("\n", "\r\n").encode(encoding))
    assert read_trace(path, built_in()) == plain


def reading(**arguments):
    return {"actions": [{"do": "read", "with": arguments}]}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"format": 2, "novelty": 1}, "2: format 2 is newer"),
        ({"format": "1"}, '2: format must be 1, not "1"'),
        ({"format": True}, "2: format must be 1, not true"),
        ({"claim": "readahead.bounded-by-mx"}, "did you mean 'readahead.bounded-by-max'?"),
        ({"claim": 7}, "3: claim must be a string, not 7"),
        ({"policy": "readahead@2070"}, "4: unknown policy"),
        ({"claim": "readahead.thrashing-backs-off"}, "does not apply to readahead@2007"),
        ({"expect": "maybe"}, "5: unknown outcome 'maybe'"),
        ({"expect": None}, "5: outcome must be a string, not null"),
        ({"setings": {}}, "did you mean 'settings'?"),
        ({"Claim": "readahead.bounded-by-max"}, "'claim' is given twice"),
        ({"settings": {"ra_pages": 1}}, "6: 'file_pages' is missing from the settings"),
        ({"arguments": {}}, "takes 'settings' and 'actions', not 'arguments'"),
        ({"loop": 0}, "not 'loop'"),
        ({"actions": {}}, "actions must be a list, not an object"),
        ({"actions": ["read"]}, "an action must be an object"),
        ({"actions": [{"do": "raed"}]}, "12: unknown action 'raed'; did you mean 'read'?"),
        ({"actions": [{"do": "congest", "with": {"on": 1}}]}, "on must be true or false, not 1"),
        ({"actions": [{"do": "resume", "pause_after": 0}]}, "pause_after must be a whole number"),
        (reading(), "'start' is missing from the arguments of read"),
        *(
            (reading(start=start), "14: start must be a whole number from 0 to")
            for start in (-1, 1.5, "3", True, None, 2**64, float("nan"), 10**4000)
        ),
        ({"note": "x" * 2001}, "limit of 2,000 characters"),
        ({"note": "x" * 1_000_000}, "limit of 1,000,000 bytes"),
        ({"actions": [{"do": "resume"}] * 1001}, "more actions than the limit of 1,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(write, thrashing, change, complaint):
    assert complaint in refusal(write(thrashing | change))


@pytest.mark.parametrize("key", ["format", "claim", "policy", "expect", "actions"])
def test_a_missing_key_is_named(write, thrashing, key):
    del thrashing[key]
    assert f"'{key}' is missing" in refusal(write(thrashing))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b" \n", "1: the file is empty"),
        (b"[]", "1: a trace must be an object, not a list"),
        (b"\n" + b"[" * 500_000, "2: nested deeper than the limit of 16 levels"),
        (b"[" + b"1," * 400_000, "1: more JSON tokens than the limit of 100,000"),
        (b'{\n"format": 1,\nclaim: 2}', "3: not valid JSON at column 1"),
        (b'\xef\xbb\xbf{\n\n"\xe9"}', "3: not valid Unicode text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_trace_is_refused(scratch, content, complaint):
    scratch.write_bytes(content)
    assert refusal(scratch).startswith(complaint)


def test_a_loop_lies_among_the_actions(write, starvation, toy):
    assert "from 0 to 2, not 3" in refusal(write(starvation | {"loop": 3}), toy)
    assert "at least one action" in refusal(write(starvation | {"actions": []}), toy)


PAUSED = {"do": "read", "with": {"start": 0, "count": HUGE}, "pause_after": 1}


@pytest.mark.parametrize(
    ("actions", "limit"),
    [
        ([{"do": "read", "with": {"start": 0, "count": 50_001}}], "50,000"),
        ([{"do": "force", "with": {"start": 0, "count": HUGE}}], "50,000"),
        ([PAUSED, {"do": "resume"}], "50,000"),
        ([PAUSED, {"do": "congest", "with": {"on": True}}], "50,000"),
        ([{"do": "read", "with": {"start": 0, "count": 101}}] * 100, "10,000 for 100 actions"),
    ],
)
def test_a_run_that_is_too_long_is_refused_unplayed(write, thrashing, actions, limit):
    settings = {"ra_pages": 32, "file_pages": HUGE}
    path = write(thrashing | {"settings": settings, "actions": actions})
    assert refusal(path).endswith(f"past the limit of {limit}")


def test_a_run_at_the_limit_is_read(write, thrashing):
    thrashing["settings"]["file_pages"] = HUGE
    trace = read_trace(write(thrashing | reading(start=0, count=50_000)), built_in())
    assert trace.moves == (Move(Action("read", (0, 50_000, 0))),)


@pytest.mark.parametrize("key", ["claim", "policy"])
@pytest.mark.parametrize("name", ["planted", "planted.Policy", "planted:Policy", "{}/planted.py"])
def test_nothing_that_a_trace_names_is_imported(write, thrashing, tmp_path, monkeypatch, key, name):
    (tmp_path / "planted.py").write_text("open(__file__ + '.ran', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    assert f"unknown {key}" in refusal(write(thrashing | {key: name.format(tmp_path)}))
    assert "planted" not in sys.modules and not (tmp_path / "planted.py.ran").exists()


@pytest.mark.parametrize("name", ["initial", "step", "__init__", "policy"])
def test_only_an_action_of_the_model_can_be_called(write, thrashing, name):
    assert "unknown action" in refusal(write(thrashing | {"actions": [{"do": name}]}))


def test_saving_never_overwrites_another_trace(write, thrashing, tmp_path):
    first = read_trace(write(thrashing), built_in())
    second, folder = replace(first, note="another"), tmp_path / "new" / "folder"
    paths = [save(trace, folder) for trace in (first, second, first, second)]
    assert paths[0].name == "readahead.miss-reads-missed-page@2007.json"
    assert paths[:2] == paths[2:] and sorted(folder.iterdir()) == sorted(paths[:2])
    assert [read_trace(path, built_in()) for path in paths[:2]] == [first, second]


def test_saving_where_a_file_is_in_the_way_says_so(write, thrashing):
    path = write(thrashing)
    with pytest.raises(InputError, match="cannot write"):
        save(read_trace(path, built_in()), path)
    assert json.loads(path.read_text()) == thrashing


def test_a_folder_means_its_visible_json_files(write, tmp_path):
    names = ["b.json", "a/c.JSON", "._b.json", ".cache/d.json", "README.md"]
    paths = [write({}, name) for name in names]
    assert traces_in(tmp_path) == [paths[1], paths[0]]
    assert traces_in(tmp_path / "absent") == []
