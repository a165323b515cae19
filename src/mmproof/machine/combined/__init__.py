"""One machine, put together from a policy of each area and a memory limit."""
