"""Feeds a test the records of the file that its `records` mark names."""

import json
from pathlib import Path

import pytest

VECTORS = Path(__file__).parents[2] / "vectors"


@pytest.fixture
def records(request):
    (name,) = request.node.get_closest_marker("records").args
    lines = (VECTORS / name).read_text(encoding="utf-8-sig").splitlines()
    found = [json.loads(line) for line in lines if line.strip()]
    assert found, f"{name} has no records"
    return found
