import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.cli.app import app
from mmproof.errors import InputError
from mmproof.kernel.compare import conform
from mmproof.kernel.generate import generate
from mmproof.kernel.guest.image import open_image
from mmproof.kernel.guest.qemu import QEMU
from mmproof.kernel.guest.recorder import guest_of
from mmproof.kernel.host import RECORDED_FILESYSTEMS, host_of
from mmproof.kernel.live import Trial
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
    """The running kernel, if the temporary folders are on a disk."""
    try:
        found = host_of(tmp_path_factory.mktemp("live"))
    except InputError as error:
        pytest.skip(f"no live run here: {error}")
    if found.fs not in RECORDED_FILESYSTEMS or found.read_ahead_kb < 128:
        pytest.skip(f"no live run on {found.fs} with read_ahead_kb {found.read_ahead_kb}")
    if not any(map(shutil.which, ("cc", "gcc", "clang"))):
        pytest.skip("no live run without a C compiler")
    with recorder_on(found) as recorder:
        return recorder.host


@pytest.fixture(scope="session")
def series(host):
    """The running kernel's model. One without its own may still behave like the latest."""
    try:
        Models(built_in()).readahead(host.series, host.large_folios)
    except InputError as error:
        latest = Models(built_in(), "6.18")
        with recorder_on(host) as recorder:
            trial = Trial(recorder.record, lambda seen: conform(seen, latest).mismatch)
            if any(trial.run(each)[1] for each in generate(host, seed=1, count=3)):
                pytest.skip(f"no model for a live run here: {error}")
        return latest.kernel
    return host.series


@pytest.fixture(scope="session")
def image():
    """The kernel that MMPROOF_IMAGE names, with the modules that lie beside it."""
    if not (path := os.environ.get("MMPROOF_IMAGE")):
        pytest.skip("no guest: MMPROOF_IMAGE names no kernel image")
    if not shutil.which(QEMU):
        stop = pytest.fail if os.environ.get("MMPROOF_STRICT") == "1" else pytest.skip
        stop(f"no guest: there is no {QEMU}")
    return open_image(Path(path).resolve(), None)


@pytest.fixture(scope="session")
def guest(image):
    """That kernel, booted once for all the tests."""
    with guest_of(image) as recorder:
        yield recorder
