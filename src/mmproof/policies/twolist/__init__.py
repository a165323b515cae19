"""Replacement by an active and an inactive list, and the protection of executable pages."""
