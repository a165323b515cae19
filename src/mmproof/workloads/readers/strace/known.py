"""Linux's calls on files that the reader has no rule for. Each is harmless, or leaves a gap."""

import re

HARMLESS = frozenset(
    """
    access faccessat faccessat2 cachestat chmod fchmod fchmodat fchmodat2 chown fchown fchown32
    fchownat lchown flock getdents getdents64 readdir mkdir mkdirat mknod mknodat rmdir
    readlink readlinkat statfs statfs64 fstatfs fstatfs64 utime utimes futimesat utimensat
    getxattr lgetxattr fgetxattr getxattrat setxattr lsetxattr fsetxattr setxattrat listxattr
    llistxattr flistxattr listxattrat removexattr lremovexattr fremovexattr removexattrat
    file_getattr file_setattr name_to_handle_at quotactl quotactl_fd inotify_add_watch
    fanotify_mark landlock_add_rule setns open_tree fspick getsockname getpeername getsockopt
    """.split()  # noqa: SIM905
)
"""They touch names, attributes and locks, and no page of a file."""

UNMODELLED = frozenset(
    """
    acct chroot finit_module kexec_file_load mount move_mount pivot_root process_madvise
    remap_file_pages swapon umount umount2 uselib
    """.split()  # noqa: SIM905
)
"""They read a file in the kernel, drop pages, or change what a name means."""

HARMLESS_IOCTL = re.compile(
    r"TC|TIOC|FION|FIOCLEX|FIOQSIZE|FIBMAP|FIGETBSZ|FS_IOC_(FIEMAP|(FS)?[GS]ET)|HDIO_GET|CDROM"
    r"|BLK(\w*GET|IOMIN|IOOPT|ALIGNOFF|ROTATIONAL|DISCARDZEROES)|XFS_IOC_(DIOINFO|FSGEOMETRY)"
)

RECLAIM_KNOB = re.compile(r"/proc/sys/vm/drop_caches$|/memory\.(reclaim|max|high|force_empty)$")

_NUMBERED_HARMLESS = range(451, 470)
"""From cachestat on, which Debian 12's strace has no names for."""
_ON_A_FILE = re.compile(r"\d+</(?!dev/|proc/|sys/)")


def may_change_the_cache(name: str, arguments: str) -> bool:
    """For a call that has no rule. One that is unknown counts if it is given a file."""
    if numbered := re.fullmatch(r"syscall_(0x[0-9a-f]{1,16}|[1-9]\d{0,9})", name):
        return int(numbered[1], 0) not in _NUMBERED_HARMLESS
    if " = -1 " in arguments[-100:]:
        return False
    return name in UNMODELLED or (name not in HARMLESS and bool(_ON_A_FILE.match(arguments)))
