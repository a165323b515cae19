"""The public block traces, known by the layout of their rows."""

import re
from typing import NamedTuple


class Preset(NamedTuple):
    title: str
    columns: str
    """As --columns has them."""
    row: str
    """A pattern for a row, with commas for separators."""
    header: str
    """As the trace's documentation has it."""


_TIME = r"\d+(\.\d+)?"
PRESETS = {
    "msr": Preset(
        "MSR Cambridge",
        "file=2+3,op=4,offset=5,length=6",
        r"\d+,[^,]+,\d+,(read|write),\d+,\d+,\d+",
        "timestamp,hostname,disknumber,type,offset,size,responsetime",
    ),
    "spc": Preset(
        "SPC",
        "file=1,offset=2:512,length=3,op=4",
        r"\d{1,4},\d+,\d+,[rw],\d+\.\d+(,.*)?",
        "asu,lba,size,opcode,timestamp",
    ),
    "alibaba": Preset(
        "Alibaba",
        "file=1,op=2,offset=3,length=4",
        r"\d+,[rw],\d+,\d+,\d{16}",
        "deviceid,opcode,offset,length,timestamp",
    ),
    "tencent": Preset(
        "Tencent CBS",
        "offset=2:sectors,length=3:sectors,op=4,file=5,read=0,write=1",
        r"1\d{9},\d+,\d+,[01],\d+",
        "timestamp,offset,size,iotype,volumeid",
    ),
    "cloudphysics": Preset(
        "CloudPhysics",
        "op=3,length=4,offset=5:sectors,read=08+8+28+a8+88,write=0a+a+2a+aa+8a",
        r"[12],\d+,[028a][8a],\d+,\d+",
        "version,time,op,size,lbn",
    ),
    "systor": Preset(
        "SYSTOR '17",
        "op=3,file=4,offset=5,length=6",
        rf"\d{{10}}\.\d+,({_TIME})?,[rw],\d+,\d+,\d+",
        "timestamp,response,iotype,lun,offset,size",
    ),
    "fiu": Preset(
        "FIU",
        "offset=4:sectors,length=5:sectors,op=6,file=7+8",
        r"\d+,\d+,[^,]+,\d+,\d+,[rw],\d+,\d+,[0-9a-f]{32,}",
        "ts,pid,process,lba,size,op,major,minor,md5",
    ),
}


def preset_of(head: list[str]) -> tuple[Preset, list[str]] | None:
    """By its header, or else by most of its first rows. With the header's names, if it has one."""
    lines = [line[:1000].strip().lower().replace('"', "") for line in head]
    rows = [re.sub(r" *[,;\t|] *| +", ",", line).strip(",") for line in lines]
    numeric = [row for row in rows if row[:1].isdigit()]
    headers = [row.lstrip("#,").split(",") for row in rows if not row[:1].isdigit()]
    for preset in PRESETS.values():
        names = preset.header.split(",")
        for cells in headers:
            if set(names) <= set(spelled := {cell.replace("_", ""): cell for cell in cells}):
                return preset, [spelled[name] for name in names]
    for preset in PRESETS.values():
        if 2 * sum(bool(re.fullmatch(preset.row, row)) for row in numeric) > len(numeric):
            return preset, []
    return None
