"""Claims about the bit that PG_readahead and PG_reclaim share."""
