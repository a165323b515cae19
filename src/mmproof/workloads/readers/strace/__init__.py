"""strace output: lines become calls, which act on descriptors and files and become operations."""
