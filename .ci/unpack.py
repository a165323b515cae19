"""Unpack just the files that `--tree` and the tests read, from a tar archive of Linux on stdin."""

import sys
import tarfile
from pathlib import Path

from mmproof.ctree import reclaim, watched
from mmproof.files import write_bytes

WANTED = ("Makefile", "mm/shrinker.c", *watched.FILES, *reclaim.FILES)

with tarfile.open(fileobj=sys.stdin.buffer, mode="r|") as archive:
    for member in archive:
        name = member.name.partition("/")[2]
        if member.isfile() and name in WANTED:
            write_bytes(Path(sys.argv[1], name), archive.extractfile(member).read())
# The archive's padding is read too, or the commands before this one would die of a closed pipe.
sys.stdin.buffer.read()
