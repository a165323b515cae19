"""C's types on x86-64, and its arithmetic as Python text.

A value is wrapped only where its width can show. Until then its text is right modulo 2^bits, which
is all that a sum, a product or a mask needs, and it keeps the solver's terms small.
"""

import operator
import re
from collections.abc import Callable
from typing import NamedTuple


class Integer(NamedTuple):
    bits: int
    signed: bool

    @property
    def low(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self) -> int:
        return self.low + (1 << self.bits) - 1


class Pointer(NamedTuple):
    """There is one object of each struct, so its value is 1, or 0 for NULL."""

    struct: str


class Struct(NamedTuple):
    name: str


class Opaque(NamedTuple):
    what: str


BOOL, INT, UINT = Integer(1, False), Integer(32, True), Integer(32, False)
LONG, ULONG = Integer(64, True), Integer(64, False)
VOID = Opaque("void")
ENTRY = Opaque("a folio or an entry of the XArray")
"""Only primitives make one or look inside it. NULL is None."""

Type = Integer | Pointer | Struct | Opaque


class Unsupported(Exception):
    """Whoever knows the place turns this into a refusal."""


class Value(NamedTuple):
    text: str
    type: Type
    low: int = 0
    high: int = 1
    """The text's own bounds, which may lie outside the type."""

    @property
    def constant(self) -> int | None:
        """Only a literal is one: any other text may still have to raise."""
        found = re.fullmatch(r"\(?(-?\d+)\)?", self.text)
        return int(found[1]) if found else None


def literal(number: int, kind: Type = INT) -> Value:
    return Value(f"({number})" if number < 0 else str(number), kind, number, number)


def any_of(text: str, kind: Type) -> Value:
    return (
        Value(text, kind, kind.low, kind.high) if isinstance(kind, Integer) else Value(text, kind)
    )


def parse_literal(text: str) -> Value:
    found = re.fullmatch(r"(0x[0-9a-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ul]*)", text.lower())
    if not found or len(text) > 70:
        raise Unsupported(f"the constant {text[:40]}")
    digits, suffix = found.groups()
    number = int(digits, 8) if re.fullmatch("0[0-7]*", digits) else int(digits, 0)
    for kind in (INT, UINT, LONG, ULONG):
        is_allowed = "u" not in suffix if kind.signed else "u" in suffix or digits[0] == "0"
        if is_allowed and number <= kind.high and (kind.bits == 64 or "l" not in suffix):
            return literal(number, kind)
    raise Unsupported(f"the constant {text}, which fits no type,")


def integer_type(value: Value) -> Integer:
    if not isinstance(value.type, Integer):
        raise Unsupported("arithmetic on something that is no integer")
    return value.type


def exact(value: Value) -> Value:
    kind = value.type
    if not isinstance(kind, Integer) or kind.low <= value.low <= value.high <= kind.high:
        return value
    if value.constant is not None:
        return literal((value.low - kind.low) % (1 << kind.bits) + kind.low, kind)
    if kind.bits >= 32:
        return any_of(f"{'i' if kind.signed else 'u'}{kind.bits}({value.text})", kind)
    masked = f"(({value.text} + {-kind.low} & {(1 << kind.bits) - 1}) - {-kind.low})"
    return any_of(masked if kind.signed else f"({value.text} & {kind.high})", kind)


def truth(value: Value) -> Value:
    value = exact(value)
    if value.constant is not None:
        return literal(int(value.constant != 0))
    if value.type == ENTRY:
        return Value(f"({value.text} is not None)", INT)
    if not isinstance(value.type, Integer | Pointer):
        raise Unsupported("a test of something that is no number and no pointer")
    return Value(value.text if (value.low, value.high) == (0, 1) else f"({value.text} != 0)", INT)


def converted(value: Value, kind: Type) -> Value:
    if kind == BOOL:
        return truth(value)._replace(type=BOOL)
    if isinstance(kind, Integer):
        is_wider = kind.bits > integer_type(value).bits
        return (exact(value) if is_wider else value)._replace(type=kind)
    if kind in (value.type, VOID):
        return value._replace(type=kind)
    if value.text in ("0", "None") and not isinstance(kind, Struct):
        return Value("None", ENTRY) if kind == ENTRY else literal(0, kind)
    raise Unsupported("a conversion to a pointer of another type")


def promoted(value: Value) -> Value:
    return converted(value, INT) if integer_type(value).bits < INT.bits else value


def common_type(left: Value, right: Value) -> Type:
    """The usual arithmetic conversions, or the type of the pointer that is not NULL."""
    if not (isinstance(left.type, Integer) and isinstance(right.type, Integer)):
        return right.type if left.text in ("0", "None") and right.text != "0" else left.type
    kinds = integer_type(promoted(left)), integer_type(promoted(right))
    return max(kinds, key=lambda kind: (kind.bits, not kind.signed))


def unary(op: str, value: Value) -> Value:
    if op == "!":
        test = truth(value)
        return Value(f"(not {test.text})", INT) if test.constant is None else literal(1 - test.low)
    value = promoted(value)
    if op == "+":
        return value
    low, high = (~value.high, ~value.low) if op == "~" else (-value.high, -value.low)
    if value.constant is not None:
        return literal(low, value.type)
    # Any variable may hold Python's True, of which ~ is deprecated.
    return Value(f"({'~+' if op == '~' else op}{value.text})", value.type, low, high)


_Operator = Callable[[int, int], int]
_RING: dict[str, _Operator] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_BITWISE: dict[str, _Operator] = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_EXTREMES: dict[str, _Operator] = {"min": min, "max": max}
_COMPARISONS: dict[str, _Operator] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def binary(op: str, left: Value, right: Value) -> Value:
    """`op` may also be min or max."""
    if op in ("<<", ">>"):
        return _shift(op, promoted(left), exact(promoted(right)))
    kind = common_type(left, right)
    left, right = converted(left, kind), converted(right, kind)
    if op in ("==", "!=") and kind == ENTRY:
        return Value(f"({left.text} {op} {right.text})", INT)
    if op not in ("==", "!=") or not isinstance(kind, Pointer):
        integer_type(left)
    if op in _RING:
        return _over_corners(f"({left.text} {op} {right.text})", _RING[op], left, right)
    if op in _BITWISE:
        return _bitwise(op, left, right)
    left, right = exact(left), exact(right)
    if op in _EXTREMES:
        return _over_corners(f"{op}({left.text}, {right.text})", _EXTREMES[op], left, right)
    if op in _COMPARISONS:
        if None in (left.constant, right.constant):
            return Value(f"({left.text} {op} {right.text})", INT)
        return literal(int(_COMPARISONS[op](left.low, right.low)))
    return _division(op, left, right)


def clamped(value: Value, low: Value, high: Value) -> Value:
    kind = common_type(value._replace(type=common_type(value, low)), high)
    given = [exact(converted(each, kind)) for each in (value, low, high)]
    integer_type(given[0])
    text = f"clamp({', '.join(each.text for each in given)})"
    return Value(text, kind, min(each.low for each in given), max(each.high for each in given))


def _over_corners(text: str, function: _Operator, left: Value, right: Value) -> Value:
    ends = [function(a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
    if None in (left.constant, right.constant):
        return Value(text, left.type, min(ends), max(ends))
    return exact(literal(ends[0], left.type))


def _bitwise(op: str, left: Value, right: Value) -> Value:
    if None not in (left.constant, right.constant):
        return exact(literal(_BITWISE[op](left.low, right.low), left.type))
    if op == "&":
        # One side within the type keeps the result there. The other is best left as a mask.
        left, right = (right, left) if exact(right) == right else (exact(left), right)
        if left.low >= 0:
            return Value(f"({left.text} & {right.text})", left.type, 0, left.high)
    left, right = exact(left), exact(right)
    text = f"({left.text} {op} {right.text})"
    if min(left.low, right.low) < 0:
        return any_of(text, left.type)
    return Value(text, left.type, 0, (1 << max(left.high, right.high).bit_length()) - 1)


def _shift(op: str, value: Value, count: Value) -> Value:
    bits = integer_type(value).bits
    if not 0 <= count.low <= count.high < bits:
        count = Value(f"shift_count({count.text}, {bits})", count.type, 0, bits - 1)
    value = exact(value)
    shift = operator.lshift if op == "<<" else operator.rshift
    return _over_corners(f"({value.text} {op} {count.text})", shift, value, count)


def _division(op: str, left: Value, right: Value) -> Value:
    """Python raises for a divisor of zero, as it should."""
    if min(left.low, right.low) < 0:
        name = "quotient" if op == "/" else "remainder"
        return any_of(f"{name}({left.text}, {right.text}, {integer_type(left).bits})", left.type)
    if left.constant is not None and right.constant:
        return literal(divmod(left.low, right.low)[op == "%"], left.type)
    if op == "%":
        return Value(f"({left.text} % {right.text})", left.type, 0, max(right.high - 1, 0))
    return Value(f"({left.text} // {right.text})", left.type, 0, left.high // max(right.low, 1))
