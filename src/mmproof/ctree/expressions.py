"""A C expression as a Python one, after the statements that its side effects need."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from pycparser import c_ast

from mmproof.ctree import values
from mmproof.ctree.declarations import Node, is_write, parts_of, place_of
from mmproof.ctree.definitions import BUILT_IN
from mmproof.ctree.frame import EFFECTS, WORLD, Field, Frame, Function
from mmproof.ctree.tokens import Place
from mmproof.ctree.unseen import UnseenCalls, is_test_of_flag
from mmproof.ctree.values import ENTRY, INT, ULONG, VOID, Integer, Pointer, Struct, Type, Value

if TYPE_CHECKING:
    from mmproof.ctree.functions import Program

_CHANGES = {"++": "+", "p++": "+", "--": "-", "p--": "-"}


class FetchesEarly(Exception):
    """The code looks at the cache after it has asked for pages, so their reading cannot wait."""


class _Target(NamedTuple):
    value: Value
    field: Field | None = None


class Expressions:
    def __init__(self, program: "Program", frame: Frame) -> None:
        self._program, self._frame, self._function = program, frame, frame.function
        self._unseen = UnseenCalls(program, frame, self.discard)

    def value(self, node: Node) -> Value:
        frame = self._frame
        outer, frame.place = frame.place, place_of(node, frame.place)
        try:
            method = getattr(self, f"_{type(node).__name__.lower()}", None)
            if method is None:
                raise values.Unsupported(_CONSTRUCTS.get(type(node), type(node).__name__))
            result: Value = method(node)
        except values.Unsupported as error:
            raise frame.refusal(f"{error} is not supported") from None
        frame.place = outer
        return result

    def as_type(self, node: Node, kind: Type) -> Value:
        if kind == values.BOOL and (answer := self._unseen.free_boolean(node)):
            return answer
        return self._exactly(self.value(node), kind)

    def test(self, node: Node) -> Value:
        return self.as_type(node, values.BOOL)

    def discard(self, node: Node) -> None:
        """A value that nobody wants can still be undefined."""
        if "(" in (text := self.value(node).text):
            self._frame.emit(text)

    def _exactly(self, value: Value, kind: Type) -> Value:
        try:
            return values.exact(values.converted(value, kind))
        except values.Unsupported as error:
            raise self._frame.refusal(f"{error} is not supported") from None

    def _operands(self, nodes: Sequence[Node]) -> list[Value]:
        """C gives them no order, so none may change what another uses."""
        found, changed, used = [], [], []
        for node in nodes:
            lines, assigned = len(self._function.lines), len(self._frame.assigned)
            found.append(self.value(node))
            texts = [found[-1].text, *(line.text for line in self._function.lines[lines:])]
            changed.append(set(self._frame.assigned[assigned:]))
            used.append(set(re.findall(r"\w+", " ".join(texts))))
        for place, names in enumerate(changed):
            if names & set().union(*used[:place], *used[place + 1 :]):
                raise values.Unsupported("an operand that changes what another one uses")
        return found

    def _kept(self, value: Value) -> Value:
        """In a variable of its own, so that later statements cannot change it."""
        copy = self._frame.new_variable("t", value.type)
        self._frame.emit(f"{copy.text} = {value.text}")
        return value._replace(text=copy.text)

    def _constant(self, node: Node) -> Value:
        return values.parse_literal(node.value)

    def _id(self, node: Node) -> Value:
        variable = self._frame.variable(node.name)
        return (
            self._frame.read(variable)
            if variable
            else self._program.constant(node.name, self._frame)
        )

    def _cast(self, node: Node) -> Value:
        kind = self._program.declarations.type_of(node.to_type, self._frame.place)
        value = self.value(node.expr)
        if (
            isinstance(kind, Pointer)
            and value.constant == 1
            and self._program.is_ours(self._frame.place)
        ):
            return value._replace(type=kind)
        return values.converted(value, kind)

    def _exprlist(self, node: Node) -> Value:
        for each in node.exprs[:-1]:
            self.discard(each)
        return self.value(node.exprs[-1])

    # Memory.

    def _structref(self, node: Node) -> Value:
        return self._member(self.value(node.name), node.field.name).value

    def _member(self, owner: Value, name: str) -> _Target:
        frame = self._frame
        if owner.type == ENTRY and name == "index":
            return _Target(values.any_of(f"{owner.text}.start", ULONG))
        if not isinstance(owner.type, Pointer | Struct):
            raise values.Unsupported(f"the field {name} of a folio or a number")
        if isinstance(owner.type, Pointer) and owner.text not in ("1", *frame.not_null):
            frame.not_null |= {owner.text} if owner.text.isidentifier() else set()
            frame.emit(f'require({owner.text}, "undefined behaviour: a NULL pointer is followed")')
        field = Field(owner.type[0], name)
        kind = self._program.declarations.field(*field, frame.place)
        if isinstance(kind, Struct):
            self._program.embed(kind.name, field, frame)
            return _Target(Value("1", kind))
        self._touch(field, frame.place)
        return _Target(values.any_of(field.variable, kind), field)

    def _touch(self, field: Field, place: Place) -> None:
        if self._function.has_fetched and self._program.is_spoiled_by_fetch(field):
            raise FetchesEarly(place)
        self._function.fields.setdefault(field, place)

    def _target(self, node: Node) -> _Target:
        if isinstance(node, c_ast.StructRef):
            target = self._member(self.value(node.name), node.field.name)
            if target.field is None:
                raise values.Unsupported(f"a write to {node.field.name} as a whole")
            return target
        if isinstance(node, c_ast.ID) and (variable := self._frame.variable(node.name)):
            return _Target(variable)
        self.value(node)
        raise values.Unsupported("a write to anything but a variable or a field")

    def _store(self, target: _Target, value: Value) -> Value:
        frame, variable = self._frame, target.value
        if isinstance(variable.type, Struct):
            raise values.Unsupported("a copy of a whole struct")
        frame.emit(f"{variable.text} = {self._exactly(value, variable.type).text}")
        frame.assign(variable.text)
        if target.field:
            self._function.writes.setdefault(target.field, frame.place)
            self._program.note_write(target.field, frame.place)
        return variable

    def initialize(self, struct: Value, name: str, node: Node) -> None:
        self._store(self._member(struct, name), self.value(node))

    def _assignment(self, node: Node) -> Value:
        target, assigned = self._target(node.lvalue), len(self._frame.assigned)
        is_plain, is_truth = node.op == "=", target.value.type == values.BOOL
        operand = self.test(node.rvalue) if is_plain and is_truth else self.value(node.rvalue)
        # What a callee writes comes before the store, but not before the load.
        if target.value.text in self._frame.assigned[assigned:] and (
            not is_plain or any(map(is_write, parts_of(node.rvalue)))
        ):
            raise values.Unsupported("an operand that changes what another one uses")
        if not is_plain:
            operand = values.binary(node.op[:-1], self._frame.read(target.value), operand)
        return self._store(target, operand)

    # Operators.

    def _unaryop(self, node: Node) -> Value:
        if node.op in _CHANGES:
            target = self._target(node.expr)
            self._frame.read(target.value)
            before = self._kept(target.value) if node.op[0] == "p" else None
            after = values.binary(_CHANGES[node.op], target.value, values.literal(1))
            stored = self._store(target, after)
            return before or stored
        if node.op == "sizeof":
            return values.literal(max(self._unevaluated(node.expr).bits // 8, 1), ULONG)
        value = self.test(node.expr) if node.op == "!" else self.value(node.expr)
        if node.op == "&" and isinstance(value.type, Struct):
            return values.literal(1, Pointer(value.type.name))
        if node.op in ("&", "*"):
            raise values.Unsupported(f"the operator {node.op}, on anything but a struct's field,")
        return values.unary(node.op, value)

    def _unevaluated(self, node: Node) -> Integer:
        if isinstance(node, c_ast.Typename):
            return values.integer_type(
                Value("", self._program.declarations.type_of(node, self._frame.place))
            )
        assigned = len(self._frame.assigned)
        with self._frame.aside():
            kind = values.integer_type(self.value(node))
        del self._frame.assigned[assigned:]
        return kind

    def _binaryop(self, node: Node) -> Value:
        if node.op not in ("&&", "||"):
            return values.binary(node.op, *self._operands((node.left, node.right)))
        left, settled = self.test(node.left), values.literal(int(node.op == "||"))
        if left.constant is not None:
            return settled if left.low == settled.low else self.test(node.right)._replace(type=INT)
        with self._frame.aside() as lines:
            right = self.test(node.right)
        if not lines:
            return Value(f"({left.text} {'and' if node.op == '&&' else 'or'} {right.text})", INT)
        result = self._kept(left._replace(type=INT, low=0, high=1))
        with self._frame.block(f"if {'' if node.op == '&&' else 'not '}{result.text}"):
            self._frame.insert(lines)
            self._frame.emit(f"{result.text} = {right.text}")
        return result

    def _ternaryop(self, node: Node) -> Value:
        frame, test = self._frame, self.test(node.cond)
        with frame.aside() as first_lines:
            first = self.value(node.iftrue)
        with frame.aside() as second_lines:
            second = self.value(node.iffalse)
        kind = values.common_type(first, second)
        first, second = self._exactly(first, kind), self._exactly(second, kind)
        if test.constant is not None:
            frame.insert(first_lines if test.constant else second_lines)
            return first if test.constant else second
        bounds = min(first.low, second.low), max(first.high, second.high)
        if not first_lines and not second_lines:
            return Value(f"({first.text} if {test.text} else {second.text})", kind, *bounds)
        result = frame.new_variable("t", kind).text
        arms = (f"if {test.text}", first_lines, first), ("else", second_lines, second)
        for head, lines, value in arms:
            with frame.block(head):
                frame.insert(lines)
                frame.emit(f"{result} = {value.text}")
        return Value(result, kind, *bounds)

    # Calls.

    def _funccall(self, node: Node) -> Value:
        if not isinstance(node.name, c_ast.ID) or self._frame.variable(node.name.name):
            raise values.Unsupported("a call through a pointer")
        name, nodes = node.name.name, node.args.exprs if node.args else []
        if name in BUILT_IN and len(nodes) != 2 + (name == "__clamp"):
            raise self._frame.refusal(f"the function {name} is not known")
        if name == "__clamp":
            return values.clamped(*self._operands(nodes))
        if name in ("__min", "__max"):
            return values.binary(name[2:], *self._operands(nodes))
        if name == "__cast_like":
            return values.converted(self.value(nodes[1]), self._unevaluated(nodes[0]))
        if name == "__require" and isinstance(nodes[1], c_ast.Constant):
            self._frame.emit(f"require({self.test(nodes[0]).text}, {nodes[1].value[1:-1]!r})")
            return Value("None", VOID)
        if self._program.is_tracepoint(name):
            self._unseen.pass_over(name, nodes)
            return Value("None", VOID)
        if is_test_of_flag(name) and (answer := self._unseen.free_boolean(node)):
            return answer
        callee = self._program.function(name, self._frame)
        if len(nodes) != len(callee.parameters):
            raise self._frame.refusal(f"{name} takes {len(callee.parameters)} arguments")
        given = zip(self._operands(nodes), callee.parameters, strict=True)
        return self._call(callee, [self._exactly(it, each.type).text for it, each in given])

    def _call(self, callee: Function, arguments: list[str]) -> Value:
        frame, function = self._frame, self._function
        if both := callee.declares & frame.own_structs:
            raise values.Unsupported(f"a second struct {min(both)}, in {callee.name},")
        for field, place in callee.fields.items():
            self._touch(field, frame.place if callee.name.startswith("__") else place)
        function.writes = callee.writes | function.writes
        function.declares |= callee.declares
        function.calls |= {callee.name, *callee.calls}
        function.has_loop |= callee.has_loop
        function.has_fetched |= callee.has_fetched
        function.is_pure &= callee.is_pure
        written = [field.variable for field in sorted(callee.writes)]
        frame.assign(*written, *([] if callee.is_pure else [WORLD.variable]))
        prefix, _, rest = callee.name.removeprefix("__").partition("_")
        if callee.lines:
            fields = [field.variable for field in sorted(callee.fields)]
            text = f"{callee.python_name}({', '.join([*arguments, *fields])})"
        else:
            text = _PRIMITIVES[prefix](rest, ", ".join(arguments))
        if not written and callee.is_pure:
            return values.any_of(text, callee.result)
        if callee.result == VOID:
            has_tuple = bool(callee.lines and written)
            frame.emit(f"{', '.join(written)}{',' * has_tuple} = {text}" if written else text)
            return Value("None", VOID)
        result = frame.new_variable("t", callee.result)
        frame.emit(f"{', '.join([result.text, *written])} = {text}")
        return result


_PRIMITIVES: dict[str, Callable[[str, str], str]] = {
    "cint": lambda name, arguments: f"{name}({arguments})",
    "ask": lambda name, arguments: f"{WORLD.variable}.{name}({arguments})",
    "see": lambda name, arguments: f"{WORLD.variable}.{name}({EFFECTS.variable}, {arguments})",
    "do": lambda name, arguments: f"{WORLD.variable}.{name}({arguments})",
    "later": lambda name, arguments: f"(*{EFFECTS.variable}, {name}({arguments}))",
    "fetch": lambda name, arguments: f"(*{EFFECTS.variable}, {name}({arguments}))",
}
_CONSTRUCTS = {
    c_ast.ArrayRef: "an array",
    c_ast.Compound: "a statement expression",
    c_ast.CompoundLiteral: "a compound literal",
    c_ast.InitList: "a list of initial values",
    c_ast.Switch: "switch",
    c_ast.Label: "a label inside a block",
}
