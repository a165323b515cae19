"""The runner, driven by engines that misbehave."""

import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.engines.job import Engine, Finding, Job, Options, Verdict
from mmproof.engines.runner import run_jobs
from mmproof.traces.trace import Trace

POLICY = built_in().policy("readahead@2007")
CLAIMS = [replace(built_in().claim("readahead.ramp-up-never-shrinks"), id=name) for name in "abc"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


def job(claims=CLAIMS, policy=POLICY, timeout=60):
    return Job(Engine.Z3, policy, tuple(claims), built_in(), Options(timeout=timeout))


def failing_at_b(mishap):
    def check(job):
        for claim in job.claims:
            if claim.id == "b" and mishap() == "stop":
                return
            yield Finding(claim, Verdict.PROVED, "")

    return check


def verdicts(results):
    return {result.finding.claim.id: result.finding.verdict for result in results}


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda: 1 // 0, "ZeroDivisionError"),
        (lambda: sys.exit(0), "SystemExit"),
        (lambda: os._exit(0), "exited with status 0"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "signal 9"),
        (lambda: os.kill(os.getpid(), signal.SIGTERM), "signal 15"),
        (lambda: "stop", "no answer"),
    ],
)
def test_a_crash_costs_one_claim(mishap, cause):
    results = run_jobs([job()], check=failing_at_b(mishap))
    assert verdicts(results) == {"a": "proved", "b": "unknown", "c": "proved"}
    assert cause in results[1].finding.bounds


def test_a_time_out_costs_one_claim_and_ends_the_grandchildren():
    # Whoever holds the pipe's writing end keeps it from closing.
    reader, writer = os.pipe()
    check = failing_at_b(lambda: subprocess.run(["sleep", "600"], stdout=writer))
    results = run_jobs([job(timeout=1)], check=check)
    os.close(writer)
    assert verdicts(results) == {"a": "proved", "b": "unknown", "c": "proved"}
    assert "timed out after 1 s" in results[1].finding.bounds
    with os.fdopen(reader) as pipe:
        assert select.select([pipe], [], [], 30)[0]


def test_jobs_run_side_by_side_and_findings_arrive_as_they_are_made(tmp_path):
    def check(job):
        yield Finding(job.claims[0], Verdict.PROVED, "")
        while not (tmp_path / "2").exists():
            time.sleep(0.01)
        yield Finding(job.claims[1], Verdict.PROVED, "")

    jobs = [job(CLAIMS[:2], timeout=20)] * 2
    results = run_jobs(jobs, 2, lambda done: (tmp_path / str(len(done))).touch(), check)
    assert [result.finding.verdict for result in results] == ["proved"] * 4


def test_each_child_has_a_temporary_folder_of_its_own(scratch):
    def check(job):
        assert os.environ["TMPDIR"] == tempfile.gettempdir()
        yield Finding(job.claims[0], Verdict.PROVED, tempfile.mkdtemp())

    results = run_jobs([job([claim]) for claim in CLAIMS], check=check)
    folders = {Path(result.finding.bounds).parent for result in results}
    assert len(folders) == 3
    assert all(folder.is_relative_to(scratch) for folder in folders)


def test_a_trace_comes_back_even_if_its_policy_cannot_be_imported():
    class Local(POLICY):
        pass

    trace = Trace(CLAIMS[0], Local, (1, 2))
    finding = Finding(CLAIMS[0], Verdict.REFUTED, "", trace)
    (result,) = run_jobs([job(CLAIMS[:1], Local)], check=lambda job: iter([finding]))
    assert result.finding == finding
