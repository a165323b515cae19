"""The process that runs one task for a Dask worker, in a folder of its own."""

import hashlib
import linecache
import pickle
import select
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from mmproof import files
from mmproof.claims.catalog import built_in
from mmproof.claims.patch import Patch, load_patch
from mmproof.errors import InputError

PACKAGE = Path(__file__).parents[1]
SPEC = files.shipped("spec")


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


def exact_version() -> str:
    """With a digest of the code: a checkout changes its policies and keeps its number."""
    digest = hashlib.sha256()
    for path in [*sorted(PACKAGE.rglob("*.py")), *sorted(SPEC.glob("*.tla"))]:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('mmproof')}+{digest.hexdigest()[:8]}"


def leave_if_orphaned(_: object = None) -> None:
    """Standard input closes when the worker is lost. Another worker then has the task."""
    if select.select([sys.stdin], [], [], 0)[0]:
        sys.exit("the worker has gone")


def main() -> None:
    wanted, shared, task = pickle.loads(Path("question").read_bytes())
    if (found := exact_version()) != wanted:
        sys.exit(f"it has mmproof {found} and this is {wanted}; install the same on both")
    function, common = pickle.loads(shared)
    try:
        Path("answer").write_bytes(pickle.dumps(function(common, pickle.loads(task))))
    except InputError as error:
        sys.exit(f"\n{error}")


if __name__ == "__main__":
    main()
