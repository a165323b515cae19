"""The pool's limits. tests/engines/test_runner.py drives it with engines that misbehave."""

import os
import select
import signal
import time
from itertools import count

from mmproof.processes.pool import Cause, run_in_child


def test_answers_survive_a_crash():
    answers, how = run_in_child("sum", lambda: (6 // each for each in (2, 1, 0)))
    assert (answers, how.cause) == ([3, 6], Cause.CRASHED)
    assert how.reason.startswith("the sum crashed at test_pool.py:")


def test_steady_answers_do_not_extend_the_time():
    _, how = run_in_child("drip", lambda: (time.sleep(0.01) for _ in count()), timeout=0.2)
    assert how.cause is Cause.TIMED_OUT


def test_processor_time_counts_work_and_not_waiting():
    assert run_in_child("spin", lambda: [sum(count())], cpu_limit=0.1)[1].cause is Cause.TIMED_OUT
    answers, how = run_in_child("nap", lambda: [time.sleep(0.6)], cpu_limit=0.3)
    assert (answers, how.cause) == ([None], Cause.RETURNED)


def test_a_killed_worker_takes_its_own_pool_with_it():
    # Whoever holds the pipe's writing end keeps it from closing.
    reader, writer = os.pipe()

    def kill_the_parent():
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)

    _, how = run_in_child("outer", lambda: run_in_child("inner", kill_the_parent)[0])
    os.close(writer)
    assert "signal 9" in how.reason
    with os.fdopen(reader) as pipe:
        assert select.select([pipe], [], [], 30)[0]
