"""The generations, counters and shadow entries on which the multigenerational LRU acts."""
