import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmproof
from mmproof import compiled

PROGRAM = """
import mmproof.compiled, mmproof.machine.xarray as xarray
print(mmproof.compiled.status(), hasattr(xarray, "EDITED"), xarray.__spec__.origin.endswith(".py"))
"""
needs_build = pytest.mark.skipif(not compiled.is_current(), reason="the machine is not compiled")


@pytest.fixture
def copy(tmp_path):
    package = Path(mmproof.__file__).parent
    return shutil.copytree(package, tmp_path / "mmproof", ignore=shutil.ignore_patterns("*.pyc"))


def run(copy, switch=""):
    environment = os.environ | {"PYTHONPATH": str(copy.parent), compiled.SWITCH: switch}
    return subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)


@needs_build
def test_a_stale_build_does_not_hide_an_edit(copy):
    assert run(copy) == "compiled False False\n"
    with (copy / "machine" / "xarray.py").open("a") as source:
        source.write("EDITED = True\n")
    assert run(copy) == "interpreted, since its build is out of date True True\n"


@needs_build
def test_the_build_can_be_switched_off(copy):
    assert run(copy, switch="1") == "interpreted, as MMPROOF_INTERPRETED asks False True\n"


def test_the_machine_runs_without_a_build(copy):
    shutil.rmtree(copy / compiled.FOLDER.name, ignore_errors=True)
    assert run(copy) == "interpreted False True\n"


def test_no_policy_is_compiled():
    assert not [name for name in compiled.MODULES if ".policies." in name or ".symbolic." in name]
