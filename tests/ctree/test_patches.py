import subprocess

import pytest

from mmproof.ctree.folder import MAX_FILE_BYTES, Folder
from mmproof.ctree.load import open_tree
from mmproof.ctree.patches import patched
from mmproof.errors import InputError

FILE = "mm/readahead.c"
EDIT = (FILE, "? 4 : 2", "? 8 : 2")
MAIL = """\
From 0000000000000000000000000000000000000000 Mon Sep 17 00:00:00 2001
Subject: [PATCH {0}/2] Count to {1}

Na\xefve, but it works.
---
 notes | 2 +-

diff --git a/notes b/notes
--- a/notes
+++ b/notes
@@ -1 +1 @@
-{0}
+{1}
--\x20
2.39.5

"""


def contents(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


@pytest.mark.parametrize("context", [0, 3])
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_a_diff_applies_however_it_was_saved(small, edited, diff_file, context, encoding, newline):
    path = diff_file(*EDIT, context)
    path.write_text(path.read_text().rstrip("\n"), encoding, newline=newline)
    assert patched(Folder(small), path) == edited(*EDIT)


def test_a_series_in_one_file_applies_in_order(small, tmp_path):
    (small / "notes").write_text("1\n")
    (tmp_path / "series").write_text(MAIL.format(1, 2) + MAIL.format(2, 3), "latin-1")
    assert patched(Folder(small), tmp_path / "series").changed == {"notes": "3\n"}


def test_a_patch_builds_on_the_one_before(small, tmp_path):
    (small / "notes").write_text("1\n")
    for number in (1, 2):
        (tmp_path / str(number)).write_text(MAIL.format(number, number + 1))
    assert open_tree(small, [tmp_path / "1", tmp_path / "2"]).folder.changed == {"notes": "3\n"}
    with pytest.raises(InputError, match=r"2: does not apply: notes:1$"):
        open_tree(small, [tmp_path / "2", tmp_path / "1"])


def test_files_are_made_and_renamed(small, tmp_path):
    (tmp_path / "p").write_text(
        "diff --git a/mm/fadvise.c b/mm/advice.c\nsimilarity index 100%\n"
        "rename from mm/fadvise.c\nrename to mm/advice.c\n"
        "diff --git a/a b.h b/a b.h\nnew file mode 100644\n"
        "--- /dev/null\n+++ b/a b.h\n@@ -0,0 +1 @@\n+int x;\n"
    )
    assert patched(Folder(small), tmp_path / "p").changed == {
        "a b.h": "int x;\n",
        "mm/advice.c": (small / "mm/fadvise.c").read_text(),
        "mm/fadvise.c": None,
    }


def test_nothing_in_the_tree_is_written_or_run(small, diff_file, monkeypatch):
    path, before = diff_file(*EDIT), contents(small)
    monkeypatch.chdir(small)
    open_tree(small, [path])
    assert contents(small) == before


def test_no_repository_or_configuration_takes_part(small, edited, diff_file, tmp_path, monkeypatch):
    repository = tmp_path / "repository"
    subprocess.run(["git", "init", "--quiet", repository], check=True)
    (tmp_path / ".gitconfig").write_text("[not a configuration")
    monkeypatch.setattr("tempfile.tempdir", str(repository))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("GIT_DIR", str(repository / ".git"))
    path = diff_file(*EDIT)
    path.write_text(f"diff --git a/{FILE} b/{FILE}\n{path.read_text()}")
    assert patched(Folder(small), path) == edited(*EDIT)


NEW = "diff --git a/{0} b/{0}\nnew file mode {1}\n--- /dev/null\n+++ b/{0}\n@@ -0,0 +1 @@\n+x\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no unified diff"),
        ("Dear all,\n", "holds no unified diff"),
        ("--- a/mm/none.c\n+++ b/mm/none.c\n@@ -1 +1 @@\n-a\n+b\n", "mm/none.c: No such file"),
        ("--- a/Makefile\n+++ b/Makefile\n@@ -1,5 +1,5 @@\n-a\n", "corrupt patch at line 5"),
        (NEW.format("../beside", 100644), "outside the tree"),
        (NEW.format("link", 120000), "symbolic link"),
    ],
)
def test_a_bad_patch_gets_one_line(small, tmp_path, text, cause):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=rf"^[^\n]*bad: [^\n]*{cause}[^\n]*$"):
        open_tree(small, [tmp_path / "bad"])


def test_git_is_asked_for(small, diff_file, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="--patch needs git"):
        patched(Folder(small), diff_file(*EDIT))


@pytest.mark.parametrize(
    ("gone", "cause"), [("Makefile", "no Makefile that gives its version"), (FILE, f"no {FILE}")]
)
def test_a_folder_that_is_no_tree(small, gone, cause):
    (small / gone).unlink()
    with pytest.raises(InputError, match=f"not a Linux tree: it has {cause}"):
        open_tree(small)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("/* The", " " * MAX_FILE_BYTES + "/* The", "larger than the limit"),
        ("? 4 : 2", f"? {'(' * 5000}4{')' * 5000} : 2", r"\d: brackets are nested past the limit"),
        ("size += 1;", f"size++; {'{' * 5000}{'}' * 5000}", r"\d: brackets are nested past"),
        ("/* The", "#if 1\n" * 5000 + "/* The", r"\d: conditions are nested past the limit"),
    ],
    ids=["huge", "brackets", "blocks", "conditions"],
)
def test_a_file_past_a_limit(small, edited, old, new, cause):
    (small / FILE).write_text(edited(FILE, old, new).changed[FILE])
    with pytest.raises(InputError, match=rf"readahead\.c:.*{cause}"):
        open_tree(small)


def test_a_file_in_latin_1_reads_and_takes_a_patch(small, diff_file):
    path = diff_file(*EDIT)
    (small / FILE).write_bytes(b"/* \xa9 na\xefve */\n" + (small / FILE).read_bytes())
    tree = open_tree(small, [path])
    assert tree.folder.read(FILE).startswith("/* \xa9 na\xefve */\n")
    assert tree.changes == tree.outside == ()
