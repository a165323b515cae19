import subprocess
import sys

import pytest

from mmproof.ctree import digests
from mmproof.ctree.folder import Folder
from mmproof.ctree.load import load_tree
from mmproof.ctree.readahead import definitions_of
from mmproof.ctree.watched import FETCHES, SCANS, Part, Watched, changed_loops
from mmproof.errors import InputError

FILEMAP, READAHEAD = "mm/filemap.c", "mm/readahead.c"


def changes(folder):
    return {each.name.name: each for each in Watched(folder, ()).changes()}


def loops(folder):
    return changed_loops(definitions_of(folder, "6.12", ["scans.h", "fetches.h"]))


def test_comments_and_layout_do_not_count(edited):
    folder = edited(
        FILEMAP, "\tgather(control, left);", "/* one\n two */ gather (control,\nleft) ;"
    )
    assert (changes(folder), loops(folder), load_tree(folder).outside) == ({}, set(), ())


@pytest.mark.parametrize(
    ("file", "old", "new", "name", "parts"),
    [
        (FILEMAP, "copy_out(control)", "0", "filemap_read", Part.READS),
        (FILEMAP, "(control, left);\n}", "(control, 1);\n}", "gather", Part.READS),
        (FILEMAP, "BATCH_PAGES 15", "BATCH_PAGES 1", "BATCH_PAGES", Part.READS),
        (FILEMAP, "\tgather(control, left);", "#ifdef X\ngather(control, left);\n#endif",
         "filemap_read", Part.READS),
        (FILEMAP, "#define BATCH_PAGES 15", "#define copy_out(x) 0\n#define BATCH_PAGES 15",
         "copy_out", Part.READS),
        (FILEMAP, "if (found)", "if (!found)", "filemap_fault", Part.FAULTS),
        (FILEMAP, "fault, 16", "fault, 8", "filemap_map_pages", Part.FAULT_AROUND),
        ("mm/fadvise.c", "<<", ">>", "generic_fadvise", Part.ADVICE),
        (READAHEAD, "start_io", "drop_io", "read_pages", Part.READS | Part.FAULTS | Part.ADVICE),
        ("include/linux/minmax.h", ": (right)", ": 0", "pick",
         Part.READS | Part.FAULTS | Part.ADVICE),
    ],
)  # fmt: skip
def test_a_change_is_named_with_its_place(edited, file, old, new, name, parts):
    folder = edited(file, old, new)
    [change] = changes(folder).values()
    assert (change.name, change.parts) == ((file, name), parts)
    assert name in folder.read(file).splitlines()[change.place.line - 1]
    assert loops(folder) == set()


def test_what_is_gone_has_changed(small):
    change = changes(Folder(small, {"mm/fadvise.c": None}))["generic_fadvise"]
    assert str(change) == "generic_fadvise (gone from mm/fadvise.c)"


def test_a_primitive_that_the_tree_redefines_has_changed(edited):
    macro = "#define roundup_pow_of_two(x) (x)\n"
    found = changes(edited(READAHEAD, "static void read_pages", f"{macro}static void read_pages"))
    assert Part.SIZES in found["roundup_pow_of_two"].parts


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        (FILEMAP, "page + most;", "page + most - 1;", {SCANS[0]}),
        (FILEMAP, "most > 1", "most > 0", {SCANS[1]}),
        (READAHEAD, "if (is_marked)", "if (!is_marked)", set(FETCHES)),
        (READAHEAD, "min(count, most)", "count", {"force_page_cache_ra"}),
        (READAHEAD, "? 4 : 2", "? 8 : 2", set()),
    ],
)
def test_a_loop_changes_with_its_callees(edited, file, old, new, expected):
    assert loops(edited(file, old, new)) == expected


def test_a_changed_loop_is_never_left_to_the_model(edited):
    folder = edited(FILEMAP, "page + most;", "page + most + unknown_slack();")
    with pytest.raises(InputError, match=r"^mm/filemap\.c:\d+: .*page_cache_next_miss"):
        load_tree(folder)


@pytest.mark.slow
def test_what_a_patch_touches_beyond_all_that_is_said(small, edited):
    assert load_tree(edited(READAHEAD, "? 4 : 2", "? 8 : 2")).outside == ()
    [said] = load_tree(edited(READAHEAD, "size += 1", "size += 2")).outside
    assert said.startswith("widen_window (mm/readahead.c:")
    assert load_tree(edited("include/linux/fs.h", "int f_mode", "long f_mode")).outside == ()
    both = edited(FILEMAP, "#define MISS_LIMIT 100", "#include <x.h>\n#define MISS_LIMIT 50")
    assert load_tree(both).outside == ("mm/filemap.c, between its definitions",)
    files = {"fs/new.c": "int x;\n", FILEMAP: f"#include <x.h>\n{(small / FILEMAP).read_text()}"}
    assert load_tree(Folder(small, files)).outside == (
        "fs/new.c",
        "mm/filemap.c, between its definitions",
    )


def test_the_command_makes_a_tree_known(small, tmp_path, monkeypatch):
    monkeypatch.delenv(digests.OWN)
    assert "filemap_read" in changes(Folder(small))
    own = tmp_path / "own.json"
    subprocess.run([sys.executable, "-m", "mmproof.ctree.watched", small, own], check=True)
    monkeypatch.setenv(digests.OWN, str(own))
    assert changes(Folder(small)) == {}
    assert digests.Known("6.12").releases[-1] == "6.12.999"


def test_a_bad_file_of_digests_is_refused(small, tmp_path, monkeypatch):
    (tmp_path / "bad.json").write_text('{"6.12": [1]}')
    monkeypatch.setenv(digests.OWN, str(tmp_path / "bad.json"))
    with pytest.raises(InputError, match=r"bad\.json: not a file of digests"):
        load_tree(Folder(small))


@pytest.mark.slow
def test_a_real_tree_is_known(real):
    """If not, review the changes, and run `python -m mmproof.ctree.watched` on the tree."""
    assert load_tree(real).changes == ()
    assert Watched(real, ()).is_a_release()
