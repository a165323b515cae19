"""Where the multigenerational LRU's promises are made."""

PATCH = '"mm: multigenerational lru: protection", Yu Zhao, v4, August 2021'
CHANGELOG = f"{PATCH}: the changelog"
ACCOUNTING_FIX = '"Multi-gen LRU: fix workingset accounting", 3af0191a594d, May 2023'
