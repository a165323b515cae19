"""What a user can see of whichever mmproof is installed. The tests compare it with `release/`.

That folder is what this wrote when commit d882e34 ran it, from the top of its own checkout:

    python observe.py FOLDER [PART...]
"""

import inspect
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import mmproof
from mmproof.claims.catalog import built_in
from mmproof.engines.graph import StateGraph

RELEASE = Path(__file__).parent / "release"
RECORDING = Path(__file__).parents[1] / "recordings" / "6.12-xfs.jsonl"

SCAN = "sequential:size=1M"
COMMANDS = [
    "list --json slab",
    "check --json --jobs 1 --engine z3 --save saved readahead@2007 readahead.first-size-comment",
    "check --json --jobs 1 --engine z3 --with mine.py readahead.ramp-up-within-max",
    "diff --json twolist@2.6.30 twolist@exec",
    "conform --json --kernel 6.18 one.jsonl",
    f"simulate --json {SCAN} --explain",
    f"simulate --json {SCAN} --memory 512K --lru twolist,mglru --jobs 1",
    "simulate --json every-mark --jobs 1",
    "replay --itf trace.json",
]
_FILES = {
    "mine.py": "from mmproof.policies.readahead.ondemand import OnDemand\n"
    "class Mine(OnDemand):\n"
    "    def get_next_ra_size(self, current, maximum):\n"
    "        return maximum + 1\n",
    "trace.json": '{"format": 1, "claim": "readahead.bounded-by-max", "policy": "readahead@2007",'
    ' "expect": "holds", "settings": {"ra_pages": 4, "file_pages": 9},'
    ' "actions": [{"do": "read", "with": {"start": 0, "count": 1}}]}',
}


def pinned(part):
    lines = (RELEASE / f"{part}.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def run(command):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (_FILES | {"one.jsonl": RECORDING.read_text().split("\n")[0]}).items():
            Path(folder, name).write_text(text)
        arguments = [sys.executable, "-m", "mmproof", *command.split()]
        return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=300)


def fields_in(value, path=""):
    """The path and the type of each value in a JSON document. A null says nothing of its type."""
    if isinstance(value, dict):
        return {it for name, each in value.items() for it in fields_in(each, f"{path}.{name}")}
    if isinstance(value, list):
        return {path}.union(*(fields_in(each, f"{path}[]") for each in value))
    kind = {bool: "boolean", str: "string", int: "number", float: "number"}.get(type(value))
    return {path, f"{path}: {kind}"} if kind else {path}


def output_of(command):
    done = run(command)
    assert done.stdout, done.stderr
    fields = sorted(fields_in(json.loads(done.stdout)))
    return {"command": command, "status": done.returncode, "fields": fields}


def parameters_of(function):
    """Each with its kind, and its default if it has one."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _shown(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _shown(default):
    return re.sub(r" at 0x\w+", "", repr(default))


def graph_size(claim, policy, settings):
    model = claim.model(policy(), settings)
    graph = StateGraph(model, built_in().harness(claim.model))
    return {"states": len(graph.states), "steps": len(graph.steps)}


# The parts. Each gives the lines of one file.


def api():
    for name in mmproof.__all__:
        value = getattr(mmproof, name)
        has_signature = inspect.isfunction(value) or name in ("Run", "Range")
        yield {"name": name, "parameters": parameters_of(value) if has_signature else None}


def claims():
    for claim in built_in().claims.values():
        policies = filter(claim.applies_to, built_in().policies.values())
        yield {"claim": claim.id, "expected": {it.name: claim.expected(it) for it in policies}}


def commands():
    return map(output_of, COMMANDS)


def examples():
    page = Path("docs/api.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", page, re.DOTALL)


def graphs():
    """A model goes by the first claim about it."""
    first = {}
    for claim, policy in built_in().select():
        if claim.model is not None:
            first.setdefault((claim.model, policy), claim)
    for (model, policy), claim in first.items():
        for settings in built_in().harness(model).instances(policy, False):
            about = {"claim": claim.id, "policy": policy.name, "settings": settings._asdict()}
            yield about | graph_size(claim, policy, settings)


def starters():
    for name in built_in().policies:
        yield {"policy": name, "text": run(f"new {name}").stdout}


def traces():
    for path in sorted(Path("checks/traces").rglob("*.json")):
        played = mmproof.replay(path)
        yield {
            "name": path.relative_to("checks/traces").as_posix(),
            "ending": played.ending,
            "steps": [len(steps) for steps in played.steps],
            "trace": json.loads(path.read_text(encoding="utf-8")),
        }


PARTS = {it.__name__: it for it in (api, claims, commands, examples, graphs, starters, traces)}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        text = "".join(f"{json.dumps(line)}\n" for line in PARTS[part]())
        Path(sys.argv[1], f"{part}.jsonl").write_text(text, encoding="utf-8")
