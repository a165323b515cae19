"""The README's table says what the engines find."""

from pathlib import Path

import pytest

from mmproof.report.headline import with_current_table

pytestmark = pytest.mark.slow

README = Path(__file__).parents[1] / "README.md"


def test_the_table_is_current():
    text = README.read_text("utf-8")
    assert with_current_table(text) == text, "run `make docs`"
