"""Which calls of a function that cannot be seen may be taken as questions with no effect."""

import re
from collections.abc import Iterator

from pycparser import c_ast, c_generator

from mmproof.ctree.declarations import Node
from mmproof.ctree.definitions import Definitions, Kind

_VERBS = frozenset(
    """add alloc cancel charge clear cmpxchg dec del do down drop end fetch flush free get inc init
    insert invalidate lock mark pin put queue ra read readahead remove reset schedule set start
    store sub submit sync try trylock unlock up update wait wake write xchg""".split()  # noqa: SIM905
)
"""A function with one of these words in its name is taken to do something."""


def is_test_of_flag(name: str) -> bool:
    """These give 0 or 1, so their value may be used as a number too."""
    return name == "test_bit" or bool(re.fullmatch("folio_test_(?!set_|clear_).+", name))


def may_be_predicate(name: str, definitions: Definitions) -> bool:
    if definitions.find(name, Kind.FUNCTION) or name.startswith("__"):
        return False
    prototype = definitions.find(name, Kind.PROTOTYPE)
    if prototype and not re.search(rf"\bbool\s+{name}\b", prototype.text):
        return False
    return is_test_of_flag(name) or not _VERBS & set(name.lower().split("_"))


def parts_of(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, c_ast.StructRef):
        yield from parts_of(node.name)
        return
    for child in node:
        yield from parts_of(child)


def source_of(call: Node) -> str:
    return str(c_generator.CGenerator(reduce_parentheses=True).visit(call))
