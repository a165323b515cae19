"""Formats that people have at hand, but that do not hold a program's requests."""

import re

_CAPTURE = "capture the program with `mmproof run --save trace.txt -- PROGRAM`"
_STRACE = f"{_CAPTURE}, or `strace -f -y -o trace.txt PROGRAM`"
_IOLOG = "run fio with --write_iolog=FILE, and give that file"

FOREIGN = {
    r"^\s*(PID/THRD\s+)?(\w+\s+)*SYSCALL\(args\)|\)\s+= -?(0x)?[0-9a-f]+ (0|Err#\d+)\s*$": (
        f"the output of dtruss, which is not from Linux; on Linux, {_STRACE}"
    ),
    r"^\S+->\w+\(|^(\d+ +)?(__libc_start_main|SYS_\w+|fopen(64)?|malloc|strlen|setlocale)\(": (
        f"the output of ltrace, which shows calls into libraries; {_STRACE}"
    ),
}
"""These look like strace, so they are tried first."""

OTHERS = {
    r"^% time\s+seconds\s+usecs/call": (
        f"the summary of strace -c, which has no single calls; leave out -c, or {_CAPTURE}"
    ),
    r"^\s*Summary of events:": f"the summary of perf trace -s; leave out -s, or {_CAPTURE}",
    r"^\s*(rw|readwrite|ioengine|bs|filename|numjobs|iodepth) *= *\S+\s*$": (
        f"a fio job, which only describes requests; {_IOLOG}"
    ),
    r'^fio-\d|^\s*"fio version" *:|^\S+: \(g=\d+\): rw=': f"fio's report; {_IOLOG}",
    r"^(\d+ )?\S+ (add|open)$": (
        "a fio iolog whose first line, `fio version 3 iolog`, is cut off; give the whole file"
    ),
    r"^\s*\d+,\d+\s+\d+\s+\d+\s+\d+\.\d{9}\s+\d+\s+[A-Z]{1,2}\s": (
        f"the output of blkparse, which shows what the page cache has already decided; {_CAPTURE}"
    ),
    r"\sblock[:_]\w*(rq|bio)_(issue|queue|complete|insert):": (
        f"a trace of block events, which show what the page cache has already decided; {_CAPTURE}"
    ),
    r"^TIME\(s\)\s+COMM\s+TID\s+D\s+BYTES": (
        f"the table of bcc's fileslower, which has no offsets; run `ext4slower 0`, or {_CAPTURE}"
    ),
    r"^Device:?\s+(tps|r/s|rrqm/s)": f"the output of iostat, which has only totals; {_CAPTURE}",
}


def refusal(head: list[str], formats: dict[str, str]) -> tuple[int, str] | None:
    """The line that gives a format away, and what to do."""
    for pattern, advice in formats.items():
        for number, line in enumerate(head, 1):
            if re.search(pattern, line[:500]):
                return number, f"this is {advice}"
    return None
