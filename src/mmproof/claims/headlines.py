"""The claims that a report shows first."""

HEADLINES = (
    "readahead.bounded-by-max",
    "readahead.windows-monotone",
    "rescue.no-page-pinned",
    "flags.case-a",
    "flags.case-b",
    "flags.case-c",
    "flags.case-d",
)
