"""Thrashing protection at work: its bookkeeping, and the reclaim of 2005 around it."""
