"""What slab balancing promises."""
