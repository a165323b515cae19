"""A tree's readahead as the text of a policy file, which loads as a user's own would."""

from collections.abc import Iterator, Sequence

from mmproof.claims.catalog import built_in
from mmproof.ctree.definitions import Definitions
from mmproof.ctree.folder import Folder
from mmproof.ctree.frame import EFFECTS, WORLD, Field, Function
from mmproof.ctree.free import POSITION, FreeBooleans
from mmproof.ctree.functions import IMPORTS, Program, headers
from mmproof.ctree.tokens import Refusal
from mmproof.ctree.values import BOOL, LONG, UINT, Integer
from mmproof.policies.readahead.filemap import RaState

SEARCHED = (
    "arch/x86/include/asm/pgtable.h",
    *(f"include/linux/{name}.h" for name in ("types", "sizes", "mm_types", "pgtable", "huge_mm")),
    *(f"include/linux/{name}.h" for name in ("mm", "fs", "backing-dev-defs", "xarray", "pagemap")),
    "include/uapi/asm-generic/errno-base.h",
    "mm/internal.h",
    "mm/readahead.c",
    "mm/filemap.c",
)
"""In the order in which the compiler would meet them."""

_ENTRY_POINTS = ("on_open", "on_read_miss", "on_read_mark", "on_fault_miss", "on_fault_hit")
_STATE = "file_ra_state"
_FAULT_FLAGS = Field("vm_fault", "flags")


def definitions_of(folder: Folder, series: str, stand_ins: Sequence[str]) -> Definitions:
    """`stand_ins` are the headers that supply the loops over pages, or what those call."""
    major, minor = series.split(".")
    environment = {"<series>": f"#define SERIES {major}{int(minor):02}\n"}
    environment |= headers("compiler.h", "readahead.h", *stand_ins)
    names = dict.fromkeys([*(it for it in folder.changed if it.endswith(".h")), *SEARCHED])
    texts = {name: folder.read(name) for name in sorted(names, key=_position)}
    return Definitions(environment, {name: text for name, text in texts.items() if text})


def _position(name: str) -> int:
    return SEARCHED.index(name) if name in SEARCHED else -1


class PolicyFile:
    further_entries: tuple[str, ...] = ()
    mixin = "Translated"

    def __init__(self, definitions: Definitions, series: str) -> None:
        self.program = self.new_program(definitions)
        self.base = built_in().policy(f"readahead@{series}")
        self._entries = [self.program.translate(name) for name in _ENTRY_POINTS]
        self._entries += self._size_rules()
        self._entries += map(self.program.translate, self.further_entries)
        self._state = self._fields_of_state()
        self._account()
        self.free = FreeBooleans(self.program)

    def new_program(self, definitions: Definitions) -> Program:
        return Program(definitions, local_structs=["readahead_control"])

    def with_last_effects(self, effects: str) -> str:
        return effects

    def _size_rules(self) -> Iterator[Function]:
        """Claims call these two by themselves, which needs them to have kept their shape."""
        shapes = (
            ("first_size", "get_init_ra_size", ()),
            ("next_size", "get_next_ra_size", ("size",)),
        )
        for entry, name, fields in shapes:
            rule = self.program.functions.get(name)
            if rule is None or len(rule.parameters) != 2 or rule.writes:
                continue
            takes_state = not isinstance(rule.parameters[0].type, Integer)
            if takes_state == bool(fields) and set(rule.fields) <= {
                Field(_STATE, it) for it in fields
            }:
                yield self.program.translate(entry)

    def _fields_of_state(self) -> dict[Field, Integer]:
        declarations, found = self.program.declarations, {}
        used = {field: at for entry in self._entries for field, at in entry.fields.items()}
        for field, place in used.items():
            if field.struct == _STATE:
                kind = declarations.field(*field, place)
                wanted = {"ra_pages": UINT, "prev_pos": LONG}.get(field.name, kind)
                if (
                    not isinstance(kind, Integer)
                    or kind != wanted
                    or declarations.has_union(_STATE)
                ):
                    raise Refusal(place, f"the type of {_STATE}.{field.name} is not modelled")
                found[field] = kind
        return found

    def _account(self) -> None:
        """Nothing may be read that the machine does not give, or written that it does not keep."""
        program = self.program
        for entry in self._entries:
            for field, place in entry.fields.items():
                if field not in (*self._state, WORLD, EFFECTS, _FAULT_FLAGS, *program.given):
                    raise Refusal(place, f"{field.struct}.{field.name} is not modelled")
        for field, place in program.written.items():
            if field.struct not in (_STATE, *program.local_structs):
                raise Refusal(place, f"a write to {field.struct}.{field.name} is not modelled")

    def text(self, name: str, attributes: dict[str, object]) -> str:
        """`attributes` are those of `Translated` that the caller knows."""
        base = self.base
        preamble = (
            f"from typing import Annotated, NamedTuple\n\n{IMPORTS}from mmproof.cint import Range\n"
            f"from {base.__module__} import {base.__name__}\n"
            "from mmproof.policies.readahead.translated import (\n"
            "    Forced, Ordered, Plain, Translated, Unmark, UnmarkAt, page_of, position_of)\n"
            f"\nANSWERS = {self.free.answers()}\n"
        )
        functions = self.program.python(self.imports() + preamble)
        places = tuple((line, it, *place) for line, (it, place) in functions.places.items())
        settings = {"name": name, "c_lines": places, **attributes}
        settings["looks_up_folios"] = "xa_load" in self.program.functions
        return "\n".join(
            [
                functions.text,
                "\nclass State(NamedTuple):",
                *self._state_class(),
                f"\n\nclass FromC({self.mixin}, {base.__name__}):",
                *(f"    {key} = {value!r}" for key, value in settings.items()),
                f"    model = {base.__name__}()",
                "\n    def zeroed(self):\n        return State()",
                *map(self._method, self._entries),
                "",
            ]
        )

    def imports(self) -> str:
        """A claim for each entry point, which the file makes its own by importing it."""
        own = (entry.name for entry in self._entries if entry.name not in self.further_entries)
        names = (name.removeprefix("on_").removeprefix("read_") for name in own)
        claims = ", ".join(f"{name}_equals_model" for name in names)
        return f"from mmproof.ctree.equality import {claims}\n"

    def _state_class(self) -> Iterator[str]:
        """Each field that the C uses has the range of its type."""
        ranges = dict.fromkeys(RaState._fields, (0, 2**64 - 1)) | {"random": (0, 1)}
        for field, kind in self._state.items():
            if field != POSITION:
                ranges[_attribute(field)] = kind.low, kind.high
        for name, (low, high) in ranges.items():
            hint = "bool" if high == BOOL.high else f"Annotated[int, Range({low}, {high})]"
            yield f"    {name}: {hint} = {False if hint == 'bool' else 0}"

    def _method(self, entry: Function) -> str:
        """It takes the world and the state, and returns the state and the effects, or a number."""
        own = [parameter.text for parameter in entry.parameters]
        call = f"{entry.python_name}({', '.join([*own, *map(self._loaded, sorted(entry.fields))])})"
        head = f"\n    def {entry.name}({', '.join(['self', 'world', 'ra', *own])}):"
        if not entry.writes:
            return f"{head}\n        return {call}"
        kept = ", ".join(self._stored(field) for field in entry.writes if field in self._state)
        written = ", ".join(field.variable for field in sorted(entry.writes))
        effects = self.with_last_effects(EFFECTS.variable if EFFECTS in entry.writes else "()")
        return f"{head}\n        {written}, = {call}\n        return ra._replace({kept}), {effects}"

    def _loaded(self, field: Field) -> str:
        special = {WORLD: "world", EFFECTS: "()", POSITION: "position_of(ra.prev_index)"}
        if field in special or field in self._state:
            return special.get(field) or f"ra.{_attribute(field)}"
        return str(self.free.flags(field))

    def _stored(self, field: Field) -> str:
        if field == POSITION:
            return f"prev_index=page_of({field.variable}, ra.prev_index)"
        value = f"bool({field.variable})" if self._state[field] == BOOL else field.variable
        return f"{_attribute(field)}={value}"


def _attribute(field: Field) -> str:
    """A new field gets a name that can clash with nothing."""
    is_known = field.name in RaState._fields and field.name not in ("random", "prev_index")
    return field.name if is_known else f"c_{field.name}"
