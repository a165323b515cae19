"""Print each dependency, pinned to its lower bound."""

import tomllib
from pathlib import Path

for each in tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]:
    print(each.replace(">=", "=="))
