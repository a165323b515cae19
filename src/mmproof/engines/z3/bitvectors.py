"""Terms as signed bit-vectors, each so wide that it cannot overflow. Suits masks and shifts."""

from typing_extensions import override

from mmproof.engines.z3.bits import width
from mmproof.engines.z3.smtlib import Script
from mmproof.engines.z3.terms import Op, Term

# The low bits of these results depend only on the low bits of their operands.
_MODULAR = {Op.ADD: "bvadd", Op.SUBTRACT: "bvsub", Op.MULTIPLY: "bvmul", Op.BIT_AND: "bvand"}
_COMPARISONS = {Op.AT_MOST: "bvsle", Op.EQUAL: "="}


def _literal(value: int, bits: int) -> str:
    return f"(_ bv{value % (1 << bits)} {bits})"


def _resized(text: str, bits: int, wanted: int) -> str:
    if wanted > bits:
        return f"((_ sign_extend {wanted - bits}) {text})"
    return text if wanted == bits else f"((_ extract {wanted - 1} 0) {text})"


class BitVectorScript(Script):
    theory = "bit-vectors"
    page_sort = "(_ BitVec 64)"

    @override
    def sort(self, term: Term) -> str:
        return f"(_ BitVec {width(term)})"

    @override
    def number(self, term: Term) -> str:
        return _literal(term.low, width(term))

    @override
    def in_range(self, name: str, term: Term) -> str:
        low, high = (_literal(end, width(term)) for end in (term.low, term.high))
        return f"(and (bvsle {low} {name}) (bvsle {name} {high}))"

    @override
    def is_next_power(self, name: str, term: Term) -> str:
        below, one = self._at(term.operands[0], width(term)), _literal(1, width(term))
        single_bit = f"(= (bvand {name} (bvsub {name} {one})) {_literal(0, width(term))})"
        return f"(and {single_bit} (bvult {below} {name}) (bvule (bvlshr {name} {one}) {below}))"

    @override
    def page(self, term: Term) -> str:
        return self._at(term, 64)

    @override
    def operation(self, term: Term) -> str:
        left, right = term.operands[-2:]
        if term.op in _COMPARISONS:
            bits = max(width(left), width(right))
            return f"({_COMPARISONS[term.op]} {self._at(left, bits)} {self._at(right, bits)})"
        both = f"{self._at(left, width(term))} {self._at(right, width(term))}"
        if term.op is Op.IF:
            return f"(ite {self.names[term.operands[0]]} {both})"
        if term.op in _MODULAR:
            return f"({_MODULAR[term.op]} {both})"
        # Two bits to spare: for taking off the remainder, and for dividing the least value by -1.
        bits = max(width(left), width(right)) + 2
        return _resized(self._division(term.op, left, right, bits), bits, width(term))

    def _at(self, term: Term, bits: int) -> str:
        return _resized(self.names[term], width(term), bits)

    def _division(self, op: Op, dividend: Term, divisor: Term, bits: int) -> str:
        a, b = self._at(dividend, bits), self._at(divisor, bits)
        if divisor.is_constant and divisor.low > 0 and divisor.low.bit_count() == 1:
            if op is Op.MODULO:
                return f"(bvand {a} {_literal(divisor.low - 1, bits)})"
            return f"(bvashr {a} {_literal(divisor.low.bit_length() - 1, bits)})"
        if dividend.low >= 0 and divisor.low > 0:
            return f"({'bvurem' if op is Op.MODULO else 'bvudiv'} {a} {b})"
        # Like Python's `%`, `bvsmod` takes the sign of the divisor.
        remainder = f"(bvsmod {a} {b})"
        return remainder if op is Op.MODULO else f"(bvsdiv (bvsub {a} {remainder}) {b})"
