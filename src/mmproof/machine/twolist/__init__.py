"""The four lists of the two-list policies, and the reclaim that scans them."""
