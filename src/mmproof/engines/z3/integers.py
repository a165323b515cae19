"""Terms in the theory of integers, which suits sums, comparisons and products."""

from typing_extensions import override

from mmproof.engines.z3.bits import width
from mmproof.engines.z3.smtlib import Script
from mmproof.engines.z3.terms import Op, Term

_DIRECT = {
    Op.IF: "ite",
    Op.AT_MOST: "<=",
    Op.EQUAL: "=",
    Op.ADD: "+",
    Op.SUBTRACT: "-",
    Op.MULTIPLY: "*",
}
_FEW_PERIODS = 8


def _literal(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


class IntegerScript(Script):
    theory = "integers"
    page_sort = "Int"

    @override
    def sort(self, term: Term) -> str:
        return "Int"

    @override
    def number(self, term: Term) -> str:
        return _literal(term.low)

    @override
    def in_range(self, name: str, term: Term) -> str:
        return f"(<= {_literal(term.low)} {name} {_literal(term.high)})"

    @override
    def is_next_power(self, name: str, term: Term) -> str:
        below = self.names[term.operands[0]]
        powers = range(term.low.bit_length() - 1, term.high.bit_length() - 1)
        gaps = (f"(or (<= {name} {1 << n}) (<= {2 << n} {name}))" for n in powers)
        doubled = f"(or (<= {name} (* 2 {below})) (<= {name} 1))"
        return f"(and (< {below} {name}) {doubled} {' '.join(gaps)})"

    @override
    def page(self, term: Term) -> str:
        return self.names[term]

    @override
    def operation(self, term: Term) -> str:
        if term.op in _DIRECT:
            return f"({_DIRECT[term.op]} {' '.join(map(self.names.__getitem__, term.operands))})"
        if term.op is Op.BIT_AND:
            return self._bit_and(term)
        if term.op is Op.MODULO:
            return self._modulo(*term.operands)
        return self._floor_divide(*term.operands)

    def _floor_divide(self, dividend: Term, divisor: Term) -> str:
        # SMT-LIB's `div` rounds down only when the divisor is positive.
        a, b = self.names[dividend], self.names[divisor]
        if divisor.low > 0:
            return f"(div {a} {b})"
        return f"(ite (< 0 {b}) (div {a} {b}) (div (- {a}) (- {b})))"

    def _modulo(self, dividend: Term, divisor: Term) -> str:
        a, b = self.names[dividend], self.names[divisor]
        if divisor.low <= 0:
            return f"(- {a} (* {b} {self._floor_divide(dividend, divisor)}))"
        period = divisor.low
        first, last = dividend.low // period, dividend.high // period
        if not divisor.is_constant or last - first >= _FEW_PERIODS:
            return f"(mod {a} {b})"
        # A sum that wraps once or twice solves far faster as cases than as a remainder.
        taken = _literal(first * period)
        for multiple in range((first + 1) * period, last * period + 1, period):
            taken = f"(ite (<= {_literal(multiple)} {a}) {_literal(multiple)} {taken})"
        return f"(- {a} {taken})"

    def _bit_and(self, term: Term) -> str:
        """Bit by bit. The top one is the sign, and weighs negatively."""
        parts = []
        for bit in range(width(term)):
            both = (f"(<= {1 << bit} (mod {self.names[x]} {2 << bit}))" for x in term.operands)
            weight = -(1 << bit) if bit == width(term) - 1 else 1 << bit
            parts.append(f"(ite (and {' '.join(both)}) {_literal(weight)} 0)")
        return f"(+ 0 {' '.join(parts)})"
