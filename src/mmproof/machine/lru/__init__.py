"""The lists behind each replacement policy. They choose folios, and take back the survivors."""
