"""cvc5 confirms real proofs, and nothing that it disputes is ever called proved."""

import json
import os
import signal
import sys
from importlib.util import find_spec

import pytest
from typer.testing import CliRunner

from mmproof.cli.app import app
from mmproof.engines import second_solver
from mmproof.engines.z3 import solver
from mmproof.errors import InputError

pytestmark = pytest.mark.slow

TRUE = ("slab.swap-costs-two-seeks", "slab@2002")
FALSE = ("slab.no-overflow-at-any-size", "slab@2002")


@pytest.fixture
def cvc5():
    if not find_spec("cvc5") and os.environ.get("MMPROOF_STRICT") != "1":
        pytest.skip("cvc5 is not installed")


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Workers are forked, so they see whatever a test has patched."""
    monkeypatch.chdir(tmp_path)

    def check(*words):
        command = ["check", "--engine=z3", "--jobs=1", "--timeout=600", *words]
        return CliRunner().invoke(app, command, catch_exceptions=False)

    return check


def rows(done):
    return json.loads(done.stdout)["results"]


def said(done):
    return " ".join(done.stdout.split())


@pytest.mark.parametrize("policy", ["mglru@v4", "flags@shared"])
def test_every_query_of_every_proof_is_confirmed(cvc5, check, monkeypatch, policy):
    monkeypatch.setattr(second_solver, "SECONDS", 60)  # A slow machine must not fail the suite.
    done = check(policy, "--recheck", "--strict", "--json")
    rechecks = [row["recheck"] for row in rows(done) if row["verdict"] == "proved"]
    assert done.exit_code == 0
    # A claim that the ranges of its values settle has no query.
    assert sum(recheck.pop("confirmed") for recheck in rechecks) >= len(rechecks) - 1 > 0
    assert not any(count for recheck in rechecks for count in recheck.values())


def test_it_reads_what_is_exported_and_each_proof_counts_its_lemmas(
    cvc5, check, tmp_path, monkeypatch
):
    def note(cvc5, text, seconds_left):
        with (tmp_path / "read").open("a") as log:
            print(json.dumps(text), file=log)
        return second_solver.Opinion.CONFIRMED

    monkeypatch.setattr(second_solver, "_ask", note)
    claims = ("slab.work-comes-in-batches", "slab.work-follows-real-objects")
    done = check(*claims, "slab@2011", "--recheck", "--smt2=queries", "--json")
    read = list(map(json.loads, (tmp_path / "read").read_text().splitlines()))
    exported = [
        path.read_text() for path in tmp_path.glob("queries/*") if "witness" not in path.name
    ]
    scripts = {text.partition(":status unsat)\n")[2] for text in exported}
    assert sorted(read) == sorted(scripts - {""})
    # Each proof has one query of its own, and shares the rest.
    assert [row["recheck"]["confirmed"] for row in rows(done)] == [len(read) - 1] * 2


@pytest.mark.parametrize("flag", ["--recheck", "--deep"])
def test_a_false_proof_is_disputed(cvc5, check, monkeypatch, flag):
    honest, asked = solver.solve, []

    def lie_at_first(*arguments):
        asked.append(arguments)
        return honest(*arguments) if asked[1:] else solver.Answer(solver.Status.UNSAT, {})

    monkeypatch.setattr(solver, "solve", lie_at_first)
    assert [row["verdict"] for row in rows(check(*FALSE, "--json"))] == ["proved"]
    done = check(*FALSE, flag, "--json")
    [row] = rows(done)
    assert (done.exit_code, row["verdict"], row["status"]) == (1, "unknown", "disputed")
    assert "Z3 and cvc5 disagree" in said(check(*FALSE, flag))


def spin(*_):
    while True:
        pass


@pytest.mark.parametrize(
    ("solve", "counts", "strict_status"),
    [
        (spin, "(1 timed out)", 0),
        (lambda *_: "unknown", "(0 timed out, 1 gave up)", 0),
        (lambda *_: "nonsense", "(0 timed out, 1 crashed)", 3),
        (lambda *_: os._exit(0), "(0 timed out, 1 crashed)", 3),
        (lambda *_: os.kill(os.getpid(), signal.SIGKILL), "(0 timed out, 1 crashed)", 3),
    ],
)
def test_no_answer_is_no_confirmation(cvc5, check, monkeypatch, solve, counts, strict_status):
    monkeypatch.setattr(second_solver, "_solve", solve)
    monkeypatch.setattr(second_solver, "SECONDS", 0.05 if solve is spin else 60)
    done = check(*TRUE, "--recheck", "--strict")
    assert done.exit_code == strict_status
    assert f"Proofs: cvc5 confirms 0 of 1 query {counts}" in said(done)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 3)])
def test_without_cvc5_the_run_says_so(check, monkeypatch, flags, status):
    monkeypatch.setitem(sys.modules, "cvc5", None)
    done = check(*TRUE, "--deep", *flags)
    assert done.exit_code == status
    assert "Proofs: not re-checked, as cvc5 is not installed" in said(done)


def test_a_recheck_without_z3_is_refused():
    with pytest.raises(InputError, match="leaves Z3 out"):
        CliRunner().invoke(app, ["check", "--recheck", "--engine=explore"], catch_exceptions=False)
