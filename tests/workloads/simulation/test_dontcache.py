"""RWF_DONTCACHE, from an strace log to the counts."""

import pytest

from mmproof.workloads.readers import open_trace
from mmproof.workloads.simulation import Settings, simulate

PAGES = 64


def twice_through(tmp_path, flags, kernel):
    size = PAGES * 4096
    lines = [
        'openat(AT_FDCWD, "/data/file", O_RDONLY) = 3',
        f"fstat(3, {{st_mode=S_IFREG|0644, st_size={size}, ...}}) = 0",
        *[f'preadv2(3, [{{iov_base="", iov_len={size}}}], 1, 0, {flags}) = {size}'] * 2,
    ]
    (tmp_path / "log").write_text("\n".join(lines) + "\n")
    return simulate(open_trace(tmp_path / "log"), Settings(kernel))


@pytest.mark.parametrize(
    ("flags", "passes"),
    [("RWF_DONTCACHE", 2), ("0x80 /* RWF_??? */", 2), ("RWF_HIPRI|0x80", 2), ("RWF_HIPRI", 1)],
)
def test_what_is_dropped_behind_is_read_again_and_was_not_wasted(tmp_path, flags, passes):
    total = twice_through(tmp_path, flags, "6.18").total
    assert (total.pages_read, total.prefetched_unused) == (passes * PAGES, 0)


def test_a_kernel_without_the_flag_reads_plainly_and_says_so(tmp_path):
    run = twice_through(tmp_path, "RWF_DONTCACHE", "6.12")
    assert run.total.pages_read == PAGES
    assert any("RWF_DONTCACHE" in note for note in run.notes)
