# A stand-in for a Linux tree, written from the model of 6.12. It is read, and never built.
VERSION = 6
PATCHLEVEL = 12
SUBLEVEL = 999
$(shell touch makefile-was-run)
