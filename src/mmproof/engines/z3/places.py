"""Where in a user's file to look, when a proof fails."""

import ast
import inspect
import sys
from functools import cache
from pathlib import Path
from types import CodeType

from mmproof.claims.reach import code_of, is_shipped
from mmproof.ctree.lines import c_line
from mmproof.policies.base import Policy

_MOST_NAMED = 4


def place_of_code(code: CodeType) -> str:
    line = code.co_firstlineno
    return str(c_line(code, line) or f"{Path(code.co_filename).name}:{line}")


@cache
def place_of_field(kind: type, name: str) -> str:
    module = sys.modules[kind.__module__]
    lines = (
        field.lineno
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.ClassDef) and node.name in (each.__name__ for each in kind.__mro__)
        for field in node.body
        if isinstance(field, ast.AnnAssign) and ast.unparse(field.target) == name
    )
    return f"{Path(module.__file__ or module.__name__).name}:{next(lines, 1)}"


def base_of(policy: type[Policy]) -> type[Policy] | None:
    """The built-in version that a user's policy changes."""
    versions = (each for each in policy.__mro__ if is_shipped(each) and vars(each).get("name"))
    return None if is_shipped(policy) else next(versions, None)


def with_changes(reason: str, policy: type[Policy]) -> str:
    """A reason that names no line of a user's file, followed by the methods that it changes."""
    own = (each for each in policy.__mro__ if not is_shipped(each) and issubclass(each, Policy))
    codes = [code for each in own for code in code_of(each) if code.co_name.isidentifier()]
    file = Path(getattr(sys.modules.get(policy.__module__), "__file__", "") or "").name
    if not file or f"{file}:" in reason or hasattr(policy, "c_lines"):
        return reason
    codes = [code for code in codes if Path(code.co_filename).name == file]
    codes.sort(key=lambda code: code.co_firstlineno)
    named = ", ".join(f"{place_of_code(it)} ({it.co_name})" for it in codes[:_MOST_NAMED])
    more = " and others" if len(codes) > _MOST_NAMED else ""
    return f"{reason}; the change is at {named or f'{file}:1'}{more}"
