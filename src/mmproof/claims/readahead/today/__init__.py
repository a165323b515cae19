"""What the readahead of Linux 6.1, 6.12 and 6.18 promises, beyond what that of 2007 did."""
