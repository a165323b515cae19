"""Page flags: the readahead mark and the reclaim request, in two bits or in one."""
