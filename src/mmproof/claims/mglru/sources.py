"""Where the multigenerational LRU's promises are made."""

PATCH = '"mm: multigenerational lru: protection", Yu Zhao, v4, August 2021'
CHANGELOG = f"{PATCH}: the changelog"
ACCOUNTING_FIX = '"Multi-gen LRU: fix workingset accounting", 3af0191a594d, May 2023'
VMSCAN = "mm/vmscan.c of Linux 6.12"
WORKINGSET = "mm/workingset.c of Linux 6.12"
