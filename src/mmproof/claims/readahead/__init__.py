"""What readahead promises."""
