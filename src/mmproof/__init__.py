"""An executable, formally checked model of the Linux page cache's policies.

The names here are the public API; see docs/api.md. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mmproof.api import Run, check, load_policy, replay
    from mmproof.cint import U32, U64, Range
    from mmproof.claims.language import always, assume, claim, eventually, lemma
    from mmproof.errors import InputError

__all__ = [
    "U32",
    "U64",
    "InputError",
    "Range",
    "Run",
    "always",
    "assume",
    "check",
    "claim",
    "eventually",
    "lemma",
    "load_policy",
    "replay",
]

_LIGHTEST_FIRST = ("errors", "cint", "claims.language", "api")


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'mmproof' has no attribute {name!r}")
    modules = (vars(import_module(f"mmproof.{each}")) for each in _LIGHTEST_FIRST)
    return next(module[name] for module in modules if name in module)


def __dir__() -> list[str]:
    return __all__
