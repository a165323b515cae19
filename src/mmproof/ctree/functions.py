"""Translating functions as they are called for, and the Python module that they make.

The environment declares primitives as prototypes, whose names say how they are reached:

    __cint_NAME     a function of `mmproof.cint`
    __ask_NAME      a method of the world, which changes nothing
    __see_NAME      the same, and it is first given the effects so far
    __do_NAME       a method of the world, which may
    __later_NAME    a named tuple to be added to the effects
    __fetch_NAME    the same, and after it the world is out of date

It can also call `__tree_NAME`, which is the tree's own function of a name that it hides.
"""

from collections.abc import Collection
from importlib.resources import files
from typing import NamedTuple

from pycparser import c_ast

from mmproof.ctree import values
from mmproof.ctree.declarations import Declarations, Node
from mmproof.ctree.definitions import Definition, Definitions, Kind
from mmproof.ctree.expressions import Expressions
from mmproof.ctree.frame import EFFECTS, WORLD, Field, Frame, Function
from mmproof.ctree.statements import Body
from mmproof.ctree.tokens import MAX_NESTING, Place, Refusal
from mmproof.ctree.values import INT, VOID, Struct, Value

IMPORTS = """\
from mmproof.cint import ffs, fls, hweight, i32, i64, u32, u64
from mmproof.ctree.defined import clamp, quotient, remainder, require, shift_count
"""
_NOWHERE = Place("", 0)
_NAMED = (Kind.FUNCTION, Kind.ENUMERATOR, Kind.VARIABLE)


def headers(*names: str) -> dict[str, str]:
    """Parts of the environment, by the names that refusals give them."""
    return {f"<{name}>": files(__package__).joinpath(name).read_text("utf-8") for name in names}


class Translation(NamedTuple):
    text: str
    places: dict[int, tuple[str, Place]]
    """For each line that comes from C, counted from 1: the function, and where in it."""


class Program:
    """`local_structs` are those of which the code makes the one object itself."""

    loop_head = "while True"

    def __init__(self, definitions: Definitions, local_structs: Collection[str] = ()) -> None:
        self.definitions, self.local_structs = definitions, local_structs
        self.declarations = Declarations(definitions)
        self.functions: dict[str, Function] = {}
        """Each after those that it calls."""
        self.given: set[Field] = set()
        """The fields that the environment writes."""
        self.written: dict[Field, Place] = {}
        """Those that the tree's own code writes."""
        self.predicates: dict[str, Place] = {}
        """The calls that are free Booleans. The module's `ANSWERS` must have a value for each."""
        self.constants: dict[str, Value] = {}
        self._embedded: dict[str, Field] = {}
        self._open: list[str] = []

    def translate(self, name: str) -> Function:
        try:
            return self.function(name, Frame(Function(name, _NOWHERE, VOID)))
        except RecursionError:
            place = self.definitions.find(name := (name, *self._open)[-1], *_NAMED)
            cause = f"in {name}: it is nested past the limit of Python"
            raise Refusal(place.place if place else _NOWHERE, cause) from None

    def function(self, name: str, caller: Frame) -> Function:
        if name not in self.functions:
            own_name = name.removeprefix("__tree_")
            definition = self.definitions.find(own_name, Kind.FUNCTION, in_tree=own_name != name)
            if name.startswith("__") and not definition:
                definition = self.definitions.find(name, Kind.PROTOTYPE)
            if definition is None or (
                definition.kind is Kind.PROTOTYPE and not self.is_ours(definition.place)
            ):
                raise caller.refusal(f"the function {own_name} is not known")
            self._enter(name, caller)
            self.functions[name] = self._translated(definition)
            self.functions[name].is_hidden = own_name != name
            self._open.pop()
        return self.functions[name]

    def _enter(self, name: str, user: Frame) -> None:
        if name in self._open or len(self._open) > MAX_NESTING:
            raise user.refusal(f"{name} is recursive, or past the limit of {MAX_NESTING} calls")
        self._open.append(name)

    def is_ours(self, place: Place) -> bool:
        return place.file in self.definitions.environment

    def _translated(self, definition: Definition) -> Function:
        node, place = self.declarations.parse(definition), definition.place
        signature = (node.decl if isinstance(node, c_ast.FuncDef) else node).type
        if not isinstance(signature, c_ast.FuncDecl) or signature.type is None:
            raise Refusal(place, f"the head of {definition.name} is not understood")
        function = Function(
            definition.name, place, self.declarations.type_of(signature.type, place)
        )
        frame = Frame(function)
        for parameter in signature.args.params if signature.args else ():
            kind = self.declarations.type_of(parameter, place)
            if isinstance(kind, Struct):
                raise frame.refusal("a struct as an argument is not supported")
            if kind != VOID:
                function.parameters.append(frame.new_variable(parameter.name or "", kind))
                frame.scopes[0][parameter.name] = function.parameters[-1]
        if isinstance(node, c_ast.FuncDef):
            Body(self, frame, node.body.block_items or []).translate()
        elif definition.name.startswith(("__later_", "__fetch_")):
            function.has_fetched = definition.name.startswith("__fetch_")
            function.fields[EFFECTS] = function.writes[EFFECTS] = place
        elif not definition.name.startswith("__cint_"):
            function.fields[WORLD] = place
            function.is_pure = definition.name.startswith(("__ask_", "__see_"))
            if definition.name.startswith("__see_"):
                function.fields[EFFECTS] = place
        return function

    def constant(self, name: str, user: Frame) -> Value:
        """A member of an enum, or a global that is `const`."""
        if name not in self.constants:
            self.constants[name] = self._constant(name, user)
        return self.constants[name]

    def macro_value(self, name: str) -> int | None:
        place = self.declarations.macros.used[name]
        text = f"int value = {name};"
        node = self.declarations.parse(Definition(Kind.VARIABLE, "value", place, text))
        frame = Frame(Function(name, place, VOID))
        return values.exact(Expressions(self, frame).value(node.init)).constant

    def _constant(self, name: str, user: Frame) -> Value:
        definition = self.definitions.find(name, Kind.ENUMERATOR, Kind.VARIABLE)
        if definition is None:
            raise user.refusal(f"the name {name} is not known")
        if (
            definition.kind is Kind.VARIABLE
            and "const" not in definition.text.partition("=")[0].split()
        ):
            raise user.refusal(f"the global variable {name} is not modelled")
        self._enter(name, user)
        node = self.declarations.parse(definition)
        frame = Frame(Function(name, definition.place, VOID))
        if definition.kind is Kind.ENUMERATOR:
            value = self._enumerator(name, node, frame)
        elif getattr(node.type, "quals", None) != ["const"]:
            raise user.refusal(f"the global variable {name} is not modelled")
        elif node.init is not None:
            kind = self.declarations.type_of(node, frame.place)
            value = Expressions(self, frame).as_type(node.init, kind)
        else:
            value = Value("", VOID)
        self._open.pop()
        if value.constant is None:
            raise user.refusal(f"the value of {name} is not known")
        return value

    def _enumerator(self, name: str, node: Node, frame: Frame) -> Value:
        while not isinstance(node, c_ast.Enum):
            node = node.type
        value = values.literal(-1)
        for member in node.values.enumerators:
            following = values.literal(value.low + 1)
            value = (
                values.exact(Expressions(self, frame).value(member.value))
                if member.value
                else following
            )
            if value.constant is None or not INT.low <= value.low <= INT.high:
                raise frame.refusal(f"{member.name} is no constant of type int")
            frame.scopes[0][member.name] = value = value._replace(type=INT)
        return frame.scopes[0].get(name, Value("", VOID))

    def is_tracepoint(self, name: str) -> bool:
        return name.startswith("trace_") and not self.definitions.find(name, Kind.FUNCTION)

    def is_spoiled_by_fetch(self, field: Field) -> bool:
        """The kernel's fetches change the cache, and move the `readahead_control` on."""
        return field == WORLD or field.struct in self.local_structs

    def embed(self, struct: str, field: Field, user: Frame) -> None:
        if self._embedded.setdefault(struct, field) != field or struct in self.local_structs:
            raise user.refusal(f"{field.name}, a second struct {struct}, is not modelled")

    def note_write(self, field: Field, place: Place) -> None:
        if self.is_ours(place):
            self.given.add(field)
        else:
            self.written.setdefault(field, place)

    def python(self, preamble: str = IMPORTS) -> Translation:
        lines, places = preamble.splitlines(), {}
        for function in (each for each in self.functions.values() if each.lines):
            names = [each.text for each in function.parameters]
            names += [field.variable for field in sorted(function.fields)]
            lines += ["", "", f"def {function.python_name}({', '.join(names)}):"]
            places[len(lines)] = function.name, function.place
            for indent, text, place in function.lines:
                lines.append("    " * indent + text)
                places[len(lines)] = function.name, place
        text = "\n".join([*lines, ""])
        try:
            compile(text, "", "exec")
        except (SyntaxError, MemoryError, RecursionError) as error:
            deepest = max(places, key=lambda number: len(lines[number - 1]))
            name, place = places.get(getattr(error, "lineno", 0), places[deepest])
            raise Refusal(place, f"in {name}: it is nested past the limit of Python") from None
        return Translation(text, places)
