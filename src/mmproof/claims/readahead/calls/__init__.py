"""Promises about whole system calls, stated on the I/O that they cause."""
