"""A real program: tracing it, measuring what Linux cached for it, and finding what would help."""
