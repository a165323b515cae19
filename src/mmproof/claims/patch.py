"""A user's file that changes one version, and may add claims. Loading it runs it."""

import ast
import io
import linecache
import re
import sys
import time
import traceback
from collections.abc import Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from mmproof import files
from mmproof.claims.catalog import Catalog, area_of, built_in
from mmproof.claims.language import Claim
from mmproof.claims.mistakes import Mistake, check_claims, check_policy, the_policy
from mmproof.claims.tampering import untouched
from mmproof.claims.unused import unused_parts
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.processes.guard import Guard, Stuck

MAX_BYTES = 1_000_000
IMPORT_TIMEOUT = 60.0

_numbers = count(1)


@dataclass(frozen=True)
class Patch:
    path: Path
    catalog: Catalog
    """All that is built in, and all that the file defines."""
    policy: type[Policy]
    base: type[Policy]
    """The built-in version that the policy extends."""
    claims: tuple[Claim, ...]
    """The file's own."""


def load_patch(path: Path | str, timeout: float = IMPORT_TIMEOUT) -> Patch:
    """Run a file as a module of its own. Whatever is wrong with it is an `InputError`."""
    patch = load_source(Path(path), files.read_text(Path(path), MAX_BYTES), timeout)
    _warn(patch.policy, patch.base, patch.path)
    return patch


def load_source(path: Path, source: str, timeout: float = IMPORT_TIMEOUT) -> Patch:
    """The same for a text, which messages call `path`, and with no warning of unused parts."""
    known = built_in()
    module = _new_module(path, source)
    deadline = time.monotonic() + timeout
    late = f"still running after {timeout:g} s of being imported"
    guard = Guard().watching(lambda _: late if time.monotonic() > deadline else None)
    try:
        with guard, redirect_stdout(sys.stderr):
            patch = _load(path, source, module, known)
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and not isinstance(error, Stuck):
            raise
        if isinstance(error, SystemExit) and not _raised_in(module, error):
            raise  # A signal's handler is ending the process.
        del sys.modules[module.__name__]
        line, cause = _explain(error, module, source)
        raise InputError(files.printable(f"{path}:{line}: {cause[:400]}")) from None
    return patch


class PatchText(NamedTuple):
    """A user's file as it was loaded, for a machine that cannot see it."""

    name: str
    source: str

    def load(self) -> Patch:
        files.write_text(path := Path("with", self.name), self.source)
        return load_patch(path)


def patch_text(modules: Iterable[ModuleType]) -> PatchText | None:
    """The user's file among these, if any."""
    for module in set(modules) - set(built_in().modules):
        path = str(module.__file__)
        return PatchText(Path(path).name, "".join(linecache.getlines(path)))
    return None


def _warn(policy: type[Policy], base: type[Policy], path: Path | str) -> None:
    for line, cause in unused_parts(policy, base):
        print(files.printable(f"mmproof: warning: {path}:{line}: {cause}"), file=sys.stderr)


def patch_of(policy: type[Policy]) -> Patch:
    """For a subclass of a version that was defined in some other way than by `load_patch`."""
    known = built_in()
    base = next((each for each in policy.__mro__ if each in known.policies.values()), None)
    if base is None:
        raise InputError(f"{policy.__name__} extends no version")
    path = Path(policy.__name__)
    policy.name = _name(policy, base, path, known)
    _warn(policy, base, getattr(sys.modules.get(policy.__module__), "__file__", path))
    return Patch(path, known, policy, base, ())


def _new_module(path: Path, source: str) -> ModuleType:
    """The solver must read the very text that ran, even if the file is edited or loaded again."""
    module = ModuleType(f"mmproof_patch_{next(_numbers)}")
    folder = str(path.absolute().parent)
    while (filename := f"{folder}/{path.name}") in linecache.cache:
        folder += "/."
    lines = io.StringIO(source).readlines()
    linecache.cache[filename] = (len(source), None, lines, filename)
    module.__file__ = filename
    sys.modules[module.__name__] = module
    return module


def _load(path: Path, source: str, module: ModuleType, known: Catalog) -> Patch:
    tree = ast.parse(source, str(module.__file__))
    with untouched(tree):
        exec(compile(tree, str(module.__file__), "exec", dont_inherit=True), vars(module))
    policy, base = the_policy(module, tree, known)
    policy.name = _name(policy, base, path, known)
    values = (value for value in vars(module).values() if isinstance(value, Claim))
    claims = tuple(each for each in dict.fromkeys(values) if known.claims.get(each.id) is not each)
    check_claims(claims, policy, tree, known)
    catalog = Catalog([*known.modules, module])
    check_policy(policy, base, tree, catalog)
    return Patch(path, catalog, policy, base, claims)


def _name(policy: type[Policy], base: type[Policy], path: Path, known: Catalog) -> str:
    """The name that the class gives itself, if that is free; or else the file's."""
    given = str(vars(policy).get("name") or "").rpartition("@")[2]
    versions = (given, path.stem, f"{path.stem[:50]}-patch")
    plain = (re.sub(r"[^\w.+-]+", "-", each.lower())[:60] for each in versions if each)
    names = (f"{area_of(base)}@{version}" for version in plain)
    return next(name for name in names if name not in known.policies)


def _raised_in(module: ModuleType, error: BaseException) -> bool:
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return any(frame.f_globals is vars(module) for frame in frames) and not (
        frames[-1].f_globals.get("__name__", "").startswith("mmproof.")
    )


def _explain(error: BaseException, module: ModuleType, source: str) -> tuple[int, str]:
    """The line of the file that is to blame, and the cause."""
    if isinstance(error, Mistake):
        return error.line, error.cause
    if isinstance(error, SyntaxError) and error.filename == module.__file__:
        return error.lineno or 1, f"syntax error: {error.msg}"
    if "\0" in source:
        return source[: source.index("\0")].count("\n") + 1, "syntax error: a null character"
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_globals is vars(module)]
    if not lines and isinstance(error, RecursionError | MemoryError):
        return 1, "nested more deeply than Python can read"
    # An import error ends with the path of the module that it looked in.
    text = re.sub(r" \(/.*\)$", "", " ".join(str(error).split()))
    cause = text if isinstance(error, Stuck) else f"{type(error).__name__}: {text}"
    return lines[-1] if lines else 1, cause.removesuffix(": ")
