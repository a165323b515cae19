"""Counterexamples as data: their format, replay and shrinking."""
