"""MGLRU with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.machine.mglru.lruvec import Lruvec
from mmproof.policies.mglru.v4 import Mglru


@replaces(Mglru, "must_retire", "mglru@v4")
def generations_pile_up(real, policy, config, min_seq, max_seq):
    return False


@replaces(Mglru, "lru_gen_add_page", "mglru@v4")
def faulted_page_starts_oldest(real, policy, active, min_seq, max_seq):
    return min_seq


@replaces(Lruvec, "mark_accessed", "mglru@v4")
def read_promotes(real, lists, page):
    lists.generations.label(page, lists.generations.max_seq)
