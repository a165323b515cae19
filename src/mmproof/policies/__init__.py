"""The kernel's decisions: one folder for each area, one class for each version."""
