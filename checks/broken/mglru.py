"""MGLRU with one thing wrong."""

from benchmarks.mutation.faults import replaces, replaces_lists
from mmproof.machine.lru.mglru_v4 import MglruV4Lists
from mmproof.policies.mglru.v4 import Mglru


@replaces(Mglru, "must_retire", "mglru@v4")
def generations_pile_up(real, policy, config, min_seq, max_seq):
    return False


@replaces(Mglru, "lru_gen_add_page", "mglru@v4")
def faulted_page_starts_oldest(real, policy, active, min_seq, max_seq):
    return min_seq


@replaces_lists("mglru@v4")
class ReadPromotes(MglruV4Lists):
    def mark_accessed(self, folio):
        self.label(folio, self.max_seq)
