"""One workload under many settings: in local processes, or on a Dask cluster."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import replace
from functools import partial
from itertools import product
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from mmproof.claims.patch import Patch
from mmproof.engines import cluster, remote
from mmproof.engines.processes import Nursery
from mmproof.engines.runner import usable_cores
from mmproof.engines.worker import cause_of_death
from mmproof.errors import InputError
from mmproof.workloads.guard import TIMEOUT, simulate_guarded
from mmproof.workloads.simulation import KERNELS, LRUS, Run, Settings
from mmproof.workloads.workload import Workload

MAX_RUNS = 256
_TICK = 0.5

Watch = Callable[[Sized], None]


class Case(NamedTuple):
    workload: Workload
    settings: Settings


def combinations(choices: Mapping[str, Sequence[Any]], patch: Patch | None) -> list[Settings]:
    """Each combination of values for the fields of `Settings`, checked. The last varies fastest.

    A user's policy takes part in those that use the version which it extends.
    """
    if (count := math.prod(map(len, choices.values()))) > MAX_RUNS:
        raise InputError(f"a sweep of {count:,} runs is past the limit of {MAX_RUNS}")
    sweep = [Settings(**dict(zip(choices, row, strict=True))) for row in product(*choices.values())]
    if patch:
        # If it fits none it goes to all, whose check says why it does not fit.
        fitting = [each for each in sweep if _uses(each, patch)] or sweep
        sweep = [replace(each, policy=patch.policy) if each in fitting else each for each in sweep]
    for settings in sweep:
        settings.check()
    return sweep


def _uses(settings: Settings, patch: Patch) -> bool:
    reclaim = LRUS.get(settings.lru) if settings.memory is not None else None
    return patch.base in (KERNELS.get(settings.kernel), reclaim)


def run_locally(
    cases: Sequence[Case],
    processes: int | None = None,
    timeout: float = TIMEOUT,
    watch: Watch = lambda done: None,
) -> list[Run]:
    """A run for each case, in their order. The first error ends them all."""
    waiting = list(enumerate(cases))[::-1]
    running: dict[Any, tuple[int, int]] = {}
    done: dict[int, Run] = {}
    with Nursery() as nursery:
        while waiting or running:
            while waiting and len(running) < (processes or usable_cores()):
                index, case = waiting.pop()
                receiver, sender = Pipe(duplex=False)
                with sender:
                    running[receiver] = index, nursery.start(partial(_work, case, timeout, sender))
            for ready in wait(list(running), _TICK):
                index, child = running.pop(ready)
                answer, status = _receive(ready), nursery.end(child)
                if not isinstance(answer, Run):
                    blame = f"run {index + 1} of {len(cases)}: " if len(cases) > 1 else ""
                    raise InputError(blame + (answer or cause_of_death(status)))
                done[index] = answer
            watch(done)
    return _in_order(cases, done)


def _work(case: Case, timeout: float, sender: Connection) -> None:
    """Runs in the child. A user's class is left out of the answer, since it has no lasting name."""
    try:
        run = simulate_guarded(*case, timeout)
        sender.send(replace(run, settings=replace(run.settings, policy=None)))
    except InputError as error:
        sender.send(str(error))
    except Exception as error:
        sender.send(f"the simulation crashed: {' '.join(repr(error).split())[:300]}")


def _receive(connection: Any) -> Run | str | None:
    with connection:
        try:
            answer: Run | str = connection.recv()
        except (EOFError, OSError):
            return None
    return answer


def _in_order(cases: Sequence[Case], done: Mapping[int, Run]) -> list[Run]:
    return [replace(done[index], settings=case.settings) for index, case in enumerate(cases)]


class _Shared(NamedTuple):
    workloads: dict[int, Workload]
    patch: remote.PatchText | None
    timeout: float


class _Task(NamedTuple):
    workload: int
    settings: Settings
    is_patched: bool


def run_on_cluster(
    address: str, cases: Sequence[Case], timeout: float = TIMEOUT, watch: Watch = lambda done: None
) -> list[Run]:
    """As `run_locally`. Each trace and the user's file are sent once."""
    workloads = {id(case.workload): case.workload for case in cases}
    modules = {sys.modules[policy.__module__] for _, each in cases if (policy := each.policy)}
    portable = {key: workload.portable() for key, workload in workloads.items()}
    shared = _Shared(portable, remote.patch_text(modules), timeout)
    tasks = [
        _Task(id(workload), replace(settings, policy=None), is_patched=True)
        if settings.policy and shared.patch
        else _Task(id(workload), settings, is_patched=False)
        for workload, settings in cases
    ]
    done: dict[int, Run] = {}
    done.update(cluster.distribute(address, _run_task, shared, tasks, lambda: watch(done)))
    return _in_order(cases, done)


def _run_task(shared: _Shared, task: _Task) -> Run:
    settings = task.settings
    if shared.patch and task.is_patched:
        settings = replace(settings, policy=shared.patch.load().policy)
    case = Case(shared.workloads[task.workload], settings)
    [run] = run_locally([case], 1, shared.timeout, remote.leave_if_orphaned)
    return replace(run, settings=task.settings)
