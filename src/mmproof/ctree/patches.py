"""Applying diffs and mails to a scratch copy of the files that they touch."""

import os
import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from mmproof import files
from mmproof.ctree.folder import MAX_FILE_BYTES, Folder
from mmproof.errors import InputError

MAX_PATCH_BYTES = 2**24

_TIMEOUT = 60
_SOURCE = re.compile(r"^(?:rename|copy) from (.+)", re.MULTILINE)


def patched(folder: Folder, path: Path) -> Folder:
    """The file may hold a series, as `git format-patch --stdout` writes it."""
    text = files.read_text(path, MAX_PATCH_BYTES, or_latin_1=True).removesuffix("\n") + "\n"
    with tempfile.TemporaryDirectory(prefix="mmproof-") as name:
        scratch = Path(name)
        listed = _git_apply(path, text, scratch, "--numstat", "-z").split("\0")[:-1]
        names = {line.split("\t", 2)[-1] for line in listed} | set(_SOURCE.findall(text))
        for each in sorted(names):
            if each.startswith("/") or ".." in PurePosixPath(each).parts:
                raise InputError(f"{path}: it touches {each}, which is outside the tree")
            if (before := folder.read(each)) is not None:
                files.write_text(scratch / each, before)
        _git_apply(path, text, scratch)
        after = {each: _result(path, scratch, each) for each in sorted(names)}
    return replace(folder, changed=folder.changed | after)


def _result(patch: Path, scratch: Path, name: str) -> str | None:
    path = scratch / name
    if path.is_symlink():
        raise InputError(f"{patch}: it makes {name} a symbolic link, which is not supported")
    if not path.is_file():
        return None
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{patch}: it takes {name} past the limit of {MAX_FILE_BYTES:,} bytes")
    return files.read_text(path, MAX_FILE_BYTES, or_latin_1=True)


def _git_apply(patch: Path, text: str, scratch: Path, *options: str) -> str:
    # Inside a repository, git would skip paths without a word, and heed its filters.
    isolated = dict.fromkeys(("GIT_DIR", "GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM"), os.devnull)
    try:
        done = subprocess.run(
            ["git", "apply", "--unidiff-zero", "--whitespace=nowarn", *options],
            input=text.encode(),
            capture_output=True,
            cwd=scratch,
            env={"PATH": os.environ.get("PATH", os.defpath), "LC_ALL": "C", **isolated},
            timeout=_TIMEOUT,
            check=False,
        )
    except FileNotFoundError:
        raise InputError("--patch needs git, which is not installed") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"{patch}: git has not applied it after {_TIMEOUT} s") from None
    if done.returncode:
        said = re.search(r"^(?:error|fatal): (.*)", done.stderr.decode(errors="replace"), re.M)
        cause = said[1][:200] if said else f"git ends with status {done.returncode}"
        if cause.startswith(("No valid patches", "unrecognized input")):
            raise InputError(f"{patch}: it holds no unified diff")
        raise InputError(f"{patch}: does not apply: {cause.removeprefix('patch failed: ')}")
    return os.fsdecode(done.stdout)
