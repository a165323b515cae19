"""Random functions give the same results compiled and translated."""

import os
from random import Random

import pytest

from mmproof.ctree.frame import Field
from tests.ctree.both_ways import (
    UNDEFINED,
    compiled,
    module_of,
    needs_gcc,
    number_of,
    program_of,
    unsigned,
)
from tests.ctree.random_c import FIELDS, PRELUDE, Writer

SEEDS = int(os.environ.get("MMPROOF_C_SEEDS", "2"))
FUNCTIONS, CALLS = 60, 25


def driver(names):
    loads = "".join(f"s.{name} = in[{at}];" for at, name in enumerate(FIELDS, 4))
    calls = "".join(
        f"if (in[0] == {at}) show({name}(&s, in[1], in[2], in[3]));"
        for at, name in enumerate(names)
    )
    shows = "".join(f"show(s.{name});" for name in FIELDS)
    return f"void run(void) {{ struct state s; {loads} {calls} {shows} }}"


def translated(module, function, arguments, state):
    fields = dict(zip((Field("state", name) for name in FIELDS), state, strict=True))
    given = [fields[field] for field in sorted(function.fields)]
    result = module[function.python_name](1, *arguments, *given)
    value, *written = result if function.writes else [result]
    fields |= dict(zip(sorted(function.writes), written, strict=True))
    assert function.result.low <= value <= function.result.high
    return unsigned([value, *fields.values()])


@pytest.mark.slow
@needs_gcc
@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_functions_agree_with_gcc(seed, tmp_path):
    writer = Writer(dice := Random(seed))
    texts = [writer.function() for _ in range(FUNCTIONS)]
    program = program_of(source := PRELUDE + "".join(texts))
    functions = [program.translate(name) for name in writer.names]
    module = module_of(program)
    state = [program.declarations.field("state", name, functions[0].place) for name in FIELDS]
    calls = [
        [
            at,
            *(number_of(kind, dice) for kind in (*(it.type for it in each.parameters[1:]), *state)),
        ]
        for at, each in enumerate(functions)
        for _ in range(CALLS)
    ]
    results = compiled(source + driver(writer.names), calls, tmp_path)

    for (at, *numbers), expected in zip(calls, results, strict=True):
        try:
            found = translated(module, functions[at], numbers[:3], numbers[3:])
        except (ValueError, ZeroDivisionError) as error:
            # gcc has no check for this one once signed overflow wraps.
            found = expected if "division overflows" in str(error) else UNDEFINED
        assert found == expected, f"{texts[at]} with {numbers}"
    assert 0 < results.count(UNDEFINED) < len(results) / 3
