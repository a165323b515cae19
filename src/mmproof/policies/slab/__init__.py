"""Slab balancing: how many cached objects to scan for the pages that reclaim has scanned."""
