"""Unpack just the files that `--tree` reads, from a tar archive of Linux on standard input."""

import sys
import tarfile
from pathlib import Path

from mmproof.ctree import reclaim, watched
from mmproof.files import write_bytes

with tarfile.open(fileobj=sys.stdin.buffer, mode="r|") as archive:
    for member in archive:
        name = member.name.partition("/")[2]
        if member.isfile() and name in ("Makefile", *watched.FILES, *reclaim.FILES):
            write_bytes(Path(sys.argv[1], name), archive.extractfile(member).read())
# The archive's padding is read too, or the commands before this one would die of a closed pipe.
sys.stdin.buffer.read()
