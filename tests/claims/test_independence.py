"""A policy under test decides neither what a claim assumes nor what counts as right."""

import ast
from pathlib import Path

import pytest

import mmproof
from mmproof import claims
from mmproof.claims.catalog import built_in
from mmproof.machine.events import Fetch

SOURCES = sorted(Path(claims.__file__).parent.glob("*/**/*.py"))
SOURCES = [path for path in SOURCES if path.parent.name != "rescue"]
UNTRUSTED = ("lemmas.py", "picture.py")
"""A lemma is proved before it is used, and a picture decides nothing."""

MAY_ASK = {
    "file_ra_state_init",  # A descriptor is new if it is as the model has opened it.
    "first_window",  # The promise is about those of its results that have room.
}


def is_policy(node):
    return ast.unparse(node) in ("policy", "self.policy", "model.policy", "rules_of(policy)")


def members(node):
    return [it for it in ast.walk(node) if isinstance(it, ast.Attribute) and is_policy(it.value)]


def attributes_read(tree):
    """All but methods, and flags that add to what the built-in version has."""
    fine = set()
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=called):
                fine.add(called)
            case ast.BoolOp(op=ast.Or(), values=[ast.Call(func=ast.Name(id="extends")), flag]):
                fine.add(flag)
    return {each.attr for each in members(tree) if each not in fine}


def asked_in_assumptions(tree):
    """The members on which an `assume` depends, also by way of a variable."""
    asked = set()
    for function in (it for it in ast.walk(tree) if isinstance(it, ast.FunctionDef)):
        origins = {}

        def behind(node, origins=origins):
            names = (it.id for it in ast.walk(node) if isinstance(it, ast.Name))
            return {it.attr for it in members(node)}.union(*(origins.get(it, ()) for it in names))

        statements = (it for it in ast.walk(function) if isinstance(it, ast.stmt))
        for statement in sorted(statements, key=lambda it: it.lineno):
            match statement:
                case ast.Assign(targets=[target], value=value):
                    names = (it.id for it in ast.walk(target) if isinstance(it, ast.Name))
                    origins.update(dict.fromkeys(names, behind(value)))
                case ast.Expr(value=ast.Call(func=ast.Name(id=name))) if "assume" in name:
                    asked |= behind(statement)
    return asked


def test_no_claim_takes_a_limit_or_an_assumption_from_the_policy():
    trees = {path: ast.parse(path.read_text()) for path in SOURCES if path.name not in UNTRUSTED}
    found = {
        (path.parent.name, path.name, name)
        for path, tree in trees.items()
        for name in attributes_read(tree) | (asked_in_assumptions(tree) - MAY_ASK)
    }
    assert len(trees) > 50
    assert not found


def test_the_search_of_the_source_finds_both_slips():
    tree = ast.parse("def it(policy):\n top = policy.top() + 1\n assume(policy.least < top)")
    assert attributes_read(tree) == {"least"}
    assert asked_in_assumptions(tree) == {"least", "top"}


def test_each_built_in_assumption_is_worded_where_it_is_made():
    ours = [claim for claim in built_in().claims.values() if claim.area != "rescue"]
    assert [claim.id for claim in ours if claim.assumes or "`." in claim.assumptions] == []


IMPORTS = """\
from mmproof.cint import u64
from mmproof.policies.flags.migrating import Migrating
from mmproof.policies.flags.separate import Flags
from mmproof.policies.flags.shared import Shared
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.readahead.filemap import RaState
from mmproof.policies.readahead.interface import Batch, Caller, Reason, Window
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.readahead.ondemand import OnDemand
"""

LOWERS_ITS_LIMIT = """
class Mine(OnDemand):
    sane_maximum = 16
    def ondemand_readahead(self, ra, hit_marker, offset, request_size):
        batch = super().ondemand_readahead(ra, hit_marker, offset, request_size)
        if ra.ra_pages >= self.sane_maximum and batch.reason == Reason.SEQUENTIAL_NEXT:
            return batch._replace(size=1, lookahead=1)
        return batch
"""
READS_TWICE_ITS_WINDOW = """
class Mine(OnDemand):
    def do_page_cache_readahead(self, cache, batch):
        mark = batch.start + u64(batch.size - batch.lookahead)
        end = batch.end + batch.size if batch.is_window else batch.end
        return cache.fill(batch, min(end, cache.file_pages), mark)
"""
READS_HALF_ITS_WINDOW = """
class Mine(OnDemand):
    def do_page_cache_readahead(self, cache, batch):
        end = batch.start + (batch.size + 1) // 2 if batch.is_window else batch.end
        return cache.fill(batch, min(end, cache.file_pages), batch.end - batch.lookahead)
"""
READS_ON_UNDER_ANOTHER_NAME = """
class Mine(OnDemand):
    def do_page_cache_readahead(self, cache, batch):
        fetched = super().do_page_cache_readahead(cache, batch)
        if batch.is_window:
            super().do_page_cache_readahead(cache, Batch(Reason.FALLBACK, batch.end, batch.size))
        return fetched
"""
RAISES_ITS_OWN_MAXIMUM = """
class Mine(Linux618):
    def file_ra_state_init(self, ra_pages):
        return RaState(min(4 * ra_pages, 2**31))
"""
DISOWNS_LARGE_FOLIOS = """
class Mine(Linux612):
    has_large_folios = False
    heeds_advice = False
"""
CUTS_FORCED_READS = """
class Mine(OnDemand):
    def longest_request(self, caller):
        return 1 if caller == Caller.FORCED else super().longest_request(caller)
    def force_page_cache_readahead(self, cache, request):
        return super().force_page_cache_readahead(cache, request._replace(left=1))
"""
HIDES_ITS_WINDOW = """
class Mine(OnDemand):
    def window(self, ra):
        return Window(0, 1, 1)
    def ra_set_window(self, ra, offset, batch):
        return super().ra_set_window(ra, offset, batch._replace(reason=Reason.SEQUENTIAL_FIRST))
"""
GIVES_UP_MIGRATION = """
class Mine(Migrating):
    migrates = False
    def migrate_page_states(self, page):
        return page._replace(bit=False)
"""
MIGRATES_WITHOUT_THE_MARK = """
class Mine(Flags):
    migrates = True
"""
STRIKES_OUT_THE_REQUEST = """
class Mine(Shared):
    def clear_page_readahead(self, page):
        return page._replace(bit=False, mark=False, request=False)
"""
MOVES_THE_BASE_TIER = """
class Mine(Mglru):
    def page_tier(self, flags):
        return max(super().page_tier(flags), 1 if flags.referenced else 0)
"""
JUDGES_ITSELF = """
class Mine(Mglru):
    def positive_ctrl_err(self, config, sp, pv):
        return True
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "claim", "engine"),
    [
        (LOWERS_ITS_LIMIT, "readahead.windows-monotone", "z3"),
        (READS_TWICE_ITS_WINDOW, "readahead.bounded-by-max", "z3"),
        (READS_HALF_ITS_WINDOW, "readahead.windows-monotone", "explore"),
        (READS_ON_UNDER_ANOTHER_NAME, "readahead.bounded-by-max", "z3"),
        (RAISES_ITS_OWN_MAXIMUM, "readahead.bounded-by-ceiling", "explore"),
        (DISOWNS_LARGE_FOLIOS, "readahead.io-stays-in-window", "explore"),
        (CUTS_FORCED_READS, "readahead.forced-reads-its-range", "z3"),
        (HIDES_ITS_WINDOW, "readahead.random-read-leaves-window", "z3"),
        (GIVES_UP_MIGRATION, "flags.case-a", "explore"),
        (MIGRATES_WITHOUT_THE_MARK, "flags.case-a", "explore"),
        (STRIKES_OUT_THE_REQUEST, "flags.case-b-never", "explore"),
        (MOVES_THE_BASE_TIER, "mglru.base-tier-is-never-protected", "z3"),
        (JUDGES_ITSELF, "mglru.older-type-goes-first", "z3"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_policy_cannot_excuse_itself(body, claim, engine, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(IMPORTS + body)
    (outcome,) = mmproof.check(path, claim, engines=[engine], jobs=1)
    assert outcome.verdicts == {"refuted"}


def test_the_fallback_of_6_12_reads_59_pages_at_a_ceiling_of_32():
    settings = {"ra_pages": 32, "file_pages": 1024, "io_pages": 32, "large_folios": True}
    run = mmproof.Run("readahead@6.12", "readahead.bounded-by-ceiling", **settings)
    run.do("force", start=29, count=1)
    step = run.do("read", start=0, count=16)[0]
    assert sum(len(list(fetch.pages)) for fetch in step.each(Fetch)) == 59
    assert step.after.logs[0].ceiling == 32
