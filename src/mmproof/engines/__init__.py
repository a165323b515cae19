"""The checkers. They know claims in general, and no policy by name."""
