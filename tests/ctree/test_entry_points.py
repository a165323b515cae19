"""A tree's entry points give the same results compiled and translated.

gcc gets their text with the macros that they name, and expands those itself. On both sides, a
question to the world is answered by a number of the call's input plus its own first number.
"""

import re
from random import Random

import pytest

from mmproof.ctree.definitions import Kind
from mmproof.ctree.folder import Folder
from mmproof.ctree.frame import EFFECTS, WORLD
from mmproof.ctree.readahead import PolicyFile, definitions_of
from mmproof.ctree.values import ENTRY, Integer
from tests.ctree.both_ways import (
    ORACLE,
    UNDEFINED,
    compiled,
    module_of,
    needs_gcc,
    number_of,
    unsigned,
)

ENTRY_POINTS = ("on_open", "on_read_miss", "on_read_mark", "on_fault_miss", "on_fault_hit")
CALLS = 1_000
STRUCTS = (
    *("file_ra_state", "mmproof", "file", "inode", "address_space", "backing_dev_info"),
    *("vm_area_struct", "vm_fault", "readahead_control"),
)
_SUPPLIED = {
    *re.findall(r"(?:#define|^static \w+) (\w+)", ORACLE, re.MULTILINE),
    *re.findall(r"^typedef .* (\w+);", ORACLE, re.MULTILINE),
    *("THE", "NULL", "inline", "__attribute__", "__always_inline"),
}


def spelled(kind):
    if not isinstance(kind, Integer):
        return "void *" if kind == ENTRY else "void"
    return "bool" if kind.bits == 1 else f"{'s' if kind.signed else 'u'}{kind.bits}"


def wrapped(number, kind):
    return (
        int(number % 2**64 != 0)
        if kind.bits == 1
        else (number - kind.low) % 2**kind.bits + kind.low
    )


class BothSides:
    """A call's input is the entry point, its arguments, the state, and the world's answers."""

    def __init__(self, folder):
        series = folder.nearest_series()
        self.program = PolicyFile(
            definitions_of(folder, series, ["scans.h", "fetches.h"]), series
        ).program
        functions = self.program.functions
        self.entries = [functions[name] for name in ENTRY_POINTS]
        self.primitives = [it for it in functions.values() if not it.lines]
        self.questions = [it for it in self.primitives if WORLD in it.fields]
        self.actions = [it for it in self.primitives if EFFECTS in it.writes]
        fields = {field: at for entry in self.entries for field, at in entry.fields.items()}
        self.state = {
            field: self.program.declarations.field(*field, at)
            for field, at in sorted(fields.items())
            if field.struct == "file_ra_state"
        }
        self.first_answer = 6 + len(self.state)

    def call(self, dice):
        entry = dice.randrange(len(self.entries))
        kinds = [it.type for it in self.entries[entry].parameters]
        kinds = [*kinds, *[ENTRY] * (5 - len(kinds)), *self.state.values()]
        kinds += [it.result for it in self.questions]
        # Mostly small numbers, or no two of them would ever be equal.
        is_small = dice.random() < 0.7
        return [entry, *(self._number(kind, dice, is_small) for kind in kinds)]

    def _number(self, kind, dice, is_small):
        if kind == ENTRY:
            return 0
        return dice.randrange(8) if is_small and kind.bits > 1 else number_of(kind, dice)

    def translated(self, module, call):
        entry, sides = self.entries[call[0]], self

        class World:
            def __getattr__(self, name):
                [(at, question)] = [
                    it for it in enumerate(sides.questions) if it[1].name[6:] == name
                ]
                return lambda *given: wrapped(
                    call[sides.first_answer + at]
                    + next((it for it in given if isinstance(it, int)), 0),
                    question.result,
                )

        fields = dict(zip(self.state, call[6:], strict=False)) | {WORLD: World(), EFFECTS: ()}
        pairs = zip(entry.parameters, call[1:], strict=False)
        arguments = [module["FOLIO"] if it.type == ENTRY else number for it, number in pairs]
        try:
            written = module[entry.python_name](
                *arguments, *(fields.get(it, 0) for it in sorted(entry.fields))
            )
        except (ValueError, ZeroDivisionError):
            return UNDEFINED
        fields |= dict(zip(sorted(entry.writes), written, strict=True))
        effects = [number for effect in fields[EFFECTS] for number in effect]
        return unsigned([*effects, *(fields[it] for it in self.state)])

    def module(self):
        actions = {
            it.name.split("_", 3)[3]: lambda *given, at=at: (at, *given)
            for at, it in enumerate(self.actions)
        }
        return module_of(self.program, FOLIO=type("Folio", (), {"start": 0}), **actions)

    def c_source(self):
        definitions = self.program.definitions
        own = [it.name for it in self.program.functions.values() if it.lines]
        bodies = [
            self._text(definitions.find(it, Kind.FUNCTION)) for it in own if it not in _SUPPLIED
        ]
        named = self._named_by(" ".join(bodies))
        used = set(re.findall(r"(?:->|\.)\s*(\w+)", " ".join([*bodies, *named])))
        structs = [self._struct(name, used) for name in STRUCTS]
        named = self._named_by(" ".join([*structs, *bodies]))
        return "\n".join(
            [
                "#define const\n#define __always_inline\n#define inline",
                *(f"#define {it}(...)" for it in {*re.findall(r"\btrace_\w+", " ".join(bodies))}),
                *sorted(named, key=lambda text: not text.startswith("#")),
                "struct folio { u64 index; } the_folio;",
                *structs,
                "#define the_file_ra_state the_file.f_ra\n#define THE(name) (&the_##name)",
                *(f"struct {name} the_{name};" for name in STRUCTS[1:]),
                *map(self._primitive, self.primitives),
                *bodies,
                self._driver(),
            ]
        )

    def _text(self, definition):
        if definition.kind is Kind.MACRO:
            return f"#define {definition.text}"
        return " ".join(token.text for token in self.program.definitions.tokens(definition))

    def _named_by(self, text):
        """The macros, types and constants that it names, each after those that it needs."""
        found, seen = {}, set(_SUPPLIED)

        def visit(text):
            for word in re.findall(r"(?<!\w)[A-Za-z_]\w*", text):
                if word not in seen:
                    seen.add(word)
                    kinds = Kind.MACRO, Kind.TYPEDEF, Kind.ENUMERATOR
                    if definition := self.program.definitions.find(word, *kinds):
                        visit(own := self._text(definition))
                        found[own] = None

        visit(text)
        return list(found)

    def _struct(self, name, used):
        """Only the members that are used, as the tree declares them."""
        text = self.program.definitions.find(name, Kind.STRUCT).text
        members = {}
        for member in re.split("[;{}]", text.replace("\\\n", " ")):
            fields = set(re.findall(r"(\w+)\s*(?:,|$)", member))
            is_whole = re.search(r"struct (?!file_ra_state)\w+\s+\w", member)
            if fields & (used - {name}) and not is_whole and len(member.split()) > 1:
                members[min(fields)] = f"{member};"
        return f"struct {name} {{ {' '.join(members.values())} }};"

    def _primitive(self, function):
        names = [f"a{at}" for at in range(len(function.parameters))]
        pairs = list(zip(function.parameters, names, strict=True))
        if function in self.questions:
            first = next((name for it, name in pairs if it.type != ENTRY), "0")
            body = f"return in[{self.first_answer + self.questions.index(function)}] + {first};"
        elif function in self.actions:
            body = "".join(f"show({it});" for it in (self.actions.index(function), *names))
        else:
            return ""  # One of mmproof.cint, whose callers the oracle supplies.
        parameters = ", ".join(f"{spelled(it.type)} {name}" for it, name in pairs)
        return f"{spelled(function.result)} {function.name}({parameters}) {{ {body} }}"

    def _driver(self):
        lines = [f"the_{name} = (struct {name}){{}};" for name in STRUCTS[1:]]
        lines += [f"the_file.f_ra.{it.name} = in[{at}];" for at, it in enumerate(self.state, 6)]
        for number, entry in enumerate(self.entries):
            given = (
                "&the_folio" if it.type == ENTRY else f"in[{at}]"
                for at, it in enumerate(entry.parameters, 1)
            )
            lines.append(f"if (in[0] == {number}) {entry.name}({', '.join(given)});")
        lines += [f"show(the_file.f_ra.{it.name});" for it in self.state]
        return f"void run(void) {{ {' '.join(lines)} }}"


def assert_agreement(folder, scratch):
    sides, dice = BothSides(folder), Random(0)
    calls = [sides.call(dice) for _ in range(len(ENTRY_POINTS) * CALLS)]
    results, module = compiled(sides.c_source(), calls, scratch), sides.module()
    for call, expected in zip(calls, results, strict=True):
        assert sides.translated(module, call) == expected, call
    defined = [it for it in results if it != UNDEFINED]
    assert len(defined) > len(results) * 3 / 4
    assert sum(len(it) > len(sides.state) for it in defined) > len(results) / 4


@needs_gcc
def test_the_small_tree_agrees_with_gcc(small, tmp_path):
    assert_agreement(Folder(small), tmp_path)


@pytest.mark.slow
@needs_gcc
def test_a_real_tree_agrees_with_gcc(real, tmp_path):
    assert_agreement(real, tmp_path)
