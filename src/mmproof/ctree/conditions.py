"""The value of a `#if` whose words have all become numbers."""

from pycparser import c_ast, c_parser

from mmproof.ctree import values
from mmproof.ctree.values import LONG, ULONG, Value


def holds(expression: str) -> bool | None:
    """None if it is anything but arithmetic on constants."""
    try:
        [declaration] = c_parser.CParser().parse(f"int it = ({expression});").ext
        constant = values.truth(_folded(declaration.init)).constant
    except (c_parser.ParseError, values.Unsupported, ValueError, RecursionError):
        return None
    return None if constant is None else bool(constant)


def _folded(node: c_ast.Node) -> Value:
    match node:
        case c_ast.Constant():
            value = values.parse_literal(node.value)
            is_unsigned = "u" in node.value.lower() or value.low > LONG.high
            value = value._replace(type=ULONG if is_unsigned else LONG)
        case c_ast.UnaryOp(op="!" | "~" | "-" | "+"):
            value = values.unary(node.op, _folded(node.expr))
        case c_ast.BinaryOp(op="&&" | "||"):
            sides = (values.truth(_folded(side)) for side in (node.left, node.right))
            value = values.binary(node.op[0], *sides)
        case c_ast.BinaryOp():
            value = values.binary(node.op, _folded(node.left), _folded(node.right))
        case _:
            raise values.Unsupported(type(node).__name__)
    # The preprocessor computes in the widest types.
    return value if value.type == ULONG else values.converted(value, LONG)
