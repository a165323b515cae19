"""`mmproof conform` on recordings, good and bad."""

import json

import pytest

from mmproof.claims.catalog import built_in
from mmproof.kernel import format as recording_format
from mmproof.kernel.compare import conform_file, first_mismatch
from mmproof.kernel.format import as_text, read_recording
from mmproof.kernel.models import Models
from mmproof.kernel.outcome import Prediction
from mmproof.kernel.recording import Observation
from mmproof.policies.readahead.linux_6_12 import Linux612


def test_a_match(mmproof, write, scenario):
    status, output, _ = mmproof("conform", "--json", write(scenario, scenario))
    assert status == 0
    assert json.loads(output).items() >= {"format": 1, "matched": 2, "total": 2}.items()


def test_a_mismatch_shows_the_step_both_sides_and_the_decision(mmproof, write, scenario):
    scenario["ops"][1]["resident"] = [[0, 9], [20, 1]]
    scenario["id"] = "[red]\x1b[2J"
    status, output, _ = mmproof("conform", write(scenario))
    rows = [line.split() for line in output.splitlines()]
    assert status == 1
    assert "MISMATCH [red]\\x1b[2J, step 2" in output
    assert ["cached", "pages", "0-8", "0-11"] in rows
    assert ["only", "here", "20", "9-11"] in rows
    assert "sequential next: [4, 12), size 8" in output


def test_a_timing_sensitive_mismatch_is_a_warning(mmproof, write, scenario):
    scenario["timing_sensitive"] = True
    wrong = scenario | {"ops": [scenario["ops"][0] | {"resident": []}]}
    status, output, _ = mmproof("conform", "--json", write(scenario, wrong))
    assert status == 0
    assert json.loads(output).items() >= {"matched": 1, "total": 2, "warnings": 1}.items()


@pytest.mark.parametrize("change", [{"kernel": "5.4"}, {"kernel": "6.1", "large_folios": True}])
def test_a_kernel_without_a_model_names_those_with_one(mmproof, write, scenario, change):
    status, _, errors = mmproof("conform", write(scenario | change))
    assert status == 2
    assert "input.jsonl:1: " in errors and "6.12, 6.18" in errors


def test_kernel_overrides_the_recording(mmproof, write, scenario):
    assert mmproof("conform", "--kernel", "6.12", write(scenario | {"kernel": "6.13"}))[0] == 0
    assert mmproof("conform", "--kernel", "2007", write(scenario))[0] == 2


def test_a_class_stands_in_for_its_base_alone(write, scenario):
    class Timid(Linux612):
        name = "readahead@timid"

        def get_next_ra_size(self, current, maximum):
            return current

    path = write(scenario, scenario | {"kernel": "6.1"})
    outcomes = conform_file(path, Models(built_in(), stand_ins=(Timid,)))
    assert [(each.policy, each.is_failure) for each in outcomes] == [
        ("readahead@timid", True),
        ("readahead@6.1", False),
    ]


def test_a_recorded_counter_must_be_predicted(write, scenario):
    scenario["ops"] = [scenario["ops"][0] | {"min_seq": 0, "short": False}]
    [(_, read)] = read_recording(write(scenario))
    predicted = Observation(resident=((0, 4),), min_seq=0, gens=(4,))
    assert first_mismatch(read, [Prediction(predicted, list)]).fields == ("short",)


MAP = {"op": "mmap", "fd": 0, "map": 0, "advice": "NORMAL"}
READ = {"op": "read", "fd": 0, "offset": 0, "length": 1}


@pytest.mark.parametrize(
    ("ops", "cause"),
    [
        ([], "length >= 1"),
        ([{"op": "punch"}], "'punch'"),
        ([{"op": "read", "fd": 0, "offset": 0}], "`length`"),
        ([READ | {"offset": -1}], "ops[0].offset"),
        ([READ | {"length": True}], "ops[0].length"),
        ([READ, READ | {"fd": 3}], "step 2 (`$.ops[1]`): descriptor 3 is not open"),
        ([{"op": "open", "fd": 0}], "already open"),
        ([MAP, MAP], "already exists"),
        ([MAP, {"op": "munmap", "map": 0}, {"op": "munmap", "map": 0}], "does not exist"),
        ([MAP, {"op": "touch", "map": 0, "page": 99, "count": 2}], "past the end"),
        ([READ | {"resident": [[4, 2], [0, 1]]}], "out of order"),
    ],
)
def test_bad_operations(mmproof, write, scenario, ops, cause):
    bad = scenario | {"ops": [{"resident": []} | op for op in ops]}
    status, output, errors = mmproof("conform", write(scenario, bad))
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert "input.jsonl:2: " in errors and cause in errors


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'{"id": "cut', "truncated"),
        (b"[]", "Expected `object`"),
        (b'{"id": "caf\xe9"}', "not valid Unicode"),
        (b'{"more": ' + b"[" * 100_000, "nested too deeply"),
        (b" " * 200_001, "past the limit"),
    ],
    ids=range(5),
)
def test_bad_lines(mmproof, write, scenario, monkeypatch, line, cause):
    monkeypatch.setattr(recording_format, "MAX_LINE", 200_000)
    path = write(scenario)
    path.write_bytes(path.read_bytes() + b"\n" + line)
    status, _, errors = mmproof("conform", path)
    assert status == 2
    assert "input.jsonl:3: " in errors and cause in errors


def test_too_much_work_is_refused(mmproof, write, scenario):
    scenario["file_bytes"] = scenario["ops"][0]["length"] = 2**60
    assert "the limit is" in mmproof("conform", write(scenario))[2]


def test_a_bad_file_hides_no_other(mmproof, write, scenario):
    status, output, errors = mmproof("conform", write(name="empty"), "absent", write(scenario))
    assert status == 2
    assert "holds no scenario" in errors and "absent: cannot read" in errors
    assert "1 of 1 match" in output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_line_ends_and_unknown_fields(write, scenario, encoding):
    [(_, plain)] = read_recording(path := write(scenario))
    text = as_text([plain]).replace('"fd"', '"note":{"ü":1},"fd"').replace("\n", "\r\n")
    path.write_bytes(f"{text}\r\n{text}".encode(encoding))
    assert list(read_recording(path)) == [(1, plain), (3, plain)]


@pytest.mark.parametrize("arguments", [[], ["--live", "file"], ["--seed", "0", "file"]])
def test_options_that_do_not_go_together(mmproof, arguments):
    status, _, errors = mmproof("conform", *arguments)
    assert status == 2 and "--live" in errors
