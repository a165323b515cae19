"""The slips of a hurried author. None may earn a verdict that the file does not deserve."""

from textwrap import dedent

import pytest

import mmproof
from mmproof.claims.catalog import built_in
from mmproof.claims.patch import load_patch
from mmproof.claims.readahead.models import AnyUse
from mmproof.policies.flags.migrating import Migrating
from mmproof.policies.readahead import ondemand
from mmproof.report.template import starting_file
from mmproof.traces.judge import Judgement, judgement_of
from mmproof.traces.trace import Trace

ENGINES = ("z3", "hypothesis", "explore")
COUNTER = """
from typing import Annotated, NamedTuple
from mmproof import U32, U64, Range, always, assume, claim, eventually, lemma
from mmproof.claims.model import Model, Outcome, action
from mmproof.policies.readahead.ondemand import OnDemand
class Settings(NamedTuple):
    fast: bool
class State(NamedTuple):
    count: Annotated[int, Range(0, 9)]
class Counter(Model):
    settings_type = Settings
    def initial(self): return State(0)
    @action
    def tick(self, state): return Outcome(State(self.policy.after(state.count)))
class Mine(OnDemand):
    def after(self, count): return min(count + 1, 9)
"""
FUNCTION = '@claim("readahead.mine")  # here\ndef mine(policy: OnDemand, size: {}): {}'
STEP = '@always("readahead.mine", Counter)  # here\ndef mine(policy: OnDemand, step): {}'
LIVENESS = STEP.replace("always", "eventually")


class File:
    def __init__(self, folder):
        self.path = folder / "mine.py"

    def __call__(self, *parts):
        self.source = "\n".join(map(dedent, parts)) + "\n"
        self.path.write_text(self.source)
        return self.path

    @property
    def here(self):
        return f"mine.py:{self.source[: self.source.index('# here')].count(chr(10)) + 1}: "

    def verdict(self, engine, claim="readahead.mine"):
        (outcome,) = mmproof.check(self.path, claim, engines=[engine], jobs=1)
        return outcome.results[0].finding.verdict

    def refusal(self, engine="z3"):
        with pytest.raises(mmproof.InputError, match=self.here) as caught:
            self.verdict(engine)
        return str(caught.value)


@pytest.fixture
def file(tmp_path):
    return File(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["z3", "hypothesis"])
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("size < 0", "None"),
        ("return (size < 0,)", "tuple"),
        ("return (size + n < 0 for n in range(3))", "generator"),
        ("return [size < 0]", "list"),
        ("return size + 1", "int"),
        ("return size == 0 or size", "int"),
        ("return policy.after", "method"),
    ],
)
def test_a_function_claim_returns_a_boolean(file, engine, body, said):
    file(COUNTER, FUNCTION.format("U32", body))
    assert said in file.refusal(engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_step_claim_returns_a_boolean_however_late(file, engine):
    file(COUNTER, STEP.format("return step.after.count < 8 or (False,)"))
    assert "tuple" in file.refusal(engine)


def test_no_boolean_is_fine_where_it_cannot_be_reached(file):
    file(COUNTER, FUNCTION.format("U32", "return True if size * 2 != 7 else None"))
    assert file.verdict("z3") == "proved"


def test_replay_wants_a_boolean_too(file):
    patch = load_patch(file(COUNTER, FUNCTION.format("U32", "return (False,)")))
    with pytest.raises(mmproof.InputError, match=file.here):
        mmproof.replay(Trace(*patch.claims, patch.policy, arguments=(1,)))


def test_a_lemma_returns_a_boolean(file):
    lemma = "@lemma(Counter)  # here\ndef low(policy: OnDemand, settings, state): state.count < 10"
    file(COUNTER, lemma, STEP.format("return True"))
    assert "low returns None" in file.refusal()


def test_a_policy_may_answer_a_built_in_claim_with_a_number():
    claim = built_in().claim("readahead.off-means-off")
    assert judgement_of(claim.function, 4) is Judgement.HOLDS
    assert judgement_of(claim.function, 0) is Judgement.BROKEN


@pytest.mark.parametrize("body", ["pass", "return False", "return 'page'", "return ([1],)"])
def test_a_liveness_claim_returns_its_waiters(file, body):
    file(COUNTER, LIVENESS.format(body))
    assert "a collection of waiters" in file.refusal("explore")


@pytest.mark.parametrize("body", ["return (1,)", "return (page for page in (1,))"])
def test_any_collection_of_waiters_will_do(file, body):
    file(COUNTER, LIVENESS.format(body))
    assert file.verdict("explore") == "refuted"


@pytest.mark.parametrize(
    ("annotation", "promise", "verdict"),
    [("Range(0, 2**40)", "size < 2**32", "refuted"), ("Range(1, 64)", "size > 0", "proved")],
)
def test_the_outermost_range_wins(file, annotation, promise, verdict):
    file(COUNTER, FUNCTION.format(f"Annotated[U32, {annotation}]", f"return {promise}"))
    assert file.verdict("z3") == verdict


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["z3", "hypothesis"])
@pytest.mark.parametrize("note", ["Range(64, 1)", "Range(0, 1e12)", "range(2**40)", "(0, 2**40)"])
def test_a_range_that_is_none_is_refused(file, engine, note):
    file(COUNTER, FUNCTION.format(f"Annotated[U32, {note}]", "return size < 2**32"))
    assert "mine has " in file.refusal(engine)


def test_an_empty_range_in_a_state_is_refused(file):
    model = COUNTER.replace("Range(0, 9)", "Range(9, 0)")
    model = model.replace("class State(NamedTuple):", "class State(NamedTuple):  # here")
    file(model, STEP.format("return True"))
    assert "State has Range(9, 0), which is empty" in file.refusal()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (FUNCTION.format("U32", "yield False"), "yields"),
        (FUNCTION.format("U32", "return False").replace("def", "async def"), "is async"),
        (STEP.replace("step)", "step, page: U64 = 0)").format("return page == 0"), "its default"),
        (FUNCTION.replace("size", "*sizes").format("U32", "return sum(sizes) < 2**32"), "no *"),
        (FUNCTION.format("Annotated[tuple[U32], Range(0, 1)]", "return size != (1,)"), "each of"),
        ("@claim  # here\ndef mine(policy: OnDemand): return False", "needs its arguments"),
    ],
)
def test_a_claim_that_would_not_be_run_as_it_reads_is_refused(file, text, said):
    file(COUNTER, text)
    assert said in file.refusal()


def test_a_claim_cannot_be_both_broken_and_fixed(file):
    body = "    breaks = fixes = ('readahead.off-means-off',)"
    file(COUNTER.replace("(OnDemand):", f"(OnDemand):  # here\n{body}"))
    assert "both breaks and fixes" in file.refusal()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_policy_cannot_assume_its_bad_cases_away(file, engine):
    pruning = COUNTER.replace("return min(count + 1, 9)", "return assume(count < 1) or count + 1")
    file(pruning, STEP.format("return step.after.count < 2"))
    assert file.verdict(engine) == ("unknown" if engine == "z3" else "refuted")


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        "return all((size < n,) for n in range(3))",
        "return all((size < n + m for n in range(3)) for m in range(3))",
        "return (size < n for n in range(3)) and size >= 0",
        "assert (size < 0, 'never'); return True",
    ],
)
def test_what_is_always_true_by_a_slip_proves_nothing(file, body, recwarn):
    file(COUNTER, FUNCTION.format("U32", body))
    assert file.verdict("z3") == "unknown"


def test_a_policy_cannot_hide_what_it_has_read(file):
    hiding = "    def readpage(self, cache, page):\n        cache.events.clear()"
    file(COUNTER + hiding)
    (outcome,) = mmproof.check(file.path, "readahead.bounded-by-max", engines=["z3"], jobs=1)
    assert "a policy uses `events`" in outcome.results[0].finding.bounds


def test_a_state_that_leaves_its_range_proves_nothing(file):
    escaping = COUNTER.replace("min(count + 1, 9)", "count + 1")
    file(escaping, STEP.format("return step.before.count <= 9"))
    assert file.verdict("z3") == "unknown"


@pytest.mark.parametrize(
    "assignment",
    [
        "OnDemand.get_next_ra_size = Mine.after",
        "OnDemand.readpage = Mine.after",
        "setattr(OnDemand, 'get_next_ra_size', Mine.after)",
        "del OnDemand.ondemand_readahead",
        "ondemand.u64 = abs",
    ],
)
def test_a_file_cannot_change_what_is_built_in(file, assignment):
    before = dict(vars(ondemand)), dict(vars(ondemand.OnDemand))
    file(COUNTER, "from mmproof.policies.readahead import ondemand", f"{assignment}  # here")
    assert "itself; override it" in file.refusal()
    assert (dict(vars(ondemand)), dict(vars(ondemand.OnDemand))) == before


TODAY = """
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_12 import Linux612
"""
EXPECTED = "    def is_expected(self, ra, index): return False  # here"
ON_MISS = "    def on_miss(self, tree, ra, index, request_size, maximum): return {}"
ON_MARK = "    def on_mark(self, tree, ra, hit, index, request_size, maximum): return None"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"class Mine(Linux612):\n{EXPECTED}", "readahead@6.12 never calls is_expected"),
        (
            f"class Mine(Linux61):\n{EXPECTED}\n{ON_MISS.format(None)}\n{ON_MARK}",
            "with this file's other overrides",
        ),
        (f"class Fix:\n{EXPECTED}\nclass Mine(Linux61): pass", "the policy does not extend"),
        (f"class Mine(Linux61):\n{ON_MARK[:-12]}\n    {EXPECTED}", "as it is inside on_mark"),
        (
            f"{COUNTER}for n in (1, 2):\n    @claim(f'readahead.c{{n}}')\n"
            "    def mine(policy: OnDemand): return n > 1  # here",
            "only the last is checked",
        ),
        (f"class Late:\n{EXPECTED}\nclass Mine(Linux61, Late): pass", "Linux61 comes before it"),
        (f"class Mine(Linux61):\n{EXPECTED}\n{EXPECTED[:-8]}", "line 6 defines it again"),
        (COUNTER.replace("    @action\n", "").replace("count)))", "count)))  # here"), "@action"),
    ],
)
def test_what_has_no_effect_loads_with_a_warning(file, capsys, text, said):
    load_patch(file(TODAY.rstrip(), text))
    (warning,) = capsys.readouterr().err.splitlines()
    assert file.here in warning
    assert said in warning


@pytest.mark.parametrize(
    "text",
    [
        f"class Mine(Linux61):\n{EXPECTED}",
        f"class Early:\n{EXPECTED}\nclass Mine(Early, Linux61): pass",
        f"class Mine(Linux612):\n{EXPECTED}\n{ON_MISS.format('self.is_expected(ra, 0)')}",
        f"class Mine(Linux612):\n{EXPECTED}\n{ON_MISS.format('Linux61.on_miss(self)')}",
        f"class Mine(Linux61):\n{EXPECTED}\n{ON_MISS.format('super().on_miss()')}\n{ON_MARK}",
        f"def f(p): return p.is_expected()\nclass Mine(Linux612):\n{EXPECTED}\n"
        + ON_MISS.format("f(self)"),
    ],
)
def test_an_override_that_is_reached_gets_no_warning(file, capsys, text):
    load_patch(file(TODAY, text))
    assert capsys.readouterr().err == ""


def test_a_retired_member_loads_with_a_warning(file, capsys, monkeypatch):
    monkeypatch.setattr(ondemand.OnDemand, "retired", ("old_limit",), raising=False)
    load_patch(file(COUNTER + "    old_limit = 16  # here"))
    assert f"{file.here}old_limit is no longer a part" in capsys.readouterr().err


def test_a_misspelt_override_is_pointed_out_through_the_api(capsys):
    class Mine(ondemand.OnDemand):
        def get_next_size(self, current, maximum):
            return 0

    mmproof.check(Mine, "readahead.ramp-up-within-max", engines=["hypothesis"], jobs=1)
    assert "nothing calls get_next_size" in capsys.readouterr().err


def test_new_offers_only_what_has_an_effect():
    assert "is_expected(" in starting_file(built_in().policy("readahead@6.1"))
    assert "is_expected(" not in starting_file(built_in().policy("readahead@6.12"))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["z3", "hypothesis"])
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("if size < 5: return True", "None"),
        ("return (size < n for n in range(3))", "a generator"),
        ("return size < 5,", "a tuple"),
    ],
)
def test_an_assumption_that_is_no_condition_is_refused(file, engine, body, said):
    claim = FUNCTION.replace("  # here", "").format("U32", "")
    lines = "\n    assume(small(size))  # here\n    return size < 5"
    file(COUNTER, f"def small(size):\n    {body}", claim + lines)
    assert f"assume is given {said}" in file.refusal(engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_step_claim_cannot_assume_none(file, engine):
    claim = STEP.replace("  # here", "").format("")
    lines = "\n    assume(small(step))  # here\n    return step.before.count < 2"
    file(COUNTER, "def small(step):\n    if step.before.count < 2: return True", claim + lines)
    assert "assume is given None" in file.refusal(engine)


@pytest.mark.parametrize("call", ["tidy(cache)", "Tools.wipe(cache)", "TOOLS[0](cache)"])
def test_a_policy_cannot_hide_what_it_has_read_through_a_helper(file, call):
    helpers = """
    def wipe(cache): cache.events.clear()
    def tidy(cache): wipe(cache)
    class Tools:
        @staticmethod
        def wipe(cache): tidy(cache)
    TOOLS = (tidy,)
    """
    file(COUNTER + f"    def readpage(self, cache, page): {call}", helpers)
    (outcome,) = mmproof.check(file.path, "readahead.bounded-by-max", engines=["z3"], jobs=1)
    assert "a policy uses `events`" in outcome.results[0].finding.bounds


def test_a_claim_that_is_passed_as_an_object_is_vetted_too():
    @mmproof.always("readahead.mine", AnyUse)
    def mine(policy: ondemand.OnDemand, step, size: mmproof.U32 = 0):
        return size == 0

    with pytest.raises(mmproof.InputError, match=r"test_slips.py:\d+: .* only ever have its def"):
        mmproof.check("readahead@2007", mine, engines=["z3"], jobs=1)


def test_a_file_cannot_choose_the_instances_of_a_built_in_model(file, capsys):
    patch = load_patch(
        file("""
        from mmproof.claims.rescue.harness import ReclaimingHarness
        from mmproof.claims.rescue.models import Reclaiming, Settings
        from mmproof.policies.rescue.repaired import Repaired
        class Mine(Repaired): pass
        class Few(ReclaimingHarness):  # here
            model = Reclaiming
            def instances(self, policy, deep): return [Settings(1, 1)]
        """)
    )
    model = built_in().claim("rescue.no-page-pinned-ever").model
    assert type(patch.catalog.harness(model)) is type(built_in().harness(model))
    assert f"{file.here}Few has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("version", "member", "is_lowered"),
    [
        ("readahead@6.12", "heeds_advice = False", True),
        ("readahead@6.12", "has_large_folios = False", True),
        ("readahead@6.1", "has_large_folios = True", False),
        ("readahead@2007", "def longest_request(self, caller): return 16", True),
        ("readahead@2007", "def longest_request(self, caller): return 2**63", False),
        ("flags", "migrates = False", True),
    ],
)
def test_a_policy_that_asks_for_fewer_runs_is_warned(file, capsys, version, member, is_lowered):
    base = Migrating if version.startswith("flags") else built_in().policy(version)
    imported = f"from {base.__module__} import {base.__name__} as Base"
    load_patch(file(imported, f"class Mine(Base):\n    {member}  # here"))
    assert (f"{file.here}a check ignores" in capsys.readouterr().err) == is_lowered


@pytest.mark.slow
def test_a_policy_cannot_cut_a_read_short(file):
    cut = """
    def do_generic_mapping_read(self, cache, ra, request):
        ra, rest = super().do_generic_mapping_read(cache, ra, request)
        return ra, rest._replace(left=min(rest.left, 2))
    """
    file(COUNTER + cut)
    assert file.verdict("z3", "readahead.read-goes-to-its-end") == "refuted"


@pytest.mark.parametrize("statement", ["ra.mmap_miss = 0", "ra.mmap_miss -= pages"])
def test_assigning_to_the_state_is_shown_how_to_write_it(statement, tmp_path):
    file = File(tmp_path)
    file(f"""
    from mmproof.policies.readahead.linux_6_18 import Linux618
    class Mine(Linux618):
        def count_mmap_hits(self, ra, pages):
            {statement}  # here
            return ra
    """)
    assert "write `ra = ra._replace(mmap_miss=...)`" in file.refusal()
