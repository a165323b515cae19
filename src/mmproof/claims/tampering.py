"""A user's file may extend mmproof's classes, but not assign to them or to its modules.

That would change the version that the file is compared with, or the claims that judge it.
"""

import ast
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from mmproof.claims.mistakes import Mistake

_ABSENT = object()


@contextmanager
def untouched(tree: ast.Module) -> Iterator[None]:
    """Undo whatever is assigned meanwhile, and raise a `Mistake` for it."""
    before = [(owner, dict(vars(owner))) for owner in _owners()]
    try:
        yield
    finally:
        changed = [(owner, name) for owner, old in before for name in _restore(owner, old)]
    for owner, name in changed:
        cause = f"this changes {name} in {owner.__name__} itself; override it in your class instead"
        raise Mistake(_line(name, tree), cause)


def _owners() -> Iterator[ModuleType | type]:
    for name, module in list(sys.modules.items()):
        if name.startswith("mmproof."):
            yield module
            classes = (each for each in vars(module).values() if isinstance(each, type))
            yield from (each for each in classes if each.__module__ == name)


def _restore(owner: ModuleType | type, old: dict[str, Any]) -> Iterator[str]:
    for name in sorted(old.keys() | vars(owner).keys()):
        value = vars(owner).get(name, _ABSENT)
        # Python itself adds a package's modules to it, and special names to anything.
        is_pythons = name not in old and (name.startswith("__") or isinstance(value, ModuleType))
        if value is old.get(name, _ABSENT) or is_pythons:
            continue
        if name in old:
            setattr(owner, name, old[name])
        else:
            delattr(owner, name)
        yield name


def _line(name: str, tree: ast.Module) -> int:
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=found, ctx=ast.Store() | ast.Del()) if found == name:
                return node.lineno
            case ast.Call(args=[_, ast.Constant(value=text), *_]) if text == name:
                return node.lineno
    return 1
