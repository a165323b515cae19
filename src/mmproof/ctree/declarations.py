"""Parsing one definition at a time, and the types that it names."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pycparser import c_ast, c_parser

from mmproof.ctree.definitions import Definition, Definitions, Kind
from mmproof.ctree.macros import Macros
from mmproof.ctree.tokens import Place, Refusal, Token, check_nesting, split, tokens_of
from mmproof.ctree.values import BOOL, ENTRY, VOID, Integer, Pointer, Struct, Type

Node = Any
"""pycparser's, which have no types."""

_WIDTHS = {"char": 8, "short": 16, "long": 64, "int": 32}
_SMALL_CONSTANT = re.compile(r"\d{1,9}|0x\w{1,7}|1<<[12]?\d")
_HANDLES = (VOID, Struct("folio"), Struct("page"))


def place_of(node: Node, otherwise: Place) -> Place:
    return Place(node.coord.file, node.coord.line) if node.coord and node.coord.line else otherwise


def parts_of(node: Node) -> Iterator[Node]:
    """The node and all within it, the names of fields apart."""
    yield node
    for child in [node.name] if isinstance(node, c_ast.StructRef) else node:
        yield from parts_of(child)


def is_write(node: Node) -> bool:
    return isinstance(node, c_ast.Assignment) or getattr(node, "op", "").endswith(("++", "--"))


class Declarations:
    def __init__(self, definitions: Definitions) -> None:
        self.definitions, self.macros = definitions, Macros(definitions)
        self._fields: dict[tuple[str, str], Type] = {}

    def parse(self, definition: Definition) -> Node:
        return self._parse(self.definitions.tokens(definition), definition.name)

    def _parse(self, tokens: list[Token], name: str) -> Node:
        tokens = self.macros.expand(tokens)
        check_nesting(tokens)
        for first, second in pairwise(tokens):
            # For this one pycparser gives no line.
            if (first.text, second.text) == ("?", ":"):
                raise Refusal(first.place, f"in {name}: the GNU extension ?: is not supported")
        words = dict.fromkeys(token.text for token in tokens)
        typedefs = [word for word in words if word != name and self._is_typedef(word)]
        lines, place = [f"typedef int {word};" for word in typedefs], None
        for token in tokens:
            if token.place != place:
                place = token.place
                lines.append(f'\n# {place.line} "{place.file}"\n')
            lines.append(token.text)
        try:
            return c_parser.CParser().parse(" ".join(lines)).ext[-1]
        except (c_parser.ParseError, IndexError, AssertionError) as error:
            found = re.match(r"(.+?):(\d+)(?::\d+)?: (.*)", str(error))
            where = Place(found[1], int(found[2])) if found else tokens[0].place
            detail = f" ({found[3][:80]})" if found else ""
            cause = f"{name} has an unknown type, a GNU extension or a syntax error{detail}"
            raise Refusal(where, cause) from None

    def _is_typedef(self, word: str) -> bool:
        return word.isidentifier() and self.definitions.find(word, Kind.TYPEDEF) is not None

    def type_of(self, node: Node, place: Place, depth: int = 0) -> Type:
        match node:
            case c_ast.Decl() | c_ast.Typename() | c_ast.Typedef() | c_ast.TypeDecl() if depth < 99:
                return self.type_of(node.type, place, depth + 1)
            case c_ast.PtrDecl(type=c_ast.FuncDecl()):
                return Pointer("a function")
            case c_ast.PtrDecl():
                target = self.type_of(node.type, place, depth + 1)
                if target in _HANDLES:
                    return ENTRY
                if isinstance(target, Struct):
                    return Pointer(target.name)
                raise Refusal(place, "a pointer to anything but a struct is not supported")
            case c_ast.Struct(name=str(), decls=None):
                return Struct(node.name)
            case c_ast.Enum(values=None):
                return self._enum_type(node, place)
            case c_ast.IdentifierType():
                return self._named_type(node.names, place, depth)
        what = type(node).__name__.removesuffix("Decl").lower()
        raise Refusal(place, f"this type ({what}) is not supported")

    def _enum_type(self, node: Node, place: Place) -> Type:
        """It is unsigned unless a member is negative."""
        definition = self.definitions.find(node.name or "", Kind.ENUM)
        words = [it.text for it in self.definitions.tokens(definition)] if definition else []
        given = re.findall("=([^,}]*)", "".join(words))
        if definition is None or not all(map(_SMALL_CONSTANT.fullmatch, given)):
            raise Refusal(place, f"the sign of enum {node.name} is not known")
        return Integer(32, signed=False)

    def _named_type(self, names: list[str], place: Place, depth: int) -> Type:
        if names in (["void"], ["_Bool"]):
            return VOID if names == ["void"] else BOOL
        if set(names) <= {*_WIDTHS, "signed", "unsigned"}:
            # The kernel's plain char has been unsigned only since 6.2.
            if names == ["char"]:
                raise Refusal(place, "plain char is not supported")
            bits = next((bits for name, bits in _WIDTHS.items() if name in names), 32)
            return Integer(bits, signed="unsigned" not in names)
        if definition := self.definitions.find(names[0], Kind.TYPEDEF):
            return self.type_of(self.parse(definition), place, depth + 1)
        raise Refusal(place, f"the type {' '.join(names)} is not supported")

    def field(self, struct: str, name: str, place: Place) -> Type:
        """Only its own declaration is parsed, since the others may need any header."""
        if (struct, name) not in self._fields:
            self._fields[struct, name] = self._field(struct, name, place)
        return self._fields[struct, name]

    def _field(self, struct: str, name: str, place: Place) -> Type:
        definition = self.definitions.find(struct, Kind.STRUCT)
        if definition is None:
            raise Refusal(place, f"struct {struct} is not modelled, and its {name} is used")
        for member in _members(tokens_of(definition.text, definition.place)):
            ends = {(a.text, b.text) for a, b in pairwise(member)}
            if {(name, end) for end in ";,[:)"} & ends and (
                live := self.definitions.live(member, name)
            ):
                wrapped = tokens_of("struct only {", live[0].place), tokens_of("};", live[-1].place)
                parsed = self._parse([*wrapped[0], *live, *wrapped[1]], f"{struct}.{name}")
                for declared in (it for it in parsed.type.decls if it.name == name):
                    if declared.bitsize:
                        raise Refusal(live[0].place, f"the bit-field {name} is not supported")
                    return self.type_of(declared, live[0].place)
        raise Refusal(place, f"struct {struct} has no field {name}")

    def struct_in(self, struct: str, name: str) -> str | None:
        """The struct that a field is or points to. The field need not be one that is supported."""
        definition = self.definitions.find(struct, Kind.STRUCT)
        found = definition and re.search(rf"\bstruct\s+(\w+)[\s*]+{name}\b", definition.text)
        return found[1] if found else None

    def has_union(self, struct: str) -> bool:
        definition = self.definitions.find(struct, Kind.STRUCT)
        return definition is not None and re.search(r"\bunion\b", definition.text) is not None


def _members(tokens: list[Token]) -> list[list[Token]]:
    """Each with its semicolon. Those of a struct or a union that has no name count too."""
    words = [token.text for token in tokens]
    body = tokens[words.index("{") + 1 : len(words) - 1 - words[::-1].index("}")]
    found = []
    for member in filter(None, split(body, ";")):
        is_nameless = member[-1].text == "}"
        found += _members(member) if is_nameless else [[*member, member[-1]._replace(text=";")]]
    return found
