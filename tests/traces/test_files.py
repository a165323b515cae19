"""A file is written whole or not at all."""

import os

import pytest

from mmproof import files
from mmproof.errors import InputError


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report"
    files.write_text(path, "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="report: cannot write: No space left"):
        files.write_text(path, "new")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_writing_follows_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    files.write_text(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


def test_creating_leaves_a_taken_name_alone(tmp_path):
    path = tmp_path / "trace"
    assert [files.create_text(path, text) for text in ("first", "second")] == [True, False]
    assert path.read_text() == "first"


def test_a_complaint_is_one_line_whatever_the_name(tmp_path):
    with pytest.raises(InputError, match=r"a\\nb: cannot read: No such file"):
        files.read_text(tmp_path / "a\nb", 10)
