import json
import os
import shutil

import pytest

from mmproof.kernel.host import Unfit, host_of

MIB = 2**20


@pytest.fixture(autouse=True)
def needs_strace(needs):
    needs("strace")


@pytest.fixture
def needs():
    def needs(program):
        if not shutil.which(program):
            (pytest.fail if os.environ.get("MMPROOF_STRICT") else pytest.skip)(f"no {program}")

    return needs


@pytest.fixture
def big(folder):
    """A file of 24 MiB and a bit, on a disk whose kernel and filesystem have a model."""
    try:
        host = host_of(folder)
    except Unfit as error:
        pytest.skip(str(error))
    if host.fs not in ("ext4", "xfs") or tuple(map(int, host.series.split("."))) < (6, 1):
        pytest.skip(f"no model of {host.fs} on Linux {host.series}")
    (path := folder / "big").write_bytes((os.urandom(60).hex() + "\n").encode() * 210_001)
    return path


@pytest.fixture
def explained(mmproof, folder):
    def explained(*command, options=("--cold", ".")):
        report = folder.parent / "report.json"
        with (folder.parent / "output").open("w") as output:
            done = mmproof("run", "--json", "-o", report, *options, "--", *command, stdout=output)
        assert done.returncode == 0, done.stderr
        data = json.loads(report.read_text())
        run = data["runs"][0]
        run["answer"] = data["answer"]
        run["by_name"] = {each["name"].rpartition("/")[2]: each for each in run["files"]}
        return run

    return explained
