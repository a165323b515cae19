"""Running a workload through the policies that the engines check, and counting the I/O."""

from mmproof.workloads.simulation.explain import Decision
from mmproof.workloads.simulation.results import (
    Counts,
    Fetched,
    FileRun,
    Measurement,
    Point,
    Simulation,
)
from mmproof.workloads.simulation.settings import ADVICE, KERNELS, LRUS, Settings
from mmproof.workloads.simulation.simulator import simulate
from mmproof.workloads.simulation.timings import TIMINGS

__all__ = [
    "ADVICE",
    "KERNELS",
    "LRUS",
    "TIMINGS",
    "Counts",
    "Decision",
    "Fetched",
    "FileRun",
    "Measurement",
    "Point",
    "Settings",
    "Simulation",
    "simulate",
]
