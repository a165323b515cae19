"""The multigenerational LRU: tiers, shadow entries, the feedback loop and generations."""
