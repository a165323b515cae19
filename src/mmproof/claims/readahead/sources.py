"""Where readahead's promises are made."""


def _patch(subject: str) -> str:
    return f'"readahead: {subject}", Fengguang Wu, 16 May 2007'


LOOK_AHEAD = _patch("add look-ahead support to __do_page_cache_readahead()")
ON_DEMAND = _patch("on-demand readahead logic")
CALLERS = _patch("convert filemap invocations")
OLD_ALGORITHM = _patch("remove the old algorithm")
TODAY = "mm/readahead.c of Linux 6.1, 6.12 and 6.18"
FILEMAP = "mm/filemap.c of Linux 6.1, 6.12 and 6.18"
REVIEW = '"Re: [PATCH 5/9] readahead: on-demand readahead logic", Fengguang Wu, 12 June 2007'
FADVISE = "posix_fadvise(2)"
