"""One workload under many settings: in local processes, or on a Dask cluster."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from typing_extensions import override

from mmproof.claims.patch import Patch, PatchText, patch_text
from mmproof.errors import InputError
from mmproof.processes import cluster, pool, remote
from mmproof.workloads.guard import TIMEOUT, simulate_guarded
from mmproof.workloads.simulation import KERNELS, LRUS, Settings, Simulation
from mmproof.workloads.workload import Workload

MAX_RUNS = 256

Watch = Callable[[Sized], None]


class SweepPoint(NamedTuple):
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
    cases: Sequence[SweepPoint],
    processes: int | None = None,
    timeout: float = TIMEOUT,
    watch: Watch = lambda done: None,
) -> list[Simulation]:
    """A run for each case, in their order. The first error ends them all."""
    done: dict[int, Simulation] = {}
    tasks = [_SimulationTask(cases, index, timeout, done) for index in range(len(cases))]
    pool.run_tasks(tasks, processes, lambda: watch(done))
    return [done[index] for index in range(len(cases))]


class _SimulationTask(pool.Task[Simulation | InputError]):
    name = "simulation"

    def __init__(
        self, cases: Sequence[SweepPoint], index: int, timeout: float, done: dict[int, Simulation]
    ) -> None:
        self._case, self._index, self._done = cases[index], index, done
        self._operation_timeout = timeout
        self._blame = f"run {index + 1} of {len(cases)}: " if len(cases) > 1 else ""
        self.inherited = list(filter(None, [self._case.settings.policy]))

    @override
    def work(self) -> list[Simulation | InputError]:
        try:
            return [simulate_guarded(*self._case, self._operation_timeout)]
        except InputError as error:
            return [InputError(str(error))]

    @override
    def answered(self, answer: Simulation | InputError, seconds: float) -> None:
        if isinstance(answer, InputError):
            raise InputError(f"{self._blame}{answer}")
        self._done[self._index] = answer
        self.is_done = True

    @override
    def exited(self, how: pool.Exit, seconds: float) -> None:
        raise InputError(self._blame + how.reason)


class _Shared(NamedTuple):
    workloads: dict[int, Workload]
    patch: PatchText | None
    timeout: float


class _SentPoint(NamedTuple):
    workload: int
    settings: Settings
    is_patched: bool


def run_on_cluster(
    address: str,
    cases: Sequence[SweepPoint],
    timeout: float = TIMEOUT,
    watch: Watch = lambda done: None,
) -> list[Simulation]:
    """As `run_locally`. Each trace and the user's file are sent once."""
    workloads = {id(case.workload): case.workload for case in cases}
    modules = {sys.modules[policy.__module__] for _, each in cases if (policy := each.policy)}
    portable = {key: workload.portable() for key, workload in workloads.items()}
    shared = _Shared(portable, patch_text(modules), timeout)
    tasks = [
        _SentPoint(id(workload), replace(settings, policy=None), is_patched=True)
        if settings.policy and shared.patch
        else _SentPoint(id(workload), settings, is_patched=False)
        for workload, settings in cases
    ]
    done: dict[int, Simulation] = {}
    done.update(cluster.distribute(address, _run_sent, shared, tasks, lambda: watch(done)))
    return [replace(done[index], settings=case.settings) for index, case in enumerate(cases)]


def _run_sent(shared: _Shared, task: _SentPoint) -> Simulation:
    settings = task.settings
    if shared.patch and task.is_patched:
        settings = replace(settings, policy=shared.patch.load().policy)
    case = SweepPoint(shared.workloads[task.workload], settings)
    [run] = run_locally([case], 1, shared.timeout, remote.leave_if_orphaned)
    return replace(run, settings=task.settings)
