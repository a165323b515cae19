"""Corners of C that random functions do not reach, and undefined behaviour, which raises."""

import pytest

from tests.ctree.both_ways import module_of, program_of

HEADER = """\
struct local { struct folio *folio; struct other *other; int count; };
struct other { int count; };
#define PASTE(a, b) - a ## b
#define FIRST(a, ...) (a)
#define TWO 2
int x_1(void) { return 5; }
"""


def result_of(body, x):
    program = program_of(f"long f(int x)\n{{\n{body}\n}}", b=HEADER)
    function = program.translate("f")
    return module_of(program)[function.python_name](x, *(0 for _ in function.fields))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return INT_MAX + x;", -(2**31) + 2),
        ("return -7 / x * 10 + -7 % x;", -21),
        ("return -1 < 1U;", 0),
        ("return sizeof(1 ? x : 1L);", 8),
        ("return clamp(x, 9, 5);", 9),
        ("return WARN_ON(x == 4) + 1;", 1),
        ("int y = 1; { int y = 2; if (x) goto out; } y = 7; out: return y;", 1),
        ("goto out; int y = 1; out: y = x; return y;", 3),
        ("int n = 0; while (x--) { int y; y = x; n += y; } return n;", 3),
        ("do { if (x--) continue; return 9; } while (0); return x;", 2),
        ("struct local it = { .count = x }; return !it.folio + !it.other + it.count;", 5),
        ("int c_x = 1; return x_1() + c_x;", 6),
        ("return PASTE(, x) + PASTE(1, 0) + FIRST(TWO, 8, 9);", -11),
        ("return FIRST(FIRST(x));", 3),
        ("#if !TWO == 1\nreturn 1;\n#endif\nreturn 0;", 0),
        ("#if 1 < TWO < 2\nreturn 1;\n#endif\nreturn 0;", 1),
        ("#if (TWO || 0) == 1 && -1 > 0U\nreturn 1;\n#endif\nreturn 0;", 1),
        ("#if 0\nreturn 1;\n#elif defined(CONFIG_SMP)\nreturn 2;\n#else\nreturn 3;\n#endif", 2),
        ("return IS_ENABLED(CONFIG_SMP) + 2 * IS_ENABLED(CONFIG_HIGHMEM);", 1),
        ("trace_it(current->pid, x); return x;", 3),
    ],
)
def test_it_means_what_it_does_in_c(body, expected):
    assert result_of(body, 3) == expected


@pytest.mark.parametrize(
    ("body", "bad"),
    [
        ("return 1 << x;", 32),
        ("return 1L >> x;", -1),
        ("return 1 / x;", 0),
        ("1U % x; return 0;", 0),
        ("return 0 * (1 / x);", 0),
        ("return (-INT_MAX - 1) / x;", -1),
        ("return roundup_pow_of_two(x);", 0),
        ("return __ffs(x);", 0),
        ("if (x) return 1;", 0),
        ("int y; if (x) y = 1; return y;", 0),
        ("if (!x) goto out; int y = 1; out: return y;", 0),
        ("for (int n = 0; n < 2; n++) { int y; if (x || !n) y = 1; y++; } return 0;", 0),
        ("for (int n = 0; n < 2; n++) { int y = x || !n ? 1 : y; } return 0;", 0),
        ("struct local it = { .count = 1 }; return x ? 0 : it.other->count;", 0),
        ("if (WARN_ON_ONCE(!x)) return 1; return 0;", 0),
        ("BUG_ON(!x); return 0;", 0),
    ],
)
def test_undefined_behaviour_raises_only_where_it_is_met(body, bad):
    assert isinstance(result_of(body, 1), int)
    with pytest.raises((ValueError, ZeroDivisionError, UnboundLocalError)):
        result_of(body, bad)
