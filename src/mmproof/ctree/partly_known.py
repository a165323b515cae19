"""Fields of which the machine knows only some bits, followed through the translated code.

A word of flags may only be copied, or masked by a constant, so that the bits which matter can be
listed however they are spelled. A position in the file may only be copied, or cut to its page.
"""

import ast
from collections.abc import Collection, Iterator
from typing import NamedTuple

from mmproof.ctree.frame import Field, Function
from mmproof.ctree.functions import Program
from mmproof.ctree.tokens import Place, Refusal

_WIDE_CASTS = ("u64", "i64")


class Use(NamedTuple):
    field: Field
    operator: type[ast.operator]
    constant: int
    place: Place


def uses_of(program: Program, fields: Collection[Field]) -> list[Use]:
    """Each `&` and `>>` of one of the fields with a constant. Any other use is refused."""
    return _Flow(program, fields).uses()


class _Flow:
    def __init__(self, program: Program, fields: Collection[Field]) -> None:
        self._program = program
        self._functions = {it.python_name: it for it in program.functions.values() if it.lines}
        self._waiting = [
            (function, field.variable, field)
            for function in self._functions.values()
            for field in fields
            if field in function.fields
        ]

    def uses(self) -> list[Use]:
        found: list[Use] = []
        seen = set()
        while self._waiting:
            function, variable, field = self._waiting.pop()
            if (key := (function.name, variable, field)) not in seen:
                seen.add(key)
                found += self._in_function(function, variable, field)
        return found

    def _in_function(self, function: Function, variable: str, field: Field) -> Iterator[Use]:
        for _, text, place in function.lines:
            if variable not in text or (
                self._program.is_ours(place) and variable == field.variable
            ):
                continue
            statement = ast.parse(f"{text} pass" if text.endswith(":") else text)
            parents = {
                it: node for node in ast.walk(statement) for it in ast.iter_child_nodes(node)
            }
            for node, parent in parents.items():
                if not (isinstance(node, ast.Name) and node.id == variable):
                    continue
                part: ast.AST = node
                while isinstance(parent, ast.Call) and ast.unparse(parent.func) in _WIDE_CASTS:
                    part, parent = parent, parents[parent]
                if use := _with_constant(part, parent):
                    yield Use(field, *use, place)
                elif not (
                    isinstance(node.ctx, ast.Store) or self._copy(function, part, parent, field)
                ):
                    name = f"{field.struct}.{field.name}"
                    cause = f"only some bits of {name} are modelled, and this uses it whole"
                    raise Refusal(place, f"in {function.name}: {cause}")

    def _copy(self, function: Function, part: ast.AST, parent: ast.AST, field: Field) -> bool:
        """Follow the value if it is only handed on, and say whether it is."""
        match parent:
            case ast.Assign(targets=[ast.Name(id=target)]) if "__" not in target:
                self._waiting.append((function, target, field))
                return True
            case ast.Call(func=ast.Name(id=name), args=arguments) if name in self._functions:
                callee = self._functions[name]
                for parameter, argument in zip(callee.parameters, arguments, strict=False):
                    if argument is part:
                        self._waiting.append((callee, parameter.text, field))
                return True
            case ast.Tuple(elts=returned) if field in function.writes:
                return part in returned[-len(function.writes) :]
        return False


def _with_constant(part: ast.AST, parent: ast.AST) -> tuple[type[ast.operator], int] | None:
    if isinstance(parent, ast.BinOp) and isinstance(parent.op, ast.BitAnd | ast.RShift):
        is_mask = isinstance(parent.op, ast.BitAnd) and parent.right is part
        other = parent.left if is_mask else parent.right
        if isinstance(other, ast.Constant) and isinstance(other.value, int):
            return type(parent.op), other.value
    return None
