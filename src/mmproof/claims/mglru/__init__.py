"""What the multigenerational LRU promises."""
