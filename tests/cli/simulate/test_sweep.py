"""Sweeps in local processes."""

import os
import signal
import subprocess
import sys

import pytest

from mmproof.errors import InputError

RANDOM = "random:size=2M,request=16K,count=200"


def test_a_sweep_is_its_single_runs_in_order(runs):
    singles = [
        runs(RANDOM, f"--memory={memory}", f"--read-ahead-kb={ahead}")[0]
        for memory in ("none", "512K")
        for ahead in (0, 256)
    ]
    assert runs(RANDOM, "--read-ahead-kb=0,256,0", "--memory=none", "--memory=512K") == singles
    assert len({run["pages_read"] for run in singles}) == 4


def test_standard_input_reaches_every_run(runs):
    swept = runs("-", "--file-size=8K,1M", stdin="offset,length\n0,4096\n")
    assert [run["pages_read"] for run in swept] == [2, 4]


def test_a_pattern_follows_the_file_size(runs):
    assert [run["pages_read"] for run in runs("sequential", "--file-size=8K,64K")] == [2, 16]


def test_a_users_policy_joins_the_runs_of_its_version(runs, policy):
    swept = runs(RANDOM, policy("return 4"), "--kernel=6.1,6.12")
    assert [run["settings"]["policy"] for run in swept] == ["readahead@mine", None]


def test_a_sweep_has_a_limit(simulate):
    many = ",".join(str(4 * number) for number in range(1, 18))
    with pytest.raises(InputError, match="289 runs is past the limit of 256"):
        simulate(RANDOM, f"--read-ahead-kb={many}", f"--max-sectors-kb={many}")


def test_a_killed_worker_is_an_error(simulate, policy):
    dies = policy("import os; os.kill(os.getpid(), 9)")
    with pytest.raises(InputError, match="run 1 of 2: the worker died of signal 9"):
        simulate("sequential", dies, "--read-ahead-kb=64,128", "--jobs=1")


@pytest.mark.slow
def test_an_interrupt_ends_every_worker(policy):
    waits = policy("import os, time; os.write(2, b'%d\\n' % os.getpid()); time.sleep(100)")
    command = [sys.executable, "-m", "mmproof", "simulate", "sequential", waits, "--jobs=2"]
    with subprocess.Popen([*command, "--read-ahead-kb=64,128"], stderr=subprocess.PIPE) as process:
        workers = [int(process.stderr.readline()) for _ in range(2)]
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"mmproof: interrupted\n", 130)
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)
