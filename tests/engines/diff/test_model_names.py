"""`diff --json` names a model after its package and its class, so moving one can break a user."""

from mmproof.claims.catalog import built_in
from mmproof.engines.diff.comparison import subjects_of

RELEASED = {
    "flags.OnePage",
    "machine.Workload",
    "mglru.Workload",
    "readahead.AnyUse",
    "readahead.FolioStream",
    "readahead.FolioUse",
    "readahead.LoggedUse",
    "readahead.MappedFile",
    "readahead.OneStream",
    "readahead.QuietStream",
    "readahead.ThrashedStream",
    "readahead.TwoStreams",
    "replacement.Use",
    "rescue.Layouts",
    "rescue.Reclaiming",
    "slab.AnyCalls",
    "slab.OneCache",
    "twolist.AnyUse",
    "twolist.WatchedPage",
}


def test_every_released_model_keeps_its_name():
    catalog = built_in()
    names = {
        subject.name
        for version in catalog.policies.values()
        for subject in subjects_of(catalog, (version, version))
    }
    assert RELEASED - names == set()
