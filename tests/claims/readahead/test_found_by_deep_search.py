"""Counterexamples that lie beyond the bounds of the default search.

In checks/traces/ they would be laid at the door of any change to their version.
"""

from pathlib import Path

import mmproof


def test_legacy_reads_a_page_too_many_after_a_long_run_of_hits():
    played = mmproof.replay(Path(__file__).with_name("legacy_reads_one_more.json"))
    assert (played.ending, played.crashed) == ("fails", False)
