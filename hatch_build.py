"""Compiles the machine with Cython, if there is a C compiler. Run it to rebuild a checkout.

The source is ordinary Python. Its annotations become C declarations here, in a scratch folder:

    int             long long, and an overflow is an error
    bool            a C int
    Word            unsigned long long; Words and EightWords are arrays of seven and of eight
    a class of the compiled modules, list, dict or tuple[X, ...]: that type, or None
    anything else, `U64` included: a Python object
    @final          on a class: its methods and constructor are C calls, and objects are recycled
    NAME: Final = 5     the number itself, wherever it is used
"""

import ast
import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCE = Path(__file__).resolve().parent / "src"
LOADER = runpy.run_path(str(SOURCE / "mmproof" / "compiled.py"))

C_TYPES = {
    "int": "long long",
    "bool": "bint",
    "Word": "unsigned long long",
    "Words": "unsigned long long[7]",
    "EightWords": "unsigned long long[8]",
    "list": "list",
    "dict": "dict",
    "Runs": "list",
    "tuple": "tuple",
}
LOCAL_TYPES = {"int": "cython.longlong", "bool": "cython.bint", "Word": "cython.ulonglong"}
DIRECTIVES = {
    "language_level": 3,
    "overflowcheck": True,
    "nonecheck": True,
    "auto_pickle": False,
    "binding": False,
}
# Cython binds the wrong function if a method is taken as a value, and C only warns of that.
C_FLAGS = ["-O2", "-g0", "-Wno-array-bounds", "-Werror=incompatible-pointer-types"]
BUILTINS = """cdef extern from *:
    int leading_zeros "__builtin_clzll"(unsigned long long)
    int popcount "__builtin_popcountll"(unsigned long long)"""
WORD_METHODS = {
    "bit_length": "(64 - leading_zeros({0}) if {0} else 0)",
    "bit_count": "popcount({0})",
}
CLOSURES = ast.Yield, ast.YieldFrom, ast.Lambda, ast.GeneratorExp


def parse(module: str) -> ast.Module:
    return ast.parse(LOADER["source_of"](module).read_bytes())


def type_name(annotation: ast.expr | None) -> str:
    """`list[int]` is a list, and `Folio | None` a Folio. `int | None` has no C type."""
    text = ast.unparse(annotation).strip("'") if annotation else ""
    name = text.removesuffix(" | None")
    if name.startswith("tuple[") and not name.endswith(", ...]"):
        return ""  # It may be a named tuple.
    return "" if name != text and name in LOCAL_TYPES else name.partition("[")[0]


def plain_classes(tree: ast.Module) -> list[ast.ClassDef]:
    """Those that become C structs. Enums, named tuples and exceptions do not."""
    python_bases = {"NamedTuple", "IntEnum", "Enum", "InputError"}
    return [
        node
        for node in tree.body
        if isinstance(node, ast.ClassDef) and not python_bases & set(map(ast.unparse, node.bases))
    ]


def final_classes(tree: ast.Module) -> set[str]:
    return {node.name for node in plain_classes(tree) if node.decorator_list}


def expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def constants(tree: ast.Module) -> dict[str, int]:
    return {
        ast.unparse(node.target): node.value.value
        for node in tree.body
        if isinstance(node, ast.AnnAssign)
        and type_name(node.annotation) == "Final"
        and isinstance(node.value, ast.Constant)
    }


class Translation(ast.NodeTransformer):
    """One module as Cython wants it: a .pxd with the declarations, and a .py without them."""

    def __init__(self, tree: ast.Module) -> None:
        self.pxd = ["cimport cython", BUILTINS]
        self.types = C_TYPES | {node.name: node.name for node in plain_classes(tree)}
        self.constants = constants(tree)
        self.finals = final_classes(tree)
        self.words: set[str] = set()
        """The local variables of that type, in the function at hand."""
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("mmproof."):
                self._cimport(node)
        for node in plain_classes(tree):
            self._declare(node)
        self.py = "import cython\n" + ast.unparse(self.visit(tree))

    def _cimport(self, node: ast.ImportFrom) -> None:
        if node.module not in LOADER["MODULES"] + LOADER["CONSTANTS"]:
            return
        other = parse(str(node.module))
        classes, numbers = {each.name for each in plain_classes(other)}, constants(other)
        for alias in node.names:
            if alias.name in final_classes(other):
                self.finals.add(alias.asname or alias.name)
            if alias.name in classes and node.module in LOADER["MODULES"]:
                self.pxd.append(f"from {node.module} cimport {ast.unparse(alias)}")
                self.types[alias.asname or alias.name] = alias.asname or alias.name
            elif alias.name in numbers:
                self.constants[alias.asname or alias.name] = numbers[alias.name]

    def _c_type(self, annotation: ast.expr | None) -> str:
        return self.types.get(type_name(annotation), "object")

    def _declare(self, node: ast.ClassDef) -> None:
        if node.decorator_list:
            self.pxd.append("@cython.final")
            node.decorator_list = [ast.Name("cython.freelist(128)"), ast.Name("cython.cclass")]
            self._split_constructor(node)
        base = "".join(f"({ast.unparse(each)})" for each in node.bases)
        self.pxd += [f"cdef class {node.name}{base}:", "    pass"]
        for member in list(node.body):
            if isinstance(member, ast.AnnAssign):
                name = ast.unparse(member.target)
                self.pxd.append(f"    cdef public {self._c_type(member.annotation)} {name}")
                node.body.remove(member)
            elif isinstance(member, ast.Assign) and ast.unparse(member.targets[0]) == "__slots__":
                node.body.remove(member)
            elif isinstance(member, ast.FunctionDef):
                self._declare_method(member)

    def _split_constructor(self, node: ast.ClassDef) -> None:
        """The body of `__init__` becomes a method, whose arguments need not be Python objects."""
        (method,) = [each for each in node.body if getattr(each, "name", "") == "__init__"]
        names = ", ".join(each.arg for each in method.args.args[1:])
        method.name, method.returns = "construct", ast.Name(node.name)
        method.body.append(ast.Return(ast.Name("self")))
        node.body += ast.parse(f"def __init__(self, {names}): self.construct({names})").body

    def _declare_method(self, node: ast.FunctionDef) -> None:
        node.decorator_list = [it for it in node.decorator_list if ast.unparse(it) != "override"]
        has_closure = any(isinstance(each, CLOSURES) for each in ast.walk(node))
        if has_closure or node.decorator_list or node.name.startswith("__"):
            return
        arguments = node.args.args[1:]
        required = len(arguments) - len(node.args.defaults)
        declared = [
            f"{self._c_type(each.annotation)} {each.arg}{'' if place < required else '=*'}"
            for place, each in enumerate(arguments)
        ]
        signature = f"{node.name}({', '.join(['self', *declared])})"
        self.pxd.append(f"    cpdef {self._c_type(node.returns)} {signature}")
        for each in arguments:
            each.annotation = None

    def _local_type(self, annotation: ast.expr | None) -> ast.expr:
        name = type_name(annotation)
        return ast.Name(LOCAL_TYPES.get(name) or self.types.get(name, "object"))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        for each in node.args.args:
            if each.annotation:
                each.annotation = self._local_type(each.annotation)
                if each.annotation.id not in LOCAL_TYPES.values():
                    each.annotation = None
        self.words = set()
        for each in ast.walk(node):
            if isinstance(each, ast.AnnAssign):
                if type_name(each.annotation) == "Word":
                    self.words.add(ast.unparse(each.target))
                each.annotation = self._local_type(each.annotation)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node.func:
            case ast.Name(name) if name in self.finals:
                node.func = expression(f"cython.cast({name}, {name}.__new__({name})).construct")
            case ast.Attribute(ast.Name(name), method) if name in self.words:
                return expression(WORD_METHODS[method].format(name))
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        is_constant = node.id in self.constants and isinstance(node.ctx, ast.Load)
        return ast.Constant(self.constants[node.id]) if is_constant else node


def translate(scratch: Path) -> None:
    """Files that would not change are left alone, so that a kept folder rebuilds only the rest."""
    for name in LOADER["MODULES"]:
        path, module = LOADER["source_of"](name).relative_to(SOURCE), Translation(parse(name))
        files = {path: module.py, path.with_suffix(".pxd"): "\n".join([*module.pxd, ""])}
        files |= {folder / "__init__.py": "" for folder in path.parents[:-1]}
        for file, text in files.items():
            (scratch / file).parent.mkdir(parents=True, exist_ok=True)
            if not (scratch / file).exists() or (scratch / file).read_text("utf-8") != text:
                (scratch / file).write_text(text, "utf-8")


def build(scratch: Path, target: Path) -> None:
    """Leave the extensions in `target`, with the digest of the source that they are of."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    digest = LOADER["digest"]()
    translate(scratch)
    flags = C_FLAGS if os.name == "posix" else []
    extensions = [
        Extension(name, [str(scratch.joinpath(*name.split("."))) + ".py"], extra_compile_args=flags)
        for name in LOADER["MODULES"]
    ]
    modules = cythonize(
        extensions, include_path=[str(scratch)], compiler_directives=DIRECTIVES, quiet=True
    )
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib, command.build_temp = str(scratch / "lib"), str(scratch / "objects")
    command.parallel = os.cpu_count()
    command.ensure_finalized()
    command.run()
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    for name in LOADER["MODULES"]:
        shutil.copy(command.get_ext_fullpath(name), target / LOADER["file_name"](name))
    (target / "digest").write_text(digest)


class CompileHook(BuildHookInterface):
    """Whatever goes wrong here, the install goes on with the interpreted machine."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if os.environ.get(LOADER["SWITCH"]):
            return
        self.scratch = Path(tempfile.mkdtemp(prefix="mmproof-"))
        is_editable = version == "editable"
        target = LOADER["FOLDER"] if is_editable else self.scratch / "extensions"
        try:
            if not (is_editable and LOADER["is_current"]()):
                build(self.scratch, target)
        except Exception as error:
            print(f"mmproof: the machine stays interpreted: {error}", file=sys.stderr)
            return
        if not is_editable:
            build_data["force_include"][str(target)] = f"mmproof/{LOADER['FOLDER'].name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(getattr(self, "scratch", ""), ignore_errors=True)


if __name__ == "__main__":
    build(SOURCE.parent / "build", LOADER["FOLDER"])
