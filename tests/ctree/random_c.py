"""Random functions in the supported C. Their loops end, and no two operands conflict."""

from typing import NamedTuple

TYPES = (
    *("bool", "signed char", "u8", "short", "s16", "u16", "int", "s32", "unsigned", "u32"),
    *("long", "unsigned long", "long long", "u64", "s64", "size_t", "loff_t", "enum colour"),
)
FIELDS = {f"f{number}": kind for number, kind in enumerate(TYPES[::2] + TYPES[1:12:4])}
PRELUDE = f"""
enum colour {{ RED, GREEN = 5, BLUE }};
enum {{ BELOW = -3, NEXT }};
static const unsigned short LIMIT = 70000;
#define TWICE(x) ((x) + (x))
struct state {{ {" ".join(f"{kind} {name};" for name, kind in FIELDS.items())} }};
"""
CONSTANTS = (
    *("0", "1", "2", "3", "7", "31", "32", "255", "010", "0x80", "1U", "4L", "1UL", "5ULL"),
    *("65535", "2147483647", "2147483648", "0x80000000", "0xffffffffff", "0xffffffffffffffff"),
    *("true", "false", "USHRT_MAX", "INT_MAX", "UINT_MAX", "LONG_MAX", "ULONG_MAX"),
    *("PAGE_SIZE", "PAGE_MASK", "BLUE", "NEXT", "LIMIT"),
)
BINARY = ("+", "-", "*", "&", "|", "^", "==", "!=", "<", "<=", ">", ">=")
ONCE = (
    *(f"({{0}} {op} {{1}})" for op in BINARY * 2),
    *(f"({op}{{0}})" for op in "-+~!"),
    *("({0} << ({1} & 31))", "({0} >> ({1} & 31))", "({0} / ({1} | 1))", "({0} % ({1} | 1))"),
    *("(({type}){0})",) * 5,
    *("min({0}, {1})", "max({0}, {1})", "min3({0}, {1}, {2})", "max3({0}, {1}, {2})"),
    *("min_t({type}, {0}, {1})", "max_t({type}, {0}, {1})", "clamp({0}, {1}, {2})"),
    *("clamp_t({type}, {0}, {1}, {2})", "likely({0})", "unlikely({0})", "BIT({0} & 63)"),
    *("round_down({0}, {1})", "round_up({0}, {1})", "IS_ALIGNED({0}, {1})", "ilog2({0})"),
    *("fls({0})", "fls64({0})", "fls_long({0})", "ffs({0})", "hweight_long({0})"),
    *("is_power_of_2({0})", "order_base_2({0})", "sizeof({0})", "sizeof({type})"),
)
TWICE = ("ALIGN({0}, {1})", "ALIGN_DOWN({0}, {1})", "DIV_ROUND_UP({0}, {1} | 1)", "TWICE({0})")
RISKY = (
    *(f"({{0}} {op} {{1}})" for op in ("<<", ">>", "/", "%")),
    *("roundup_pow_of_two({0})", "rounddown_pow_of_two({0})", "__ffs({0})", "__fls({0})"),
    "WARN_ON({0} == 3)",
)
SEQUENCED = ("({0} && {1})", "({0} || {1})", "({0} ? {1} : {2})", "({0}, {1})")


class Scope(NamedTuple):
    readable: tuple
    writable: tuple
    may_call: bool = True

    def without(self, name):
        kept = (tuple(it for it in names if it != name) for names in self[:2])
        return Scope(*kept, may_call=False)


class Writer:
    def __init__(self, dice):
        self.dice, self.names, self._count = dice, [], 0

    def function(self):
        """It takes the state and three numbers, and may call the first few functions."""
        dice, variables = self.dice, ("a", "b", "c", *(f"s->{it}" for it in FIELDS))
        variables = (*variables[:3], *dice.sample(variables[3:], 3))
        scope = Scope(variables, variables)
        parameters = ", ".join(f"{dice.choice(TYPES)} {name}" for name in "abc")
        body = [
            self.block(scope, 2, ("goto middle;", "goto last;")),
            "int late;",
            f"middle: late = {self.expression(scope, 2)};",
            self.block(Scope((*variables, "late"), variables), 1, ("goto last;",)),
            f"last: return {self.expression(scope, 3)};",
        ]
        self.names.append(name := f"random{len(self.names)}")
        head = f"{dice.choice(TYPES)} {name}(struct state *s, {parameters})"
        return "\n".join([head, "{", *body, "}\n"])

    def block(self, scope, depth, jumps):
        dice, lines = self.dice, []
        if dice.random() < 0.5:
            name = dice.choice(("a", "inner"))  # It may hide another.
            lines.append(
                f"{dice.choice(TYPES)} {name} = {self.expression(scope.without(name), 2)};"
            )
            scope = Scope((*scope.readable, name), (*scope.writable, name))
        lines += [self.statement(scope, depth, jumps) for _ in range(dice.randint(1, 3))]
        return "\n".join(["{", *lines, "}"])

    def statement(self, scope, depth, jumps):
        dice, test = self.dice, self.expression(scope, 2)
        kind = dice.randrange(10 if depth else 5)
        if kind < 3:
            return f"{self.write(scope, 3)};"
        if kind == 3:
            name = dice.choice(scope.writable)
            more = self.expression(scope.without(name), 1)
            return f"WRITE_ONCE({name}, READ_ONCE({name}) + {more});"
        if kind == 4:
            return f"if ({test}) {dice.choice((*jumps, f'return {self.expression(scope, 1)};'))}"
        if kind < 8:
            arms = [self.block(scope, depth - 1, jumps) for _ in range(dice.randint(1, 2))]
            return f"if ({test}) {' else '.join(arms)}"
        self._count += 1
        n = f"n{self._count}"
        inside = Scope((*scope.readable, n), scope.writable)
        body = self.block(inside, depth - 1, (*jumps, "break;", "continue;", "continue;"))
        return dice.choice(
            (
                f"for (int {n} = 0; {n} < 3; {n}++) {body}",
                f"{{ u8 {n} = 3; while ({n}-- && {test}) {body} }}",
                f"{{ long {n} = 0; do {body} while (++{n} < 3 && {test}); }}",
            )
        )

    def write(self, scope, depth):
        dice, name = self.dice, self.dice.choice(scope.writable)
        value = self.expression(scope.without(name)._replace(readable=scope.readable), depth - 1)
        return dice.choice(
            (
                *(f"({name} {op}= {value})" for op in ("", "", "", "+", "-", "*", "&", "|", "^")),
                *(f"({name} {op}= {value} & 7)" for op in ("<<", ">>")),
                *(f"({name} {op}= {value} | 1)" for op in "/%"),
                *(f"({name}++)", f"({name}--)", f"(++{name})", f"(--{name})"),
            )
        )

    def expression(self, scope, depth):
        dice, roll = self.dice, self.dice.random()
        if depth <= 0 or roll < 0.1:
            return dice.choice(scope.readable if dice.random() < 0.7 else CONSTANTS)
        if roll < 0.2 and scope.writable:
            return self.write(scope, depth)
        scopes = [Scope(scope.readable, (), may_call=False)] * 3
        if roll < 0.4:
            form, scopes = dice.choice(SEQUENCED), [scope] * 3
        elif roll < 0.45 and scope.may_call and self.names:
            form = f"{dice.choice(self.names[:3])}(s, {{0}}, {{1}}, {{2}})"
        elif roll < 0.5:
            form = dice.choice(TWICE if roll < 0.48 else RISKY)
        else:
            form = dice.choice(ONCE)
            if scope.writable and dice.random() < 0.3:
                name = dice.choice(scope.writable)
                scopes = [scopes[0].without(name)] * 3
                scopes[dice.randrange(2)] = Scope(scope.readable, (name,), may_call=False)
        operands = [self.expression(each, depth - 1) for each in scopes]
        return form.format(*operands, type=dice.choice(TYPES))
