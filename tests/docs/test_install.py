"""The README and the tutorial are run as they are written, in an empty folder, from an install."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["wheel", "git URL"])
def installed(request, tmp_path_factory):
    """The environment of a user. Nothing is fetched, and nothing compiled."""
    folder = tmp_path_factory.mktemp("installed")
    environment = {**os.environ, "COLUMNS": "80", "MMPROOF_INTERPRETED": "1"}
    environment.pop("FORCE_COLOR", None)

    def pip(command, *arguments):
        options = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"
        line = [sys.executable, "-m", "pip", command, *options, *arguments]
        subprocess.run(line, check=True, env=environment)

    if request.param == "wheel":
        pip("wheel", "--wheel-dir", folder / "wheels", ROOT)
        (source,) = (folder / "wheels").iterdir()
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is no git checkout")
    pip("install", "--target", folder / "site", source)
    environment["PYTHONPATH"] = str(folder / "site")
    environment["PATH"] = f"{folder / 'site' / 'bin'}{os.pathsep}{environment['PATH']}"
    where = [sys.executable, "-c", "import mmproof; print(mmproof.__file__)"]
    assert str(folder) in subprocess.check_output(where, env=environment, cwd=folder, text=True)
    return environment


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def commands(language, block):
    """Each with what it prints. `...` stands for whatever is left out."""
    if language == "sh":
        return [(line, None) for line in block.splitlines() if not line.startswith("make ")]
    return re.findall(r"^\$ (.*)\n([^$]*)", block, re.MULTILINE) if language == "console" else []


def status_of(command, shown, folder, environment):
    run = subprocess.run(
        ["sh", "-c", command], cwd=folder, env=environment, capture_output=True, text=True
    )
    if shown is not None:
        assert run.stderr == ""
        for passage in re.split(r"\.\.\.(?:\n|(?=:))", shown):
            assert passage in run.stdout
    return run.returncode


def test_the_readme(installed, tmp_path):
    """The two commands of `make` need a checkout, and .ci/run has them."""
    trees = os.environ.get("MMPROOF_TREES", "").split(":")
    image = os.environ.get("MMPROOF_IMAGE")
    given = {"linux": next((it for it in trees if it.endswith("6.12")), None), "bzImage": image}
    lacking = {name for name, path in given.items() if not path}
    lacking |= set() if shutil.which("strace") else {"run"}
    for block in blocks("README.md"):
        for command, shown in commands(*block):
            if not lacking & set(command.split()):
                real = re.sub(r"(?<= )(linux|bzImage)(?= )", lambda it: given[it[0]], command)
                assert status_of(real, shown, tmp_path, installed) == ("BROKEN" in (shown or ""))


def edited(text, addition):
    """A method replaces that at the end of the class, and anything else goes above the class."""
    if addition.startswith(" "):
        return text.partition("\n    def ")[0] + "\n" + addition
    return text.replace("\nclass ", f"\n{addition}\n\nclass ")


def test_the_tutorial(installed, tmp_path):
    file, statuses = tmp_path / "eager.py", []
    for language, block in blocks("docs/tutorial.md"):
        if language == "python":
            file.write_text(edited(file.read_text(), block))
        statuses += [status_of(*each, tmp_path, installed) for each in commands(language, block)]
    assert statuses == [0, 1, 0, 0, 0, 0, 0, 0]
