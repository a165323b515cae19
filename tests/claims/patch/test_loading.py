import inspect
import json
import subprocess
import sys

import pytest

import mmproof
from mmproof.claims.catalog import built_in
from mmproof.claims.patch import load_patch
from mmproof.report.template import starting_file

NEXT = "    def get_next_ra_size(self, current, maximum):\n        return "
CLAIM = '    pass\n@claim("{}")\ndef mine({}): return True'
MISTAKES = [
    ("    def f(:", "4: syntax error"),
    ("    pass\n\0", "5: syntax error"),
    ("    pass\n1 // 0", "5: ZeroDivisionError"),
    ("    pass\nraise SystemExit(0)", "5: SystemExit"),
    ("    pass\nwhile True: pass", "5: still running"),
    ("    pass\ndel Mine", "1: no class"),
    ("    pass\nclass Other(OnDemand): pass", "5: Other is a second policy"),
    ("    def get_next_size(s): return super().get_next_size()", "4: .* mean get_next_ra_size"),
    ("    sane_maximun = 3", "4: .* mean sane_maximum"),
    ("    def get_next_ra_size(self, current): pass", r"4: .*\(self, current, maximum\)"),
    ("    get_next_ra_size = 4", "4: get_next_ra_size is a method"),
    ("    pass\ndef get_next_ra_size(self, a, b): pass", "5: .*indent it"),
    ("    pass\nPIPE_BUFFERS = 4", "5: .*keeps its own"),
    ("    fixes = ('readahead.nothing',)", "4: unknown claim"),
    (CLAIM.format("readahead.off-means-off", "policy: OnDemand"), "5: there is a claim"),
    (CLAIM.format("readahead.mine", "policy"), "5: the first parameter"),
    (CLAIM.format("readahead.mine", "policy: OnDemand, size: int"), "5: .*no range"),
]


@pytest.mark.parametrize(("body", "message"), MISTAKES)
def test_a_mistake_has_its_file_and_line(write, body, message):
    with pytest.raises(mmproof.InputError, match=f"mine.py:{message}"):
        load_patch(write(body), timeout=0.2 if "while" in body else 60)


@pytest.mark.parametrize(
    ("name", "encoding", "version"),
    [
        ("json.py", "utf-16", "json"),
        ("My fix", "utf-8-sig", "my-fix"),
        ("2007.py", "utf-8", "2007-patch"),
    ],
)
def test_any_name_and_encoding(write, tmp_path, name, encoding, version):
    body = f"{NEXT}self.helper()\n    def helper(self): return 7"
    patch = load_patch(write(body, name, encoding, "\r\n"))
    assert (patch.policy.name, patch.base.name) == (f"readahead@{version}", "readahead@2007")
    assert patch.policy().get_next_ra_size(1, 2) == 7
    assert sys.modules["json"] is json
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_each_load_keeps_the_source_that_ran(write):
    patches = [load_patch(write(f"{NEXT}{number}")) for number in (11, 22)]
    sources = [inspect.getsource(sys.modules[each.policy.__module__]) for each in patches]
    assert [source.split()[-1] for source in sources] == ["11", "22"]


@pytest.mark.parametrize("name", built_in().policies)
def test_the_example_of_a_starting_file_can_be_uncommented(tmp_path, name):
    start, _, rest = starting_file(built_in().policy(name)).partition("and edit it.\n")
    example = rest.partition("\n\n")[0]
    (tmp_path / "new.py").write_text(f"{start}\n{example.replace('    # ', '    ')}")
    patch = load_patch(tmp_path / "new.py")
    assert patch.base.name == name
    assert any(map(inspect.isfunction, vars(patch.policy).values()))


def test_importing_is_light():
    program = "import sys, mmproof; print([name for name in sys.modules if 'mmproof.' in name])"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
    assert all(getattr(mmproof, name) for name in mmproof.__all__)
