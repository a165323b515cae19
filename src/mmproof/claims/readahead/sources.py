"""Where readahead's promises are made."""

ON_DEMAND = '"readahead: on-demand readahead logic", Fengguang Wu, 16 May 2007'
LOOK_AHEAD = (
    '"readahead: add look-ahead support to __do_page_cache_readahead()", Fengguang Wu, 16 May 2007'
)
OLD_ALGORITHM = '"readahead: remove the old algorithm", Fengguang Wu, 16 May 2007'
REVIEW = "Fengguang Wu's reply to Rusty Russell's review, 12 June 2007"
CALLERS = '"readahead: convert filemap invocations", Fengguang Wu, 16 May 2007'
