"""Memory that can run out: pages of many files, their mappings, and the lists that evict them."""
