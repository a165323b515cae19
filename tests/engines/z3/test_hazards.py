"""A fault hidden behind a construct is never proved, and what is sound still is."""

from textwrap import indent

import pytest

from mmproof.engines.job import Verdict

CLAIM = """
@claim("toy.is-zero")
def is_zero(policy: Toy, x: U64) -> bool:
    return policy.size(x) == 0
"""


def toy(body, top="", members=""):
    head = f'{top}\nclass Toy(Policy):\n    name = "toy@1"\n{indent(members, "    ")}\n'
    return f"{head}    def size(self, x):\n{indent(body, ' ' * 8)}\n"


# Each gives something other than 0 at x = 7, by the second call at the latest.
REFUSED = {
    "is": toy("return (x == 7) is True  # here"),
    "isinstance": toy("return isinstance(x, int)  # here"),
    "type": toy("return type(x) == int  # here"),
    "type by another name": toy("return kind(x) == int", "kind = type  # here"),
    "class": toy("return x.__class__ == int  # here"),
    "match": toy("match x:  # here\n    case int():\n        return 1\nreturn 0"),
    "f-string": toy("return f'{x}' == '7'  # here"),
    "format": toy("return '{}'.format(x) == '7'  # here"),
    "percent": toy("return '%s' % x == '7'  # here"),
    "percent on a name": toy("return FORM % x == '7'  # here", "FORM = '%s'"),
    "try": toy("try:  # here\n    return 0 // (x - 7)\nexcept ZeroDivisionError:\n    return 1"),
    "randomness": toy("return random() > 0", "from random import random  # here"),
    "import": toy("return math.isqrt(x)", "import math  # here"),
    "state on self": toy("self.n += 1  # here\nreturn self.n > 1", members="n = 0"),
    "global": toy("global n  # here\nn += 1\nreturn n > 1", "n = 0"),
    "global list": toy("SEEN.append(0)\nreturn len(SEEN) > 1", "SEEN = []  # here"),
    "list in a tuple": toy("S[0].append(0)\nreturn len(S[0]) > 1", "S = ([],)  # here"),
    "iterator": toy("return next(TURNS)", "TURNS = (n for n in range(9))  # here"),
    "class attribute": toy("self.s.append(0)\nreturn len(self.s) > 1", members="s = []  # here"),
    "default": toy("return f()", "def f(s=[]):  # here\n    s.append(0)\n    return len(s) > 1"),
    "closure": toy("return f()", "f = (lambda s: lambda: s.append(0) or len(s) > 1)([])  # here"),
    "set": toy("return x in {7}  # here"),
    "dict": toy("return {7: 1}.get(x, 0)  # here"),
    "lru_cache": toy(
        "return f(x)", "from functools import lru_cache  # here\nf = lru_cache(lambda x: x == 7)"
    ),
    "int": toy("return int(x == 7)  # here"),
    "index": toy("return (0, 1)[x == 7]  # here"),
    "slice": toy("return len((0,)[: x == 7])  # here"),
    "equal ranges": toy("return range(x) == range(7)  # here"),
    "index of a range": toy("return range(x + 1)[-1]  # here"),
    "enum": toy(
        "return E(x % 2)  # here", "from enum import IntEnum\nclass E(IntEnum): A, B = 0, 1"
    ),
    "true division": toy("return x / 8  # here"),
    "special method": toy(
        "return Box() == x", "class Box:\n    def __eq__(s, x): return 1  # here"
    ),
    "eval": toy("return f(x)", "f = eval('lambda x: (x == 7) is True')  # here"),
    "decorator": toy("return f(x)", "@(lambda _: lambda x: (x == 7) is True)  # here\ndef f(): 0"),
}
REFUTED = {
    "floor of a negative": toy("return (x == 7) * (-x // 2 + 3)"),
    "remainder of a negative": toy("return x == 7 and -x % 4 == 1"),
    "negative divisor": toy("return x == 7 and x % -4 == -1"),
    "inverted bool": toy("return x == 7 and bool(~(x == 7))"),
    "bit_length": toy("return (-x).bit_length() == 3"),
    "range": toy("return sum(range(x % 8))"),
    "last round of a loop": toy("n = 0\nfor i in range(min(x, 40)):\n    n = i == 39\nreturn n"),
    "function in a table": toy("return RULES[0] == f", "def f(): pass\nRULES = (f,)"),
    "builtin in a table": toy("return RULES[0] == min", "RULES = (min,)"),
}
ASSUMING = {
    "method": toy("assume(x != 7)  # here\nreturn x == 7"),
    "helper": toy("return f(x)  # here", "def f(x):\n    assume(x != 7)\n    return x == 7"),
    "static method": toy("assume(x != 7)  # here\nreturn x == 7").replace(
        "def size(self, x)", "@staticmethod\n    def size(x)"
    ),
    "class method": toy("assume(x != 7)  # here\nreturn x == 7").replace(
        "def size(", "@classmethod\n    def size("
    ),
    "assigned function": toy("pass", "def f(self, x):\n    return assume(x != 7) or 0  # here")
    + "    size = f\n",
}
SOUND = {
    "and, or": toy("return (x > 5 and x < 3) or (x and 0)"),
    "sum of bools": toy("return sum([x < 7, x == 7, x > 7]) - 1"),
    "in a tuple": toy("return x in (3, 7) and x % 4 != 3"),
    "is None": toy("y = x if x > 3 else None\nreturn y is None and x > 3"),
    "property": toy("return x * self.nothing", members="@property\ndef nothing(self): return 0"),
    "local list": toy("s = [x]\nif x > 7:\n    s.append(x)\nreturn len(s) - 1 - (x > 7)"),
    "super": toy(
        "return super().size(x) - x", "class Base(Policy):\n    def size(s, x): return x"
    ).replace("Toy(Policy)", "Toy(Base)"),
    "refusal never reached": toy("return int(x) if x > 5 and x < 3 else 0"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_construct_that_hides_a_fault_is_refused_with_its_line(name, toys):
    module = toys.load(REFUSED[name], CLAIM)
    finding = toys.recheck(module)
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(toys.marked())
    policy = module.Toy()
    assert any(policy.size(7) != 0 for _ in range(2)), "the toy must really be faulty"


@pytest.mark.filterwarnings("ignore:Bitwise inversion")
@pytest.mark.parametrize("name", REFUTED)
def test_a_fault_that_rests_on_pythons_exact_meaning_is_refuted(name, toys):
    assert toys.check(REFUTED[name], CLAIM).verdict is Verdict.REFUTED


@pytest.mark.parametrize("name", ASSUMING)
def test_a_policy_cannot_assume_its_fault_away(name, toys):
    finding = toys.check(ASSUMING[name], CLAIM)
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(f"{toys.marked()} a policy calls assume")


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_construct_is_proved(name, toys):
    assert toys.check(SOUND[name], CLAIM).verdict is Verdict.PROVED


def test_an_imported_helper_is_checked_too(toys):
    helper = toys.load("def f(x):\n    return isinstance(x, int)  # here")
    place = toys.marked()
    finding = toys.check(toy("return f(x)", f"from {helper.__name__} import f"), CLAIM)
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(place)


@pytest.mark.parametrize("promise", ["(x == 7) is not True", "x not in {7}", "(1, 0)[x == 7]"])
def test_a_claim_is_checked_too(promise, toys):
    claim = CLAIM.replace("policy.size(x) == 0", f"{promise}  # here")
    finding = toys.check(toy("return 0"), claim)
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(toys.marked())


def test_a_method_replaced_after_a_proof_is_checked_anew(toys):
    module = toys.load(toy("return 0"), CLAIM)
    assert toys.recheck(module).verdict is Verdict.PROVED
    module.Toy.size = toys.load("def size(self, x):\n    return isinstance(x, int)").size
    assert toys.recheck(module).verdict is Verdict.UNKNOWN
