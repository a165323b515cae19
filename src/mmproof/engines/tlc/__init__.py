"""TLC, on a TLA+ module that is held equal to the Python model."""

from mmproof.engines.tlc.engine import check

__all__ = ["check"]
