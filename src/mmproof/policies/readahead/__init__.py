"""Readahead: which pages to fetch when a reader asks for one."""
