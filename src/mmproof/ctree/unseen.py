"""Calls of functions whose bodies cannot be seen: tracepoints, and predicates with no effect."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from pycparser import c_ast, c_generator

from mmproof.ctree.declarations import Node, is_write, parts_of, place_of
from mmproof.ctree.definitions import Kind
from mmproof.ctree.frame import Frame
from mmproof.ctree.values import BOOL, VOID, Pointer, Struct, Value

if TYPE_CHECKING:
    from mmproof.ctree.functions import Program

_VERBS = frozenset(
    """add alloc cancel charge clear cmpxchg dec del do down drop end fetch flush free get inc init
    insert invalidate lock mark pin put queue ra read readahead remove reset schedule set start
    store sub submit sync try trylock unlock up update wait wake write xchg""".split()  # noqa: SIM905
)
"""A function with one of these words in its name is taken to do something."""


def is_test_of_flag(name: str) -> bool:
    """These give 0 or 1, so their value may be used as a number too."""
    return name == "test_bit" or bool(re.fullmatch("folio_test_(?!set_|clear_).+", name))


class UnseenCalls:
    def __init__(self, program: "Program", frame: Frame, evaluate: Callable[[Node], None]) -> None:
        self._program, self._frame, self._evaluate = program, frame, evaluate

    def pass_over(self, name: str, arguments: list[Node]) -> None:
        """They may be anything that has no effect, modelled or not."""
        for node in arguments:
            if is_write(node):
                raise self._frame.refusal(f"an argument of {name} has a side effect")
            if not isinstance(node, c_ast.FuncCall):
                self.pass_over(name, list(node))
                continue
            assigned = len(self._frame.assigned)
            self._evaluate(node)
            if self._frame.assigned[assigned:]:
                raise self._frame.refusal(f"an argument of {name} has a side effect")

    def free_boolean(self, node: Node) -> Value | None:
        """If the node is a call of an unknown predicate."""
        program, frame = self._program, self._frame
        if not (isinstance(node, c_ast.FuncCall) and isinstance(node.name, c_ast.ID)):
            return None
        name, arguments = node.name.name, node.args.exprs if node.args else []
        if frame.variable(name) or not self._may_be_predicate(name):
            return None
        frame.place = place_of(node, frame.place)
        if any(map(self._may_be_written_through, arguments)):
            raise frame.refusal(f"the function {name} is not known, and may change its argument")
        self.pass_over(name, arguments)
        text = c_generator.CGenerator(reduce_parentheses=True).visit(node)
        program.predicates.setdefault(text, frame.place)
        return Value(f"ANSWERS[{list(program.predicates).index(text)}]", BOOL)

    def _may_be_predicate(self, name: str) -> bool:
        definitions = self._program.definitions
        if definitions.find(name, Kind.FUNCTION, Kind.VARIABLE) or name.startswith("__"):
            return False
        prototype = definitions.find(name, Kind.PROTOTYPE)
        if prototype and not re.search(rf"\bbool\s+{name}\b", prototype.text):
            return False
        return is_test_of_flag(name) or not _VERBS & set(name.lower().split("_"))

    def _may_be_written_through(self, node: Node) -> bool:
        """Whether it may point to a local variable, or into a struct that readahead writes."""
        writable = {"file_ra_state", *self._program.local_structs}
        for part in parts_of(node):
            if isinstance(part, c_ast.UnaryOp) and part.op == "&":
                if isinstance(part.expr, c_ast.ID) and self._frame.variable(part.expr.name):
                    return True
                owner = getattr(part.expr, "name", None)
                if writable & {self._struct_of(part.expr), self._struct_of(owner)}:
                    return True
        if isinstance(node, c_ast.Cast | c_ast.TernaryOp | c_ast.ExprList):
            return any(map(self._may_be_written_through, node))
        return self._struct_of(node) in writable

    def _struct_of(self, node: Node) -> str | None:
        """That it is or points to, if that is known."""
        match node:
            case c_ast.ID():
                kind = (self._frame.variable(node.name) or Value("", VOID)).type
            case c_ast.FuncCall(name=c_ast.ID()):
                kind = self._program.function(node.name.name, self._frame).result
            case c_ast.StructRef() if owner := self._struct_of(node.name):
                return self._program.declarations.struct_in(owner, node.field.name)
            case _:
                return None
        return kind[0] if isinstance(kind, Pointer | Struct) else None
