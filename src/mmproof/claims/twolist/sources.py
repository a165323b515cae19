"""Where the two-list policies' promises are made."""

EXEC = '"vmscan: make mapped executable pages the first class citizen", Wu Fengguang, 16 June 2009'
USE_ONCE = '"vmscan: evict use-once pages first", Rik van Riel, 2009'
FILE_ONLY = '"vmscan: limit VM_EXEC protection to file pages", October 2009'
VMSCAN = "mm/vmscan.c of June 2009"
AT_ONCE = '"vmscan: activate executable pages after first usage", August 2011'
TODAY = "mm/vmscan.c of Linux 6.12"
WORKINGSET = "mm/workingset.c of Linux 6.12"
