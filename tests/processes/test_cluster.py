"""A Dask cluster on loopback, with workers that run a copy of the package in other folders."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mmproof.cli.app import app
from mmproof.errors import InputError
from mmproof.processes import cluster, remote

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

CLAIM = "readahead.ramp-up-never-shrinks"
PATCH = """
from mmproof.policies.readahead.linux_6_12 import Linux612

class Patched(Linux612):
    def get_next_ra_size(self, current, maximum):
        {body}
"""
# The first worker to load this dies, and leaves a file to say so.
LOSE_A_WORKER = """
import os

if os.getpid() != {client} and not os.path.exists({marker!r}):
    open({marker!r}, "x").close()
    os.kill(os.getppid(), 9)
    os._exit(1)
"""
QUIET = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def scheduler():
    options = {"dashboard": False, "dashboard_address": QUIET["dashboard_address"]}
    return distributed.LocalCluster(
        n_workers=0, scheduler_kwargs=options, protocol="tcp://", **QUIET
    )


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    root = tmp_path_factory.mktemp("cluster")
    package = shutil.copytree(remote.PACKAGE, root / "mmproof")
    spec = shutil.copytree(remote.SPEC, package / "spec", dirs_exist_ok=True)
    with scheduler() as local, pytest.MonkeyPatch.context() as patch:
        patch.setattr(remote, "PACKAGE", package)
        patch.setattr(remote, "SPEC", spec)
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host=127.0.0.1", "--no-nanny", "--nthreads=1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={root}"]
        environment = {**os.environ, "PYTHONPATH": str(root), "TMPDIR": str(root)}
        workers = [subprocess.Popen(command, cwd=root, env=environment) for _ in range(2)]
        yield local.scheduler_address
        for worker in workers:
            worker.kill()
            worker.wait()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT", 300)
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 300)


def mmproof(*arguments, status=0):
    result = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
    assert result.exit_code == status
    report = json.loads(result.stdout)
    return report.get("runs") or [{**each, "seconds": 0} for each in report["results"]]


def test_check_finds_the_same_counterexample_as_local_processes(address):
    check = ("check", "readahead.first-size-comment", "readahead@2007", "--engine=z3", "--save=.")
    there = mmproof(*check, "--scheduler", address)
    trace = Path(there[0]["trace"])
    saved = trace.read_text()
    trace.unlink()
    assert there == mmproof(*check)
    assert (there[0]["verdict"], saved) == ("refuted", trace.read_text())


def test_a_time_out_holds_for_a_users_file(address):
    Path("hangs.py").write_text(PATCH.format(body="while True: pass"))
    check = ("check", CLAIM, "--with=hangs.py", "--engine=hypothesis", "--timeout=1")
    [result] = mmproof(*check, "--scheduler", address, status=3)
    assert result["verdict"] == "unknown"
    assert result["bounds"].startswith("timed out after 1 s")


def test_a_sweep_is_the_same_when_a_worker_is_lost(address, tmp_path):
    marker = tmp_path / "lost"
    source = PATCH.format(body="return min(3 * current, maximum)")
    Path("triples.py").write_text(source)
    Path("trace.csv").write_text("offset,length\n0,4096\n4096,99999\n900000,4096\n")
    sweep = ("simulate", "trace.csv", "--read-ahead-kb=64,512", "--with=triples.py")
    here = mmproof(*sweep)
    Path("triples.py").write_text(
        source + LOSE_A_WORKER.format(client=os.getpid(), marker=str(marker))
    )
    assert mmproof(*sweep, "--scheduler", address) == here
    assert marker.exists()
    assert here[0]["pages_read"] < here[1]["pages_read"]


def test_a_worker_with_other_code_is_an_error(address, tmp_path, monkeypatch):
    (tmp_path / "other.py").write_text("changed = True")
    monkeypatch.setattr(remote, "PACKAGE", tmp_path)
    with pytest.raises(InputError, match=r"^worker tcp://127.*: it has mmproof .* and this is"):
        mmproof("simulate", "sequential:size=64K", "--scheduler", address)


def test_an_address_where_nothing_listens_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"no scheduler answered in 0\.2 s$"):
            mmproof("check", CLAIM, f"--scheduler=127.0.0.1:{reserved.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:1", "127.0.0.1:port", "127.0.0.1:99999"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="cannot connect"):
        mmproof("check", CLAIM, "--scheduler", address)


def test_a_cluster_without_workers_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT", 0)
    with scheduler() as empty, pytest.raises(InputError, match="no worker for 0 s"):
        mmproof("check", CLAIM, "--scheduler", empty.scheduler_address)


def test_files_that_would_stay_on_the_workers_are_refused(address):
    with pytest.raises(InputError, match="--smt2 cannot go with --scheduler"):
        mmproof("check", CLAIM, "--smt2=queries", "--scheduler", address)
