"""From a tree to a policy that every command can use."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from mmproof.claims.patch import Patch, load_source
from mmproof.ctree.compare import Difference, differences
from mmproof.ctree.digests import Name, definitions_at, digest
from mmproof.ctree.expressions import FetchesEarly
from mmproof.ctree.folder import Folder
from mmproof.ctree.functions import Program
from mmproof.ctree.loops import HEADERS, LoopingFile
from mmproof.ctree.patches import patched
from mmproof.ctree.readahead import PolicyFile, definitions_of
from mmproof.ctree.tokens import Place, Refusal, tokens_of, without_comments
from mmproof.ctree.watched import FILES, Change, Watched, changed_loops, definitions_in
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.loops import Looping

_STAND_INS = ("scans.h", "fetches.h")
_UNREAD = re.compile(r"^[ \t]*#[ \t]*(include|pragma|undef)[ \t]*(\S*)", re.MULTILINE)


@dataclass(frozen=True)
class LoadedTree(Patch):
    folder: Folder
    patches: tuple[Path, ...]
    releases: tuple[str, ...]
    """Those whose digests it was compared with."""
    functions: tuple[str, ...]
    """The tree's own that were translated."""
    changes: tuple[Change, ...]
    """To what was not translated, and is run as the model has it."""
    outside: tuple[str, ...]
    """What the patches touch that is neither translated nor watched."""
    free: Mapping[str, Place]
    """What its C asks and the machine cannot tell, each with the first place."""
    why_loops: str
    """Why its own loops over pages are run. It is empty if the model's stand in for them."""
    with_model_loops: Patch | None
    """If they are run: the same decisions over the model's loops, unless they cannot be parted."""

    @cached_property
    def differences(self) -> tuple[Difference, ...]:
        """Between its loops and the base's."""
        policy, base = self.policy(), self.base()
        assert isinstance(base, Filemap)
        return tuple(differences(policy, base)) if isinstance(policy, Looping) else ()


def patched_folder(root: Path, patches: Sequence[Path]) -> Folder:
    folder = Folder(root)
    folder.nearest_series()  # So that a wrong folder is not blamed on a patch.
    for path in patches:
        folder = patched(folder, path)
    return folder


def open_tree(root: Path, patches: Sequence[Path] = (), true: Sequence[str] = ()) -> LoadedTree:
    return replace(load_tree(patched_folder(root, patches), true=true), patches=tuple(patches))


def load_tree(folder: Folder, name: str = "tree", true: Sequence[str] = ()) -> LoadedTree:
    file, why_loops = _policy_file(folder, folder.nearest_series())
    file.free.choose(true)
    plain = None
    if isinstance(file, LoopingFile) and not file.free.places:
        plain = _with_model_loops(folder, name)
        file.is_compared = plain is not None
    patch = load_source(Path(f"{name}.py"), file.text(f"readahead@{name}", {"true": tuple(true)}))
    program = file.program
    watched = Watched(folder, program.definitions.replaced)
    own = [it for it in program.functions.values() if not program.is_ours(it.place)]
    read = {*watched.translated, *watched.modelled, *_read_by(program)}
    return LoadedTree(
        **vars(patch),
        folder=folder,
        free=file.free.places,
        patches=(),
        why_loops=why_loops,
        with_model_loops=plain,
        releases=tuple(watched.known.releases),
        functions=tuple(it.name for it in own),
        changes=tuple(watched.changes()),
        outside=tuple(it for file in folder.changed for it in _outside(folder, file, read)),
    )


def _with_model_loops(folder: Folder, name: str) -> Patch | None:
    series = folder.nearest_series()
    try:
        file = PolicyFile(definitions_of(folder, series, _STAND_INS), series)
    except (FetchesEarly, Refusal):
        return None
    return load_source(Path(f"{name}.py"), file.text(f"readahead@{name}", {}))


def _policy_file(folder: Folder, series: str) -> tuple[PolicyFile, str]:
    """With why its loops are the tree's own, if they are. Then all of them are."""
    definitions = definitions_of(folder, series, _STAND_INS)
    if changed := sorted(changed_loops(definitions)):
        cause = f"there are changes in or below {', '.join(changed)}"
    else:
        try:
            return PolicyFile(definitions, series), ""
        except FetchesEarly as error:
            cause = f"{error.args[0]} depends on what a fetch has done"
    return LoopingFile(definitions_of(folder, series, HEADERS), series), cause


def _read_by(program: Program) -> Iterator[Name]:
    structs = {field.struct for it in program.functions.values() for field in it.fields}
    for name in (
        *program.functions,
        *program.constants,
        *program.declarations.macros.used,
        *structs,
    ):
        yield from (Name(it.place.file, name) for it in program.definitions.every(name))


def _outside(folder: Folder, file: str, read: set[Name]) -> Iterator[str]:
    folders = Folder(folder.root), folder
    before, after = (without_comments(it.read(file) or "") for it in folders)
    if _words(before) == _words(after):
        return
    if file not in {*FILES, *(name.file for name in read)}:
        yield file
        return
    old, new = (definitions_in(it, [file]) for it in folders)
    names = (Name(file, name) for name in sorted({*old.names(), *new.names()}))
    edited = [name for name in names if digest(old, name) != digest(new, name)]
    for name in (each for each in edited if each not in read):
        yield f"{name.name} ({next((it.place for it in definitions_at(new, name)), file)})"
    if not edited or _UNREAD.findall(before) != _UNREAD.findall(after):
        yield f"{file}, between its definitions"


def _words(text: str) -> list[str]:
    return [token.text for token in tokens_of(text, Place("", 1))]
