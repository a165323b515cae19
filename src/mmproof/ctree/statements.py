"""The body of a C function as Python. A `goto` becomes a copy of what follows its label."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pycparser import c_ast

from mmproof.ctree.declarations import Node, parts_of, place_of
from mmproof.ctree.expressions import Expressions, FetchesEarly
from mmproof.ctree.frame import Frame, Line
from mmproof.ctree.values import BOOL, ENTRY, VOID, Struct, Value

if TYPE_CHECKING:
    from mmproof.ctree.functions import Program

_RETURN, _ZERO = "return\0", "zero\0"
"""These stand for lines that can be written only once all of the function has been seen."""


class Body:
    """Each method returns whether control can go on to the next statement."""

    def __init__(self, program: "Program", frame: Frame, statements: list[Node]) -> None:
        self._program, self._frame, self._function = program, frame, frame.function
        self._expressions = Expressions(program, frame)
        self._statements = statements
        self._position = 0
        """Of the outermost statement that is being translated."""
        self._declared: dict[int, Value] = {}
        self._before_continue: list[Callable[[], None]] = []
        self._has_fetched_at_return = False

    def translate(self) -> None:
        self._tail(0)
        function, own = self._function, self._frame.own_structs
        function.has_fetched = self._has_fetched_at_return
        local = [field for field in function.fields if field.struct in own]
        for field in local:
            del function.fields[field]
            function.writes.pop(field, None)
        written = [field.variable for field in sorted(function.writes)]
        lines: list[Line] = []
        for line in function.lines:
            if line.text.startswith(_RETURN):
                parts = [*filter(None, [line.text.removeprefix(_RETURN)]), *written]
                line = line._replace(text=f"return {', '.join(parts)}{',' * bool(written)}")
            elif line.text.startswith(_ZERO):
                fields = [it for it in local if it.struct == line.text.removeprefix(_ZERO)]
                kind_of = self._program.declarations.field
                for field in fields:
                    zero = None if kind_of(*field, line.place) == ENTRY else 0
                    lines.append(line._replace(text=f"{field.variable} = {zero}"))
                line = line._replace(text="pass")
                if fields:
                    continue
            lines.append(line)
        function.lines = lines

    def _tail(self, start: int) -> None:
        """From an outermost statement to the end of the function."""
        frame = self._frame
        outer = self._position, frame.scopes
        frame.scopes = [dict(frame.scopes[0])]
        for skipped in self._statements[self._position : start]:
            if isinstance(skipped, c_ast.Decl):
                self._declare(skipped)
        for self._position in range(start, len(self._statements)):  # noqa: B020
            statement = self._statements[self._position]
            while isinstance(statement, c_ast.Label):
                statement = statement.stmt
            if not self._statement(statement):
                break
        else:
            if self._function.result != VOID:
                frame.emit('require(False, "undefined behaviour: no value is returned")')
            self._leave("")
        self._position, frame.scopes = outer

    def _leave(self, value: str) -> bool:
        self._frame.emit(_RETURN + value)
        self._has_fetched_at_return |= self._function.has_fetched
        return False

    def _statement(self, node: Node) -> bool:
        self._frame.place = place_of(node, self._frame.place) if node else self._frame.place
        match node:
            case None | c_ast.EmptyStatement():
                return True
            case c_ast.Compound():
                return self._in_scope(node.block_items or [])
            case c_ast.DeclList():
                return all(map(self._statement, node.decls))
            case c_ast.Decl():
                variable = self._declare(node)
                if self._before_continue:
                    self._forget(variable, node)
                self._initialize(variable, node.init)
            case c_ast.If():
                return self._if(node)
            case c_ast.While() | c_ast.DoWhile() | c_ast.For():
                self._loop(node)
            case c_ast.Return() | c_ast.Goto() | c_ast.Break() | c_ast.Continue():
                return self._jump(node)
            case _:
                self._expressions.discard(node)
        return True

    def _in_scope(self, statements: list[Node]) -> bool:
        self._frame.scopes.append({})
        goes_on = all(map(self._statement, statements))
        self._frame.scopes.pop()
        return goes_on

    def _declare(self, node: Node) -> Value:
        frame = self._frame
        if {"static", "extern"} & set(node.storage):
            raise frame.refusal(f"the {node.storage[0]} variable {node.name} is not modelled")
        if node.name is None:
            raise frame.refusal("a type that is declared inside a function is not supported")
        if id(node) not in self._declared:
            kind = self._program.declarations.type_of(node, frame.place)
            if isinstance(kind, Struct):
                if kind.name in frame.own_structs or kind.name not in self._program.local_structs:
                    raise frame.refusal(
                        f"{node.name}, a second struct {kind.name}, is not modelled"
                    )
                if self._program.declarations.has_union(kind.name):
                    raise frame.refusal(f"the union in struct {kind.name} is not modelled")
                frame.own_structs.add(kind.name)
                self._function.declares.add(kind.name)
            self._declared[id(node)] = frame.new_variable(node.name, kind)
        frame.scopes[-1][node.name] = self._declared[id(node)]
        return self._declared[id(node)]

    def _forget(self, variable: Value, node: Node) -> None:
        """In Python it would still have the value of the round before."""
        frame = self._frame
        names = (it.name for it in parts_of(node.init or node) if isinstance(it, c_ast.ID))
        if node.init is None or node.name in names:
            if variable.text not in frame.set_flags:
                frame.set_flags[variable.text] = frame.new_variable("is_set", BOOL).text
            frame.emit(f"{frame.set_flags[variable.text]} = 0")

    def _initialize(self, variable: Value, init: Node) -> None:
        """Python raises where a variable is read that has no value, as it should."""
        if not isinstance(variable.type, Struct):
            if init is not None:
                value = self._expressions.as_type(init, variable.type)
                self._frame.emit(f"{variable.text} = {value.text}")
                self._frame.assign(variable.text)
            return
        parts = init.exprs if isinstance(init, c_ast.InitList) else [init]
        if not all(isinstance(it, c_ast.NamedInitializer) and len(it.name) == 1 for it in parts):
            raise self._frame.refusal("a struct needs initial values, each with its field's name")
        self._frame.emit(_ZERO + variable.type.name)
        self._frame.not_null.clear()
        for part in parts:
            self._expressions.initialize(variable, part.name[0].name, part.expr)

    def _if(self, node: Node) -> bool:
        test, function = self._expressions.test(node.cond), self._function
        if test.constant is not None:
            return self._in_scope([node.iftrue if test.constant else node.iffalse])
        before, afterwards = function.has_fetched, []
        for head, arm in ((f"if {test.text}", node.iftrue), ("else", node.iffalse)):
            function.has_fetched = before
            if arm is None:
                afterwards.append(before)
                continue
            with self._frame.block(head):
                if self._in_scope([arm]):
                    afterwards.append(function.has_fetched)
        function.has_fetched = any(afterwards)
        return bool(afterwards)

    def _loop(self, node: Node) -> None:
        frame, expressions, place = self._frame, self._expressions, self._frame.place

        def leave_unless_true() -> None:
            if node.cond is not None:
                test = expressions.test(node.cond)
                with frame.block(f"if not {test.text}"):
                    frame.emit("break")

        def end_round() -> None:
            inner, frame.scopes = frame.scopes, scopes
            if isinstance(node, c_ast.DoWhile):
                leave_unless_true()
            elif getattr(node, "next", None):
                expressions.discard(node.next)
            frame.scopes = inner

        frame.scopes.append({})
        self._statement(getattr(node, "init", None))
        scopes, effects = list(frame.scopes), len(frame.assigned)
        frame.not_null.clear()  # A later round may change any of them.
        self._before_continue.append(end_round)
        with frame.block(self._program.loop_head):
            if not isinstance(node, c_ast.DoWhile):
                leave_unless_true()
            if self._in_scope([node.stmt]):
                end_round()
        self._before_continue.pop()
        frame.scopes.pop()
        if not (isinstance(node, c_ast.DoWhile) and getattr(node.cond, "value", "") == "0"):
            self._function.has_loop = True
        if "the__effects" in frame.assigned[effects:]:
            raise FetchesEarly(place)

    def _jump(self, node: Node) -> bool:
        frame, result = self._frame, self._function.result
        if isinstance(node, c_ast.Goto):
            self._tail(self._label(node.name))
        elif not isinstance(node, c_ast.Return):
            if not self._before_continue:
                raise frame.refusal("break or continue is outside a loop")
            if isinstance(node, c_ast.Continue):
                self._before_continue[-1]()
            frame.emit(type(node).__name__.lower())
        elif result != VOID:
            if node.expr is None:
                raise frame.refusal("return has no value")
            self._leave(self._expressions.as_type(node.expr, result).text)
        else:
            self._statement(node.expr)
            self._leave("")
        return False

    def _label(self, name: str) -> int:
        for position, statement in enumerate(self._statements):
            while isinstance(statement, c_ast.Label):
                if statement.name == name and position > self._position:
                    return position
                statement = statement.stmt
        raise self._frame.refusal(
            f"goto {name} goes backward or into a block, and is not supported"
        )
