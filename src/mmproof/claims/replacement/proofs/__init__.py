"""Promises about runs of reclaim that are proved by induction, on one page of lists of any size."""
