"""Thrashing protection: saving pages that a sequential reader is about to want."""
