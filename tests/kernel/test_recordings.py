"""The model predicts every recording in this folder."""

from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import conform_file
from mmproof.kernel.models import Models

RECORDINGS = sorted((Path(__file__).parents[1] / "recordings").rglob("*.jsonl"))


def test_there_are_recordings():
    assert RECORDINGS


@pytest.mark.slow
@pytest.mark.parametrize("path", RECORDINGS, ids=lambda path: path.stem)
def test_the_model_predicts(path):
    outcomes = list(conform_file(path, Models(built_in())))
    assert outcomes
    assert [(each.id, each.mismatch.step) for each in outcomes if each.is_failure] == []
