"""The tutorial and the API page are run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def edited(text, addition):
    """A method replaces that at the end of the class, and anything else goes above the class."""
    if addition.startswith(" "):
        return text.partition("\n    def ")[0] + "\n" + addition
    return text.replace("\nclass ", f"\n{addition}\n\nclass ")


def test_the_tutorial(tmp_path):
    file, statuses = tmp_path / "eager.py", []
    environment = {**os.environ, "COLUMNS": "80", "PYTHON": sys.executable}
    environment.pop("FORCE_COLOR", None)
    for language, block in blocks("tutorial.md"):
        if language == "python":
            file.write_text(edited(file.read_text(), block))
            continue
        for command, shown in re.findall(r"^\$ (.*)\n([^$]*)", block, re.MULTILINE):
            command = re.sub(r"^mmproof", '"$PYTHON" -m mmproof', command)
            run = subprocess.run(
                ["sh", "-c", command], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert run.stderr == ""
            for passage in shown.split("...\n"):
                assert passage in run.stdout
            statuses.append(run.returncode)
    assert statuses == [0, 1, 0, 0, 0, 0, 0, 0]


def test_the_api_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(block for _, block in blocks("api.md")), {})
    assert capsys.readouterr().out.strip()
