"""Where readahead's promises are made."""


def _patch(subject: str) -> str:
    return f'"readahead: {subject}", Fengguang Wu, 16 May 2007'


LOOK_AHEAD = _patch("add look-ahead support to __do_page_cache_readahead()")
ON_DEMAND = _patch("on-demand readahead logic")
CALLERS = _patch("convert filemap invocations")
OLD_ALGORITHM = _patch("remove the old algorithm")
REVIEW = '"Re: [PATCH 5/9] readahead: on-demand readahead logic", Fengguang Wu, 12 June 2007'
