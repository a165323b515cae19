"""What patches add: new fields, other folios, and questions that the machine cannot answer."""

import json
from pathlib import Path

import pytest

from mmproof.ctree.folder import Folder
from mmproof.ctree.load import load_tree
from mmproof.ctree.tokens import Refusal
from mmproof.errors import InputError
from mmproof.machine.pageset import no_pages, span
from mmproof.machine.symbolic.cache import CacheState, RangeCache
from mmproof.policies.readahead.interface import Caller, Device

READAHEAD, FILEMAP = "mm/readahead.c", "mm/filemap.c"
ON_FAULT = "\tif (advice & VM_HUGEPAGE) {"
ON_MARK = "\tfolio_clear_readahead(hit);"
RAMP, WITHIN = "\tif (last > most / 2)", "readahead.ramp-up-within-max"
SOLVING = (WITHIN, "--engine", "z3", "--jobs", 1, "--timeout", 600)
PIPELINE = "readahead.stream-keeps-pipeline-above-one"


@pytest.fixture
def faulting(edited):
    """The small tree with a statement at the start of a fault that misses."""
    return lambda statement: edited(FILEMAP, ON_FAULT, f"{statement}\n{ON_FAULT}")


def cache_of(cached=(0, 0), marks=(0, 0)):
    return RangeCache(1000, CacheState(span(*cached), span(*marks), False, no_pages()), Device(8))


def line_of(folder, name, text):
    source = folder.read(name)
    return f"{name}:{source[: source.index(text)].count(chr(10)) + 1}"


def with_counter(edited, statement):
    header = edited("include/linux/fs.h", "loff_t prev_pos;", "loff_t prev_pos;\nu8 marks;")
    code = edited(READAHEAD, ON_MARK, f"{ON_MARK}\n{statement}")
    return Folder(code.root, header.changed | code.changed)


def test_a_new_field_is_kept_from_call_to_call_at_its_own_width(edited):
    tree = load_tree(with_counter(edited, "state->marks += 100;"))
    policy, seen = tree.policy(), []
    ra = policy.file_ra_state_init(8)
    for _ in range(3):
        ra = policy.page_cache_async_readahead(cache_of((0, 4), (1, 2)), ra, 1, 1)
        seen.append(ra.c_marks)
    assert seen == [100, 200, 44]
    assert not tree.changes


def test_a_fault_that_only_a_new_field_brings_out_is_found(edited, small, command):
    for name, text in with_counter(edited, "if (++state->marks == 2) return;").changed.items():
        (small / name).write_text(text)
    status, _, said = command(
        "check", "--tree", small, PIPELINE, "--engine", "explore", "--jobs", 1
    )
    assert status == 1
    assert "marks=2" in said


def test_another_folio_can_be_looked_up_tested_and_unmarked(edited):
    statement = """struct folio *next = xa_load(&control->mapping->i_pages, page + 2);
        if (!next || xa_is_value(next) || !folio_test_readahead(next)) return;
        folio_clear_readahead(next);
        BUG_ON(folio_test_readahead(next) || !folio_test_readahead(hit) || next->index != page + 2);
        return;"""
    policy = load_tree(edited(READAHEAD, ON_MARK, statement)).policy()
    for cached, marks, left in [(9, 9, [0, 1, 2, 4]), (9, 3, [0, 1, 2]), (3, 3, [0, 1, 2])]:
        cache = cache_of((0, cached), (0, marks))
        policy.page_cache_async_readahead(cache, policy.file_ra_state_init(8), 1, 1)
        assert [page for page in range(5) if cache.marked(page)] == left


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "name"),
    [
        ("fatal_signal_pending(current)", "fatal_signal_pending(current)"),
        ("unlikely(!!is_slow(opened->f_inode))", "is_slow(opened->f_inode)"),
        ("test_bit(2, &opened->f_mapping->flags) == 1", "test_bit(2, &opened->f_mapping->flags)"),
        ("advice & 0x100", "vm_flags & 0x100"),
        ("fault->flags & 32", "flags & 0x20"),
        ("(opened->f_mode & (FMODE_RANDOM | FMODE_RANDOM << 1))", "f_mode & 0x8"),
    ],
)
def test_a_free_boolean_is_named_and_decides(faulting, test, name):
    folder = faulting(f"if ({test}) return;")
    assert {it: str(at) for it, at in load_tree(folder).free.items()} == {
        name: line_of(folder, FILEMAP, test)
    }
    for true, pages in (((), 8), ((name,), 1)):
        policy, cache = load_tree(folder, true=true).policy(), cache_of()
        policy.filemap_fault(cache, policy.file_ra_state_init(8), 50, Caller.NORMAL_FAULT)
        assert sum(map(cache.present, range(100))) == pages


def test_a_flag_is_followed_into_a_helper_and_named_by_its_macro(edited):
    head = "static void do_sync_mmap_readahead("
    helper = "#define VM_SHARED 64\nstatic bool shares(u64 flags) { return flags & VM_SHARED; }\n"
    folder = edited(FILEMAP, head, helper + head)
    text = folder.changed[FILEMAP].replace(ON_FAULT, f"if (shares(advice)) return;\n{ON_FAULT}")
    assert list(load_tree(Folder(folder.root, {FILEMAP: text})).free) == ["VM_SHARED"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("if (advice == VM_EXEC) return;", "only some bits of vm_area_struct.vm_flags"),
        ("if (advice & page) return;", "only some bits of vm_area_struct.vm_flags"),
        ("state->start = advice;", "only some bits of vm_area_struct.vm_flags"),
        ("if (advice >> 4 & 1) return;", "a shift of vm_area_struct.vm_flags"),
        ("if (advice & 0xf0) return;", "limit of 3 free Booleans"),
        ("if (state->prev_pos & 511) return;", "only the page of file_ra_state.prev_pos"),
        ("page = (state->prev_pos - 1) >> 12;", "only some bits of file_ra_state.prev_pos"),
        ("if (is_fine(state)) return;", "is_fine is not known, and may change its argument"),
        ("if (is_fine(&opened->f_ra)) return;", "is_fine is not known, and may change"),
        ("if (is_fine(&state->size)) return;", "is_fine is not known, and may change"),
        ("if (is_fine((void *)control.ra)) return;", "is_fine is not known, and may change"),
        ("page += how_many(opened);", "the function how_many is not known"),
        ("page += opened->f_mapping->host->unused;", "inode.unused is not modelled"),
        ("opened->f_mode = 0;", "a write to file.f_mode is not modelled"),
    ],
)
def test_what_no_boolean_covers_is_refused(faulting, statement, cause):
    folder = faulting(statement)
    with pytest.raises(Refusal, match=cause) as caught:
        load_tree(folder)
    assert str(caught.value.place) == line_of(folder, FILEMAP, statement)


def test_a_position_that_the_model_cannot_keep_raises(faulting):
    policy = load_tree(faulting("state->prev_pos = -8192;")).policy()
    with pytest.raises(ValueError, match="prev_pos"):
        policy.filemap_fault(cache_of(), policy.file_ra_state_init(8), 50, Caller.NORMAL_FAULT)


def test_a_function_named_like_an_entry_point_is_refused(edited):
    head = "static unsigned long ceiling("
    with pytest.raises(Refusal, match=r"mm/readahead.c:\d+: mmproof uses the name next_size"):
        load_tree(edited(READAHEAD, head, f"long next_size(long most) {{ return 1; }}\n{head}"))


@pytest.mark.slow
def test_a_claim_must_hold_for_either_value(command, small, diff_file):
    def checked(test):
        patch = diff_file(READAHEAD, RAMP, f"\tif ({test})")
        options = ("--tree", small, "--patch", patch)
        status, printed, _ = command("check", *options, *SOLVING, "--json")
        document = json.loads(printed)
        assert list(document["tree"]["free"]) == ["is_busy()"]
        return options, status, json.dumps(document["results"])

    _, status, results = checked("last > most / 2 || is_busy()")
    assert status == 0
    assert "for either value of is_busy(), unchanged through a run" in results
    assert '"proved"' not in results

    options, status, results = checked("last > most / 2 && !is_busy()")
    assert status == 1
    assert "with is_busy() true" in results
    assert "Refuted with --true 'is_busy()'" in command("check", *options, *SOLVING)[2]
    [trace] = Path("mmproof-traces").iterdir()
    assert command("replay", *options, "--true", "is_busy()", trace)[0] == 0
    assert command("replay", *options, trace)[0] == 1
    with pytest.raises(InputError, match=r"no such free Boolean; the tree has is_busy\(\)"):
        command("replay", *options, "--true", "busy", trace)
