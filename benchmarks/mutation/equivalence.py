"""Mutants that no check could catch, because they decide as the original does."""

import tomllib
from pathlib import Path
from types import FunctionType

from mmproof.claims.catalog import built_in
from mmproof.engines.diff.calls import CallSolver
from mmproof.engines.job import Options
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.solver import Solver

from .mutants import Mutant
from .swap import code_of, function_of, owner_of

PROOF = "Z3 proves the two methods equal."
"""The reason that is checked again on each run. The others are arguments."""


def set_aside() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text(encoding="utf-8"))


def is_proved_equal(mutant: Mutant) -> bool:
    """On every version that inherits the method. This alters a module, so call it in a fork."""
    unit = mutant.unit
    if not unit.is_function or not unit.owner:
        return False
    versions = [each for each in built_in().policies.values() if issubclass(each, owner_of(unit))]
    original = function_of(unit)
    code = code_of(unit, mutant.tree())
    changed = FunctionType(code, original.__globals__, closure=original.__closure__)
    changed.__annotations__, changed.__defaults__ = original.__annotations__, original.__defaults__
    for version in versions:
        twins = []
        for name, method in (("Original", original), ("Changed", changed)):
            members = {unit.name: method, "__module__": unit.module.__name__}
            twins.append(type(name, (version,), members))
            setattr(unit.module, name, twins[-1])
        try:
            if (
                CallSolver(tuple(twins), Solver(Options(), version.name)).compare(unit.name)
                is not None
            ):
                return False
        except Unsupported:
            return False
    return bool(versions)
