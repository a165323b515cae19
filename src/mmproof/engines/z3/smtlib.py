"""A formula as an SMT-LIB script. The solver reads the very text that `--smt2` exports."""

from mmproof.engines.z3.terms import TRUE, Op, Sort, Term, walk

_CONNECTIVES = {Op.NOT: "not", Op.AND: "and", Op.OR: "or", Op.IF: "ite"}
_UNKNOWNS = (Op.VARIABLE, Op.INHABITED, Op.LEAST, Op.GREATEST, Op.NEXT_POWER)


def _is_nonlinear(term: Term) -> bool:
    if term.op is Op.MULTIPLY:
        return not any(operand.is_constant for operand in term.operands)
    return term.op in (Op.FLOOR_DIVIDE, Op.MODULO) and not term.operands[1].is_constant


class Script:
    """The part that all theories share. A subclass says how integers are written."""

    theory: str
    page_sort: str

    def __init__(self, formula: Term) -> None:
        self.variables: list[Term] = []
        self.names: dict[Term, str] = {}
        self._declarations: dict[str, None] = {}
        self._bindings: list[str] = []
        self._definitions: list[str] = []
        for term in walk(formula, into_sets=False):
            self.names[term] = self._name(term)
        self.is_linear = not any(map(_is_nonlinear, self.names))
        closing = ")" * (len(self._bindings) + 1)
        whole = " ".join(["(and true", self.names[formula], *self._definitions])
        body = ["(assert", *self._bindings, f" {whole}){closing}", "(check-sat)"]
        self.text = "\n".join(["(set-logic ALL)", *self._declarations, *body, ""])

    def sort(self, term: Term) -> str:
        """The sort of an integer term."""
        raise NotImplementedError

    def number(self, term: Term) -> str:
        """An integer constant."""
        raise NotImplementedError

    def in_range(self, name: str, term: Term) -> str:
        raise NotImplementedError

    def is_next_power(self, name: str, term: Term) -> str:
        """What defines a `NEXT_POWER` term."""
        raise NotImplementedError

    def page(self, term: Term) -> str:
        """An integer as the argument of a set variable. Only values within 64 bits matter."""
        raise NotImplementedError

    def operation(self, term: Term) -> str:
        """A term that has integer operands."""
        raise NotImplementedError

    def _name(self, term: Term) -> str:
        if term.is_constant:
            return self.number(term) if term.sort is Sort.INTEGER else str(term is TRUE).lower()
        if term.op is Op.BIT_LENGTH:
            return self.names[term.operands[1]]
        if term.op in _UNKNOWNS:
            return self._declare(term)
        name = f"t{len(self._bindings)}"
        self._bindings.append(f" (let (({name} {self._definition(term)}))")
        return name

    def _declare(self, term: Term) -> str:
        if term.op is Op.VARIABLE:
            self.variables.append(term)
        name = f"|{term.name or f'{term.op.name.lower()} {len(self.names)}'}|"
        sort = "Bool" if term.sort is Sort.BOOLEAN else self.sort(term)
        self._declarations[f"(declare-const {name} {sort})"] = None
        if term.sort is Sort.INTEGER:
            self._declarations[f"(assert {self.in_range(name, term)})"] = None
        if term.op is Op.NEXT_POWER:
            self._definitions.append(self.is_next_power(name, term))
        return name

    def _definition(self, term: Term) -> str:
        if term.op is Op.HAS:
            self._declarations[f"(declare-fun |{term.name}| ({self.page_sort}) Bool)"] = None
            return f"(|{term.name}| {self.page(term.operands[0])})"
        if term.sort is Sort.BOOLEAN and term.op in _CONNECTIVES:
            return (
                f"({_CONNECTIVES[term.op]} {' '.join(map(self.names.__getitem__, term.operands))})"
            )
        return self.operation(term)
