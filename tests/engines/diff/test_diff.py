"""`mmproof diff` on the changes that a kernel developer would make."""

import json
import textwrap

import pytest
from typer.testing import CliRunner

from mmproof.claims.catalog import built_in
from mmproof.claims.patch import load_patch
from mmproof.cli.app import app
from mmproof.engines.diff import comparison
from mmproof.engines.diff.members import changes_between
from mmproof.engines.diff.product import Difference
from mmproof.engines.job import Options, Verdict
from mmproof.errors import InputError

READAHEAD, SLAB, FLAGS = "readahead@2007", "slab@2002", "flags@separate"


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(comparison, "_STEPS", 600)
    monkeypatch.setattr(comparison, "_STEPS_AFTER_PROOF", 100)


@pytest.fixture
def write(tmp_path):
    def write(version, body, name="mine.py"):
        base = built_in().policy(version)
        path = tmp_path / name
        path.write_text(
            "from typing import Annotated\nfrom mmproof.cint import Range, u64\n"
            f"from {base.__module__} import {base.__name__}\n"
            f"class Mine({base.__name__}):\n{textwrap.indent(body, '    ')}\n"
        )
        return path

    return write


@pytest.fixture
def against(write):
    def against(version, body):
        patch = load_patch(write(version, body))
        return list(comparison.compare(built_in(), (patch.base, patch.policy), Options()))[-1]

    return against


def diff(*arguments):
    return CliRunner().invoke(app, ["diff", *map(str, arguments)])


def test_a_split_method_with_a_shift_is_proved(against):
    found = against(
        READAHEAD,
        "def get_next_ra_size(self, size, most):\n"
        "    return min(u64(size * self.factor(size, most)), most)\n"
        "def factor(self, size, most):\n"
        "    return 2 if size >= most >> 4 else 4",
    )
    assert found.verdict is Verdict.PROVED
    assert "get_next_ra_size" in found.reason


def test_one_value_in_a_word_is_found_whatever_range_the_override_declares(against):
    found = against(
        READAHEAD,
        "def get_init_ra_size(self, size: int, maximum: Annotated[int, Range(0, 9)]):\n"
        "    return 7 if maximum == 2**60 + 5 else super().get_init_ra_size(size, maximum)",
    )
    assert (found.verdict, found.run.difference) == (Verdict.REFUTED, Difference.VISIBLE)
    assert (found.run.product.settings.ra_pages, len(found.run.moves)) == (2**60 + 5, 1)


@pytest.mark.slow
def test_a_change_that_no_run_reaches_is_proved_for_the_model(against, monkeypatch):
    monkeypatch.setattr(comparison, "_STEPS", 3000)
    found = against(
        READAHEAD,
        "def readpage(self, cache, page):\n"
        "    if page >= 0:\n"
        "        super().readpage(cache, page)",
    )
    assert found.verdict is Verdict.PROVED
    assert "readahead.AnyUse" in found.reason


def test_a_model_that_never_calls_the_method_proves_nothing(against, monkeypatch):
    monkeypatch.setattr(comparison, "_DEPTH", 0)
    found = against(READAHEAD, "def generic_fadvise(self, ra, pattern, pages):\n    return ra")
    assert found.verdict is Verdict.UNKNOWN
    assert "generic_fadvise" in found.reason


def test_a_change_for_an_input_that_no_model_varies_is_not_proved_the_same(against, monkeypatch):
    monkeypatch.setattr(comparison._Comparer, "_solve", lambda *_: None)
    body = (
        "def do_async_mmap_readahead(self, cache, ra, page):\n"
        "    return ra if cache.vma.hugepage else super().do_async_mmap_readahead(cache, ra, page)"
    )
    found = against("readahead@6.18", body)
    assert found.verdict is Verdict.UNKNOWN
    assert "no model varies hugepage" in found.reason


def test_a_call_of_an_entry_point_is_a_run(against):
    body = "def entries(self, objects, ratio):\n    return super().entries(objects, ratio) + ({})"
    found = against(SLAB, body.format("objects == 1000003"))
    assert (found.verdict, found.call.method) == (Verdict.REFUTED, "shrink_cache_memory")
    assert found.call.results[1] == found.call.results[0] + 1

    found = against(SLAB, body.format("objects == -3"))
    assert (found.verdict, found.call.method) == (Verdict.UNKNOWN, "entries")
    assert found.call.arguments[0] == -3


def test_code_outside_the_subset_is_unknown_with_its_line(against):
    found = against(SLAB, "def may_prune(self, kind, gfp_fs):\n    return gfp_fs or kind / 2 == 1")
    assert found.verdict is Verdict.UNKNOWN
    assert found.reason.startswith("mine.py:6: ")


def test_a_constant_is_never_proved_away(against):
    found = against("rescue@2005", "live_page_scan = 1023")
    assert found.verdict in (Verdict.REFUTED, Verdict.BOUNDED)
    assert found.run or "live_page_scan" in found.reason


def test_versions_on_different_machines_are_not_compared_by_their_methods():
    changes = changes_between(*map(built_in().policy, ("twolist@exec", "twolist@6.12")))
    assert "they may run on different machines" in changes.obstacles


def test_an_exception_is_a_difference(against):
    found = against(SLAB, "def ratio(self, pressure):\n    return 0")
    assert found.verdict is Verdict.REFUTED
    assert "ZeroDivisionError" in found.run.turns[-1].sides[1].stop.description


def test_versions_with_different_states_are_shown_side_by_side():
    result = diff("readahead@legacy", READAHEAD)
    lines = result.stdout.splitlines()
    assert result.exit_code == 1
    assert max(map(len, lines)) <= 80
    assert ["readahead@legacy", "|", READAHEAD] in [line.split() for line in lines]


def test_json_has_the_run():
    told = json.loads(diff("flags@posted", "flags@shared", "--json").stdout)
    assert (told["format"], told["verdict"], told["run"]["seen"]) == (1, "refuted", True)
    assert [each["action"] for each in told["run"]["actions"]] == ["miss"]
    assert told["run"]["model"] == "flags.OnePage"


def test_a_file_that_changes_nothing_is_the_same(write):
    result = diff(FLAGS, write(FLAGS, "pass"))
    assert (result.exit_code, result.stdout.split(":")[0]) == (0, "The same (proved)")


def test_a_name_stays_text(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(SLAB, "def ratio(self, pressure):\n    return 1", "[red]\x1b.py")
    assert "[red]\\x1b.py" in diff(SLAB, "[red]\x1b.py").stdout


def test_a_policy_that_never_returns_is_stopped(write):
    path = write(SLAB, "def ratio(self, pressure):\n    while True:\n        pass")
    result = diff(SLAB, path, "--timeout", 0.5)
    assert result.exit_code == 3
    assert "timed out" in result.stdout


@pytest.mark.parametrize(
    "arguments", [(SLAB, FLAGS), (SLAB, "slab@1"), (SLAB, "no.py"), (SLAB, SLAB, "--timeout", 0)]
)
def test_bad_input(arguments):
    assert isinstance(diff(*arguments).exception, InputError)
