"""The promises of thrashing protection."""
