"""`mmproof samples`."""

from pathlib import Path
from typing import Annotated

import typer

from mmproof import files


def samples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", readable=False)] = Path("samples"),
) -> None:
    """Copy the manual's sample files into a folder.

    A file that is there already is left as it is.

    Example: mmproof samples && mmproof simulate samples/pread.strace
    """
    for sample in sorted(files.shipped("samples").iterdir()):
        is_new = files.create_text(folder / sample.name, sample.read_text(encoding="utf-8"))
        print(files.printable(f"{folder / sample.name}{'' if is_new else ' (kept)'}"))
