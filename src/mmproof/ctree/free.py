"""What the C asks and the machine cannot answer: unknown predicates, and flags that it never sets.

Each is a free Boolean. A policy fixes all of them, so a check has to try each choice.
"""

import ast
import re
from collections.abc import Collection, Iterator

from mmproof.ctree.definitions import Kind
from mmproof.ctree.frame import Field, Frame, Function
from mmproof.ctree.functions import Program
from mmproof.ctree.partly_known import Use, uses_of
from mmproof.ctree.tokens import Place, Refusal
from mmproof.ctree.values import VOID
from mmproof.errors import InputError

MAX_FREE = 3
POSITION = Field("file_ra_state", "prev_pos")

_PAGE_SHIFT = 12
_WORDS = {
    Field("file", "f_mode"): ("known_file_flags", "FMODE_"),
    Field("vm_area_struct", "vm_flags"): ("known_vma_flags", "VM_"),
    Field("vm_fault", "flags"): ("known_fault_flags", "FAULT_FLAG_"),
}
"""For each word of flags, the constant in readahead.h that has the modelled ones, and a prefix."""


class FreeBooleans:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.places: dict[str, Place] = dict(program.predicates)
        """By name, each with the first place that asks."""
        self._true: Collection[str] = ()
        self._bits: dict[str, tuple[Field, int]] = {}
        for use in uses_of(program, (*_WORDS, POSITION)):
            for bit in self._unknown_bits(use):
                name = self._name_of(use.field, bit)
                self._bits[name] = use.field, bit
                self.places.setdefault(name, use.place)
                if len(self.places) > MAX_FREE:
                    break
        if len(self.places) > MAX_FREE:
            name, place = list(self.places.items())[MAX_FREE]
            cause = f"{name} is not modelled, and is past the limit of {MAX_FREE} free Booleans"
            raise Refusal(place, cause)

    def _unknown_bits(self, use: Use) -> Iterator[int]:
        name = f"{use.field.struct}.{use.field.name}"
        if use.field == POSITION:
            is_shift = use.operator is ast.RShift
            if use.constant < _PAGE_SHIFT if is_shift else use.constant % (1 << _PAGE_SHIFT):
                raise Refusal(use.place, f"only the page of {name} is modelled, not the byte")
        elif use.operator is ast.RShift:
            raise Refusal(use.place, f"a shift of {name} is not modelled")
        else:
            unknown = use.constant & ~self._value_of(_WORDS[use.field][0])
            yield from (1 << it for it in range(unknown.bit_length()) if unknown >> it & 1)

    def _value_of(self, name: str) -> int:
        return self._program.constant(name, Frame(Function(name, Place("", 0), VOID))).low

    def _name_of(self, field: Field, bit: int) -> str:
        program = self._program
        for name in (*program.declarations.macros.used, *program.constants):
            if re.fullmatch(f"{_WORDS[field][1]}[A-Z_]+", name) and self._stands_for(name, bit):
                return name
        return f"{field.name} & {bit:#x}"

    def _stands_for(self, name: str, bit: int) -> bool:
        if not self._program.definitions.find(name, Kind.MACRO):
            return self._value_of(name) == bit
        try:
            return self._program.macro_value(name) == bit
        except Refusal:
            return False

    def choose(self, true: Collection[str]) -> None:
        for name in set(true) - set(self.places):
            known = ", ".join(self.places) or "none"
            raise InputError(f"--true {name}: no such free Boolean; the tree has {known}")
        self._true = frozenset(true)

    def answers(self) -> tuple[bool, ...]:
        """To the predicates, in the order in which the translation numbers them."""
        return tuple(name in self._true for name in self._program.predicates)

    def flags(self, field: Field) -> int:
        return sum(
            bit for name, (it, bit) in self._bits.items() if it == field and name in self._true
        )
