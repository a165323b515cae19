"""The results of a check as one self-contained page."""

from mmproof.report.html.page import page

__all__ = ["page"]
