"""Counterexamples, crashes and refusals name the lines of the C."""

from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.ctree.folder import Folder
from mmproof.ctree.lines import deciding_lines
from mmproof.ctree.load import load_tree
from mmproof.engines.z3.executor import Executor
from mmproof.engines.z3.outcomes import outcomes
from mmproof.traces.judge import attempt

FILE = "mm/readahead.c"


def place(root, text, function):
    lines = (root / FILE).read_text().splitlines()
    (number,) = (number for number, line in enumerate(lines, 1) if text in line)
    return f"{FILE}:{number} in {function}()"


def test_a_step_is_told_by_the_lines_that_decide(small):
    model = AnyUse(load_tree(Folder(small)).policy(), Settings(32, 100))
    state = model.initial()
    *lines, last = deciding_lines(lambda: model.read(state, 0, 1))
    assert f"{place(small, 'return rounded *', 'get_init_ra_size')} returns 4" in lines
    assert f"{place(small, 'ra->size = pages', 'submit_window')} sets size=4" in lines
    fetch = place(small, "page_cache_ra_order(control, control->ra", "submit_window")
    assert f"{fetch} calls page_cache_ra_order()" in lines
    assert last.startswith("file_ra_state: ")
    assert {"size=4", "async_size=3", "ra_pages=32"} <= set(last.replace(",", "").split())


def test_undefined_behaviour_names_the_line_of_the_tree(small):
    policy = load_tree(Folder(small)).policy
    where = place(small, "roundup_pow_of_two(request)", "get_init_ra_size")
    crash = attempt(policy().get_init_ra_size, 0, 32)
    assert crash.description.startswith("undefined behaviour")
    assert crash.description.endswith(f" at {where}")
    (hazard,) = outcomes(Executor([policy]), lambda: policy().get_init_ra_size(0, 32)).crashes
    assert hazard.description.startswith(f"{where}: possibly undefined behaviour")


def test_a_replay_shows_them(command, small, diff_file, tmp_path):
    tree = "--tree", small, "--patch", diff_file(FILE, "pages - request : pages / 2", "0 : 0")
    claim = "readahead.stream-keeps-pipeline-above-one"
    assert command("check", *tree, claim, "--engine", "explore", "--save", "out")[0] == 1
    (trace,) = (tmp_path / "out").iterdir()
    assert "in submit_window() sets size=" in command("replay", *tree, trace)[2]
