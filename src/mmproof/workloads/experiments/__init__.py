"""Experiments: a machine, its actors and some variants of both, described in a TOML file."""

from mmproof.workloads.experiments.format import Experiment, Variant
from mmproof.workloads.experiments.reader import find_experiment, read_experiment
from mmproof.workloads.experiments.runner import VariantRun, mean_figure, run_experiment

__all__ = [
    "Experiment",
    "Variant",
    "VariantRun",
    "find_experiment",
    "mean_figure",
    "read_experiment",
    "run_experiment",
]
