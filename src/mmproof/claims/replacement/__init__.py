"""Promises that do not depend on which replacement policy is in charge."""
