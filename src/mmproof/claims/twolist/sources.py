"""Where the two-list policies' promises are made."""

EXEC = '"vmscan: make mapped executable pages the first class citizen", Wu Fengguang, 16 June 2009'
USE_ONCE = '"vmscan: evict use-once pages first", Rik van Riel, 2009'
FILE_ONLY = '"vmscan: limit VM_EXEC protection to file pages", October 2009'
VMSCAN = "mm/vmscan.c of June 2009"
