"""The starting file that `mmproof new` prints, made from the version's own source."""

import ast
import inspect
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from mmproof import cint
from mmproof.claims.catalog import area_of
from mmproof.claims.language import summary
from mmproof.claims.reach import live_members, retired_names
from mmproof.policies.base import Policy

_WIDTH = 100
_INDENT = "    "
_SHORT_BODY = 4

_TEXT = '''\
"""A change to {name}. Try it with: mmproof check --with FILE

Z3 runs this file, so keep to integers, tuples, `if`, bounded loops and `from ... import`.
Integers have no limit here: call u64() and its kin wherever the C wraps.
"""

# All that the methods of {name} use, so that a body copied from them works as it is.
from mmproof import U64, always, assume, claim
{imports}

# A claim of your own goes here. It must be true of all arguments in their annotated ranges.
#
# @claim("{area}.my-promise")
# def my_promise(policy: {base}, number: U64) -> bool:
#     """The promise, in one sentence."""
#     assume(number > 0)
#     return ...


class Patched({base}):
    """What changes, and why. The policy is named after this file, unless you set `name`."""

    # Start here. This is one method as it is now: uncomment and edit it.
    #
{example}

{members}
'''


def starting_file(policy: type[Policy]) -> str:
    methods = _methods(policy)
    return _TEXT.format(
        name=policy.name,
        area=area_of(policy),
        base=policy.__name__,
        imports="\n".join(_imports(policy, methods)),
        members=_commented("\n".join(_members(policy, methods))),
        example=_commented(_example(methods)),
    )


def _offered(policy: type[Policy]) -> list[str]:
    """The members that it is of use to override, the version's own first."""
    live = {member.name for member in live_members(policy)} - retired_names(policy)
    names = dict.fromkeys(name for kind in policy.__mro__ for name in vars(kind) if name[0] != "_")
    return [name for name in names if name in live]


def _methods(policy: type[Policy]) -> list[FunctionType]:
    members = (inspect.getattr_static(policy, name) for name in _offered(policy))
    return [each for each in members if isinstance(each, FunctionType) and not _is_abstract(each)]


def _source(method: FunctionType) -> str:
    return textwrap.dedent(inspect.getsource(method)).removeprefix("@override\n")


def _syntax(method: FunctionType) -> ast.FunctionDef:
    node = ast.parse(textwrap.dedent(inspect.getsource(method))).body[0]
    assert isinstance(node, ast.FunctionDef)
    return node


def _is_abstract(method: FunctionType) -> bool:
    return ast.unparse(_syntax(method).body[-1]) == "raise NotImplementedError"


def _members(policy: type[Policy], methods: list[FunctionType]) -> Iterator[str]:
    constants = {name: getattr(policy, name) for name in sorted(_offered(policy))}
    numbers = {name: value for name, value in constants.items() if isinstance(value, int)}
    yield "All that can be overridden. `super()` gives you the answer of the version itself."
    yield from (f"  {name} = {_literal(value)}" for name, value in numbers.items())
    for module in dict.fromkeys(method.__module__ for method in methods):
        yield from ("", f"In {module.replace('.', '/')}.py:")
        for method in (each for each in methods if each.__module__ == module):
            node = _syntax(method)
            returns = f" -> {ast.unparse(node.returns)}" if node.returns else ""
            signature = f"  {method.__name__}({ast.unparse(node.args)}){returns}"
            yield from textwrap.wrap(signature, _WIDTH - 6, subsequent_indent=" " * 10)
            if sentence := summary(getattr(policy, method.__name__)).split(". ")[0]:
                yield f"      {textwrap.shorten(sentence, _WIDTH - 13).removesuffix('.')}."


def _literal(value: int) -> str:
    return (
        f"2**{value.bit_length() - 1}" if value > 2**16 and value.bit_count() == 1 else repr(value)
    )


def _example(methods: list[FunctionType]) -> str:
    """A short rule about numbers, if there is one. A copy that called `super()` would run twice."""

    def rank(method: FunctionType) -> tuple[bool, bool, bool, int]:
        source, hints = _source(method), method.__annotations__.values()
        is_of_numbers = all(hint in (int, bool) for hint in hints)
        lines = source.count("\n")
        return "super()" in source, lines < _SHORT_BODY, not is_of_numbers, lines

    return _source(min(methods, key=rank))


def _imports(policy: type[Policy], methods: list[FunctionType]) -> Iterator[str]:
    homes = {policy.__name__: policy.__module__, "u64": cint.__name__}
    for method in methods:
        for node in ast.walk(_syntax(method)):
            if isinstance(node, ast.Name) and node.id in method.__globals__:
                homes.setdefault(node.id, _home(node.id, method.__globals__[node.id], method))
    modules = defaultdict(list)
    for name in sorted(homes.keys() - {"U64"}):
        modules[homes[name]].append(name)
    for module, names in sorted(modules.items()):
        line = f"from {module} import {', '.join(names)}"
        wrapped = textwrap.indent(textwrap.fill(", ".join(names), _WIDTH - 5), _INDENT)
        yield line if len(line) <= _WIDTH else f"from {module} import (\n{wrapped},\n)"


def _home(name: str, value: Any, user: FunctionType) -> str:
    """The module that defines a value, as far as can be told; or else one that has it."""
    if name == "override":
        return "typing_extensions"
    candidates = (cint.__name__, getattr(value, "__module__", ""))
    homes = (each for each in candidates if getattr(sys.modules.get(each), name, None) is value)
    return next(homes, user.__module__)


def _commented(text: str) -> str:
    return "\n".join(f"{_INDENT}# {line}".rstrip() for line in text.splitlines())
