"""A formula with some remainders left unexplained. If nothing satisfies it, nothing does the whole.

Aligning a value to a varying power of two takes its remainder by each. That swamps the solver, yet
two programs that align alike can be compared knowing only that equal values leave equal remainders.
"""

from collections import Counter

from typing_extensions import override

from mmproof.engines.z3.integers import IntegerScript
from mmproof.engines.z3.terms import Op, Term, walk

_MANY_DIVISORS = 11
"""More than a folio has orders, since rounding to a folio does need the arithmetic."""


def _swamping_dividends(formula: Term) -> frozenset[Term]:
    remainders = (term for term in walk(formula) if term.op is Op.MODULO)
    divisors = Counter(term.operands[0] for term in remainders)
    return frozenset(term for term, count in divisors.items() if count >= _MANY_DIVISORS)


class RelaxedScript(IntegerScript):
    def __init__(self, formula: Term) -> None:
        self.dividends = _swamping_dividends(formula)
        super().__init__(formula)

    @override
    def _modulo(self, dividend: Term, divisor: Term) -> str:
        if dividend not in self.dividends or not divisor.is_constant or divisor.low <= 0:
            return super()._modulo(dividend, divisor)
        function = f"|remainder by {divisor.low}|"
        self._declarations[f"(declare-fun {function} (Int) Int)"] = None
        value = f"({function} {self.names[dividend]})"
        return f"(ite (<= 0 {value} {divisor.low - 1}) {value} 0)"
