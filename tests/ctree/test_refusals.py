"""What the translator cannot be sure of is refused, with the file, the line and the name."""

import pytest

from mmproof.ctree.tokens import Place, Refusal
from tests.ctree.both_ways import program_of

HEADER = """\
struct state { int size; unsigned flag : 1; int counts[2]; struct state *next; };
struct local { union { int one; int other; }; };
enum sign { BELOW = -1 };
enum far { AS_BELOW = BELOW };
int counter;
const struct state *current_state = 0;
int elsewhere(int);
int grow(struct state *s) { return s->size++; }
#ifdef CONFIG_NEW
#define LIMIT 1
#else
#define LIMIT 2
#endif
"""

STATEMENTS = {
    "static int calls;": "static variable calls",
    "extern int calls;": "extern variable calls",
    "x = counter;": "global variable counter",
    "counter = 1;": "global variable counter",
    "x = !current_state;": "global variable current_state",
    "x = nowhere;": "name nowhere",
    "x = unheard_of(x);": "function unheard_of",
    "unheard_of(x);": "function unheard_of",
    "if (elsewhere(x)) x++;": "function elsewhere",
    "if (try_to_free(x)) x++;": "function try_to_free",
    "if (is_even(&x)) x++;": "is_even is not known, and may change its argument",
    "if (is_even(x++)) x++;": "an argument of is_even has a side effect",
    "trace_it(x++);": "an argument of trace_it has a side effect",
    "trace_it(grow(s));": "an argument of trace_it has a side effect",
    "x = __min(x);": "function __min",
    "x = IS_ENABLED(CONFIG_NEW);": "option CONFIG_NEW",
    "#ifdef CONFIG_OTHER\nx++;\n#endif": "f depends on CONFIG_OTHER",
    "#if SOME_SIZE > 1\nx++;\n#endif": "f depends on SOME_SIZE",
    '#include "more.h"': "a directive inside f",
    "x = s->missing;": "no field missing",
    "x = s->size + grow(s);": "changes what another one uses",
    "x = x++ + 1;": "changes what another one uses",
    "x += x--;": "changes what another one uses",
    "switch (x) { case 1: x++; }": "switch",
    "x = ({ 1; });": "statement expression",
    "x = x ?: 1;": "GNU extension",
    "typeof(x) y;": "GNU extension",
    "int y[2];": "array",
    "int *y;": "pointer to anything but a struct",
    "char y;": "plain char",
    "double y;": "type double",
    "x = 'a';": "constant 'a'",
    "x = (long)s;": "no integer",
    "s = s + 1;": "conversion to a pointer",
    "x = *s;": "operator *",
    "enum sign y;": "sign of enum sign",
    "enum far y;": "sign of enum far",
    "enum { INNER };": "declared inside a function",
    "struct state other = { .size = 1 };": "a second struct state",
    "struct local it = { .one = 1 };": "union in struct local",
    "int y __attribute__((cleanup(grow)));": "attribute cleanup",
    "again: goto again;": "goto again",
    "goto in; { in: x++; }": "goto in",
    "break;": "outside a loop",
    "return;": "return has no value",
    "x = f(s, x);": "f is recursive",
    "x = grow(s, x);": "grow takes 1 arguments",
    "x = min(x);": "macro min takes 2 arguments",
    f"x = {'(' * 70}1{')' * 70};": "limit of 64",
    f"x = {'min(1, ' * 70}1{')' * 70};": "limit of 64",
    "while (x) " * 25 + "x--;": "limit of Python",
    "if (x == 1) x++; else " * 100 + "x--;": "limit of 5,000 lines or 90 levels",
}


def refusal_of(source):
    with pytest.raises(Refusal) as caught:
        program = program_of(source, b=HEADER)
        program.translate("f")
        program.python()
    return caught.value


def function(statement):
    return f"int f(struct state *s, int x)\n{{\n{statement}\nreturn x;\n}}\n"


@pytest.mark.parametrize("statement", STATEMENTS, ids=lambda it: it[:40])
def test_a_statement_is_refused_at_its_line(statement):
    refusal = refusal_of(function(statement))
    assert STATEMENTS[statement] in refusal.cause
    assert refusal.place == Place("a.c", 3)


@pytest.mark.parametrize(
    ("source", "place", "cause"),
    [
        (function("x = LIMIT;"), "b.h:9", "LIMIT depends on CONFIG_NEW"),
        (function("x = s->flag;"), "b.h:1", "bit-field flag"),
        (function("x = s->counts[0];"), "a.c:3", "an array"),
        (function("x +\\\n+;"), "a.c:1", "a token of f is split"),
        (function("x = x" + " + x" * 3000 + ";"), "a.c:1", "in f: it is nested past the limit"),
        (function("x = N;") + "#define N 1\n", "a.c:3", "N is a macro only from a.c:6"),
        ("#define N 1\n#define N 2\n" + function("x = N;"), "a.c:2", "N is defined here and at"),
        ("#undef min\n" + function("x = min(x, 1);"), "a.c:1", "#undef of min"),
        ("#undef CONFIG_SMP\n" + function("#ifdef CONFIG_SMP\nx++;\n#endif"), "a.c:1", "#undef"),
        ("#if 0\n#elifdef X\n#endif\n", "a.c:2", "#elifdef"),
        ("#endif\n", "a.c:1", "#endif has no #if"),
        ("\nint __cint_fls(u64 x) { return 0; }", "a.c:2", "the name __cint_fls"),
        ("\nint __max(int a, int b) { return 0; }", "a.c:2", "the name __max"),
    ],
    ids=range(13),
)
def test_a_definition_is_refused_where_it_stands(source, place, cause):
    refusal = refusal_of(source)
    assert cause in refusal.cause
    assert str(refusal.place) == place


def test_a_macro_that_doubles_at_each_level_is_stopped():
    macros = "".join(f"#define M{it + 1} M{it} M{it}\n" for it in range(30))
    refusal = refusal_of(f"#define M0\n{macros}{function('M30')}")
    assert "limit of 200,000 tokens" in refusal.cause
    assert refusal.place == Place("a.c", 34)


def test_tails_that_double_at_each_label_are_stopped():
    labels = " ".join(f"if (x) goto to{it}; x++; to{it}: ;" for it in range(30))
    refusal = refusal_of(function(labels))
    assert "in f: it grows past the limit of 5,000 lines" in refusal.cause


@pytest.mark.parametrize(
    "piece", ['"\\', "'\\", "enum ", "__printf(", "}", "s {} ", "a", "(", "/*", " ", "\\\n"]
)
def test_a_long_run_of_anything_is_read_to_its_end(piece):
    """A search that starts afresh at each piece would take hours here."""
    program = program_of(function("") + piece * (200_000 // len(piece)) + " ( {} ;")
    assert program.translate("f").lines
