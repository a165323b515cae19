"""Some small functions of reclaim from a tree's C, to be compared with those of Linux 6.12's model.

They make no policy that can be run. The translator has no arrays, no pointers to numbers and one
object of each struct, so those are reworded first. What is not reworded is refused.
"""

import re
from pathlib import Path

from mmproof.claims.patch import Patch, load_source
from mmproof.ctree.definitions import Definitions, Kind
from mmproof.ctree.folder import Folder
from mmproof.ctree.frame import Function
from mmproof.ctree.functions import IMPORTS, Program, headers
from mmproof.ctree.tokens import Refusal
from mmproof.errors import InputError
from mmproof.policies.base import Policy

FUNCTIONS = {
    "twolist@6.12": ("folio_check_references",),
    "mglru@6.12": (
        *("folio_check_references", "lru_tier_from_refs"),
        *("positive_ctrl_err", "should_run_aging"),
    ),
}

_VMSCAN = "mm/vmscan.c"
FILES = (*(f"include/linux/{name}.h" for name in ("mmzone", "mm", "mm_inline")), _VMSCAN)
_INDEX = r"\[([^][\n]*)\]"
_REWORDINGS = {
    "folio_check_references": [(r"(\bfolio_referenced\([^;()]*)&(\w+\))", r"\1\2")],
    "positive_ctrl_err": [(r"\A([^{]*,\s*struct\s+)ctrl_pos\b", r"\1second_ctrl_pos")],
    "should_run_aging": [
        (r"\A([^{]*)\*nr_to_scan\)", r"\1mmproof_unused)"),
        (r"(?m)^(\s*)\*nr_to_scan = ([^;\n]*);", r"\1put_nr_to_scan(\2);"),
        (rf"(?<![\w>.])min_seq{_INDEX}", r"min_seq_at(\1)"),
        (rf"\blrugen->nr_pages{_INDEX * 3}", r"nr_pages_at(\1, \2, \3)"),
    ],
}


def load_reclaim(folder: Folder, base: type[Policy]) -> Patch:
    """A subclass of `base` whose own claims say that the tree's functions equal its methods."""
    names = FUNCTIONS[base.name]
    program = Program(_reworded(folder, names))
    entries = [program.translate(f"call_{name}") for name in names]
    for entry in entries:
        for field, place in entry.fields.items():
            if field not in program.given:
                raise Refusal(place, f"{field.struct}.{field.name} is not modelled")
    for field, place in program.written.items():
        raise Refusal(place, f"a write to {field.struct}.{field.name} is not modelled")
    for test, place in program.predicates.items():
        raise Refusal(place, f"{test} is not modelled")
    claims = ", ".join(f"{name}_equals_model" for name in names)
    functions = program.python(
        f"{IMPORTS}from {base.__module__} import {base.__name__}\n"
        f"from mmproof.ctree.reclaim_equality import WithC, {claims}\n"
    )
    places = tuple((line, it, *place) for line, (it, place) in functions.places.items())
    version = base.__name__
    head = f"class FromC(WithC, {version}):\n    model = {version}()\n    c_lines = {places}"
    return load_source(Path("tree.py"), "\n".join([functions.text, head, *map(_method, entries)]))


def _reworded(folder: Folder, names: tuple[str, ...]) -> Definitions:
    """Every line stays where it is."""
    texts = {name: folder.read(name) or "" for name in FILES}
    environment = headers("compiler.h", "reclaim.h")
    plain = Definitions(environment, texts)
    lines = texts[_VMSCAN].split("\n")
    for name in names:
        found = plain.find(name, Kind.FUNCTION)
        if found is None:
            raise InputError(f"{folder.root}: it has no {name}(), which Linux 6.12 has")
        if name in _REWORDINGS and found.place.file == _VMSCAN:
            first = found.place.line - 1
            place = slice(first, first + found.text.count("\n") + 1)
            text = "\n".join(lines[place])
            for pattern, replacement in _REWORDINGS[name]:
                text = re.sub(pattern, replacement, text)
            lines[place] = text.split("\n")
    if struct := plain.find("ctrl_pos", Kind.STRUCT):
        lines.append(struct.text.replace("ctrl_pos", "second_ctrl_pos", 1))
    return Definitions(environment, texts | {_VMSCAN: "\n".join(lines)})


def _method(entry: Function) -> str:
    own = [parameter.text for parameter in entry.parameters]
    written = ", ".join(field.variable for field in sorted(entry.writes))
    return (
        f"\n    def {entry.name}(self, {', '.join(own)}):\n"
        f"        {written} = {entry.python_name}({', '.join([*own, *'0' * len(entry.fields)])})\n"
        "        return mmproof__result, mmproof__besides"
    )
