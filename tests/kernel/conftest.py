import json
import sys

import pytest

from mmproof.claims.catalog import built_in
from mmproof.cli.app import app
from mmproof.errors import InputError
from mmproof.kernel.host import RECORDED_FILESYSTEMS, host_of
from mmproof.kernel.models import Models
from mmproof.kernel.recorder import recorder_on


@pytest.fixture
def scenario():
    """Linux 6.12 without large folios: a first window, and the second at its mark."""
    return {
        "id": "two-reads",
        "kernel": "6.12",
        "large_folios": False,
        "page_size": 4096,
        "read_ahead_kb": 128,
        "max_sectors_kb": 1280,
        "file_bytes": 100 * 4096,
        "timing_sensitive": False,
        "ops": [
            {"op": "read", "fd": 0, "offset": 0, "length": 4096, "resident": [[0, 4]]},
            {"op": "read", "fd": 0, "offset": 4096, "length": 4096, "resident": [[0, 12]]},
        ],
    }


@pytest.fixture
def write(tmp_path):
    def write(*documents, name="input.jsonl"):
        path = tmp_path / name
        path.write_text("".join(json.dumps(each) + "\n" for each in documents))
        return path

    return write


@pytest.fixture
def mmproof(capsys, monkeypatch, tmp_path):
    """Run a command in this process. Gives its exit status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            app([str(each) for each in arguments])
        except SystemExit as end:
            status = end.code
        except InputError as error:
            print(error, file=sys.stderr)
            status = 2
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def host(tmp_path_factory):
    """The running kernel, if it has a model and the temporary folders are on a disk."""
    try:
        with recorder_on(host_of(tmp_path_factory.mktemp("live"))) as recorder:
            found = recorder.host
        Models(built_in()).readahead(found.series, found.large_folios)
    except InputError as error:
        pytest.skip(f"no live run here: {error}")
    if found.fs not in RECORDED_FILESYSTEMS or found.read_ahead_kb < 128:
        pytest.skip(f"no live run on {found.fs} with read_ahead_kb {found.read_ahead_kb}")
    return found
