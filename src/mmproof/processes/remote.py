"""The process that runs one task for a Dask worker, in a folder of its own."""

import hashlib
import pickle
import select
import sys
from importlib.metadata import version
from pathlib import Path

from mmproof import files
from mmproof.errors import InputError

PACKAGE = Path(__file__).parents[1]
SPEC = files.shipped("spec")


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
