"""The Python that the solver may run, judged on a module's syntax.

Python can branch without asking a value: `is`, `isinstance`, `match`, `try`, formatting, kept
state. The solver would see no path there and prove too much, so none of it is let in.
"""

import ast
import builtins
import dis
from collections.abc import Collection, Iterator
from types import CodeType
from typing import NamedTuple

BUILTINS = frozenset(
    """abs all any bool divmod enumerate int len list max min next range reversed sorted sum super
    tuple zip AssertionError IndexError NotImplementedError OverflowError RuntimeError ValueError
    ZeroDivisionError""".split()  # noqa: SIM905
)

_NODES = (
    *(ast.Module, ast.ImportFrom, ast.alias, ast.ClassDef, ast.FunctionDef, ast.Lambda),
    *(ast.arguments, ast.arg, ast.keyword, ast.Return, ast.Raise, ast.Assert, ast.Pass),
    *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.NamedExpr, ast.Expr, ast.Load, ast.Store),
    *(ast.If, ast.IfExp, ast.For, ast.While, ast.Break, ast.Continue),
    *(ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.boolop, ast.operator, ast.unaryop, ast.cmpop),
    *(ast.Call, ast.Name, ast.Attribute, ast.Constant, ast.Subscript, ast.Slice, ast.Starred),
    *(ast.Tuple, ast.List, ast.ListComp, ast.GeneratorExp, ast.comprehension),
)
_IN_WORDS = {
    "Import": "`import` (remove it; for a checked module, write `from module import name`)",
    "JoinedStr": "an f-string (write a plain string)",
    "Dict": "a dict (write `if` and `elif`, or a tuple)",
    "DictComp": "a dict (write `if` and `elif`, or a tuple)",
    "Set": "a set (write a tuple)",
    "SetComp": "a set (write a tuple)",
    "Match": "`match` (write `if` and `elif`)",
    "Global": "`global` (return the new state)",
    "Delete": "`del` (remove it)",
    "Try": "`try` (test for the case with `if`)",
    "Nonlocal": "`nonlocal` (return the new value)",
    "Yield": "`yield` (return a tuple)",
}
_INSTEAD = {
    "print": " (remove it)",
    "pow": " (write `1 << n`, or `x * x`)",
    "round": " (write `(x + n // 2) // n`)",
    "bin": " (write `x.bit_count()`, or use ffs and fls from mmproof.cint)",
}
# These lead to frames, code and classes, or turn a value into text.
_BACK_DOORS = ("_", "gi_", "f_back", "f_locals", "f_globals", "f_builtins", "tb_", "mro", "format")


class Violation(NamedTuple):
    line: int
    construct: str


def violations(source: str, defined: Collection[str], has_state: bool) -> Iterator[Violation]:
    """`defined` has the module's globals. With `has_state`, methods may assign to `self`."""
    yield from _in_node(ast.parse(source), line=1, in_function=False, has_state=has_state)
    yield from _unlisted_builtins(compile(source, "", "exec", dont_inherit=True), defined)


def _in_node(node: ast.AST, line: int, in_function: bool, has_state: bool) -> Iterator[Violation]:
    line = getattr(node, "lineno", line)
    construct = _construct(node, in_function) or _name_use(node, in_function, has_state)
    if construct:
        yield Violation(line, construct)
        return
    inside = in_function or isinstance(node, ast.FunctionDef | ast.Lambda)
    for field, value in ast.iter_fields(node):
        children = value if isinstance(value, list) else [value]
        children = [child for child in children if isinstance(child, ast.AST)]
        if field in ("annotation", "returns") or (field == "decorator_list" and not in_function):
            # These are judged by the objects that they leave behind, a lambda among them.
            parts = (part for child in children for part in ast.walk(child))
            children = [part for part in parts if isinstance(part, ast.Lambda)]
        for child in children:
            if not _is_sentence(child, node):
                yield from _in_node(child, line, inside, has_state)


def _is_sentence(node: ast.AST, parent: ast.AST) -> bool:
    """An f-string of constants that words an assumption. `assume` does nothing with it."""
    match parent, node:
        case ast.Call(func=ast.Name(id="assume"), args=[_, last]), ast.JoinedStr() if last is node:
            fields = (it.value for it in ast.walk(node) if isinstance(it, ast.FormattedValue))
            return all(isinstance(field, ast.Name) and field.id.isupper() for field in fields)
    return False


def _construct(node: ast.AST, in_function: bool) -> str | None:
    match node:
        case ast.JoinedStr() | ast.FormattedValue() if not in_function:
            return None
        case _ if not isinstance(node, _NODES):
            return _IN_WORDS.get(type(node).__name__, f"`{type(node).__name__.lower()}`")
        case ast.ImportFrom() | ast.ClassDef() if in_function:
            return "an import or a class inside a function"
        case ast.ClassDef(keywords=[_, *_]):
            return "a metaclass"
        case ast.Constant(value=float() | complex()):
            return "a float (multiply, then divide with `//`)"
        case ast.BinOp(op=ast.Div()) | ast.AugAssign(op=ast.Div()):
            return "`/` (write `//`)"
        case ast.BinOp(op=ast.Mod(), left=ast.Constant(value=str() | bytes())):
            return "formatting with `%`"
        case ast.Compare() if not _is_only_with_none(node):
            return "`is` with anything but None (write `==`)"
    if any(map(_is_always_true, _conditions(node))):
        return "testing a generator or a tuple, which is always true (write all(), or drop a comma)"
    return None


def _conditions(node: ast.AST) -> list[ast.expr]:
    """The parts of a node of which only the truth is used."""
    match node:
        case ast.If() | ast.IfExp() | ast.While() | ast.Assert():
            return [node.test]
        case ast.UnaryOp(op=ast.Not()):
            return [node.operand]
        case ast.BoolOp():
            return node.values[:-1]
        case ast.comprehension():
            return node.ifs
        case ast.Call(
            func=ast.Name(id="all" | "any"), args=[ast.GeneratorExp() | ast.ListComp() as items]
        ):
            return [items.elt]
    return []


def _is_always_true(node: ast.expr) -> bool:
    if isinstance(node, ast.Tuple):
        return not all(isinstance(each, ast.Starred) for each in node.elts)
    return isinstance(node, ast.GeneratorExp)


def _is_only_with_none(comparison: ast.Compare) -> bool:
    return all(
        isinstance(operand, ast.Constant) and operand.value is None
        for operator, operand in zip(comparison.ops, comparison.comparators, strict=True)
        if isinstance(operator, ast.Is | ast.IsNot)
    )


def _name_use(node: ast.AST, in_function: bool, has_state: bool) -> str | None:
    match node:
        case ast.FunctionDef(name="__init__") | ast.Attribute(attr="__init__") if has_state:
            return None
        case ast.FunctionDef(name=name) | ast.Name(id=name) if name.startswith("__"):
            return f"the special name {name}"
        case ast.alias(name=name, asname=alias) if (alias or name).startswith("__"):
            return f"the special name {alias or name}"
        case ast.Attribute(attr=name) if name.startswith(_BACK_DOORS) and name != "_replace":
            advice = "drop the leading underscore" if name[0] == "_" else "rename it if it is yours"
            return f"the attribute {name} ({advice})"
        case ast.Attribute(ctx=ast.Store()) if not (has_state and in_function):
            return "assigning to an attribute (write `ra = ra._replace(size=n)`, and return it)"
    return None


def _unlisted_builtins(code: CodeType, defined: Collection[str]) -> Iterator[Violation]:
    """Read from the bytecode, where a builtin is told apart from a local of the same name."""
    for instruction in dis.get_instructions(code):
        name = instruction.argval
        is_builtin = instruction.opname == "LOAD_GLOBAL" and hasattr(builtins, name)
        if is_builtin and name not in BUILTINS and name not in defined:
            line = instruction.positions and instruction.positions.lineno
            yield Violation(
                line or code.co_firstlineno, f"the builtin {name}{_INSTEAD.get(name, '')}"
            )
    for inner in code.co_consts:
        if isinstance(inner, CodeType) and inner.co_name != "__annotate__":
            yield from _unlisted_builtins(inner, defined)
