"""From a tree to a policy that every command can use."""

from pathlib import Path

from mmproof.claims.patch import Patch, load_source
from mmproof.ctree.folder import Folder
from mmproof.ctree.readahead import PolicyFile, definitions_of


def load_tree(folder: Folder, name: str = "tree") -> Patch:
    series = folder.nearest_series()
    file = PolicyFile(definitions_of(folder, series, ["scans.h", "fetches.h"]), series)
    return load_source(Path(f"{name}.py"), file.text(f"readahead@{name}", {}))
