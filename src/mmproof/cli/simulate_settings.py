"""The settings that `simulate` and `run` are given: lists of values, and a device to copy."""

import os
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mmproof.claims.patch import Patch
from mmproof.errors import InputError
from mmproof.kernel.host import Host, Unfit, has_large_folios, host_of, series_of
from mmproof.workloads.facts import Disk
from mmproof.workloads.simulation import ADVICE, KERNELS, LRUS, TIMINGS, Settings
from mmproof.workloads.workload import Summary

Choices = dict[str, list[Any]]
"""The values to try, by field of `Settings`."""

_SIZE = re.compile(r"((?:0|[1-9][0-9]{0,19})(?:\.[0-9]{1,6})?) ?(?:([kmgtp])(?:i?b)?|(b))?")


_OF_A_DISK = ("read_ahead_kb", "max_sectors_kb", "large_folios")


def _setting(metavar: str, meaning: str, default: object) -> Any:
    return Option(metavar=metavar, help=f"{meaning}  [default: {default}]")


_Values = list[str] | None
KernelOption = Annotated[_Values, _setting("VERSION", f"{', '.join(KERNELS)}.", Settings.kernel)]
ReadAheadKb = Annotated[
    _Values, _setting("KB", "The device's readahead; 0 is none.", Settings.read_ahead_kb)
]
MaxSectorsKb = Annotated[
    _Values, _setting("KB", "The device's largest I/O.", Settings.max_sectors_kb)
]
FileSize = Annotated[_Values, _setting("BYTES", "The size of each file.", "as traced")]
LargeFolios = Annotated[bool, Option("--large-folios", help="As --folios large.")]
Folios = Annotated[_Values, _setting("KIND", "small or large.", "small")]
MemoryOption = Annotated[_Values, _setting("BYTES", "A cgroup's limit.", "none")]
LruOption = Annotated[_Values, _setting("NAME", f"{' or '.join(LRUS)}.", Settings.lru)]
Swap = Annotated[_Values, _setting("BYTES", "The size of a zram device.", "none")]
SwappinessOption = Annotated[_Values, _setting("N", "From 0 to 200.", Settings.swappiness)]
TimingOption = Annotated[
    _Values, _setting("NAME", f"{', '.join(TIMINGS)}; or all, for their range.", "all")
]
AdviceOption = Annotated[
    _Values, _setting("NAME", f"{', '.join(ADVICE)}; or trace for the trace's own.", "trace")
]


def _size(text: str, unit: int) -> int:
    """In `unit`, which is also that of a bare number."""
    if not (found := _SIZE.fullmatch(text)):
        raise ValueError("is not a size such as 512, 64K or 1.5G")
    suffix = found[2] or found[3]
    value = Fraction(found[1]) * (1024 ** "bkmgtp".index(suffix) if suffix else unit) / unit
    if value.denominator != 1:
        raise ValueError(f"is not a whole number of {'bytes' if unit == 1 else 'KiB'}")
    return int(value)


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise ValueError("is not a whole number")
    return int(text)


def _is_large(text: str) -> bool:
    if text not in ("small", "large"):
        raise ValueError("is neither small nor large")
    return text == "large"


_OPTIONS: dict[str, tuple[str, Callable[[str], object]]] = {
    "--kernel": ("kernel", lambda text: text.removeprefix("readahead@")),
    "--folios": ("large_folios", _is_large),
    "--file-size": ("file_size", lambda text: _size(text, 1)),
    "--memory": ("memory", lambda text: None if text in ("none", "unlimited") else _size(text, 1)),
    "--lru": ("lru", str),
    "--swap": ("swap", lambda text: 0 if text == "none" else _size(text, 1)),
    "--swappiness": ("swappiness", _whole_number),
    "--timing": ("timing", lambda text: None if text == "all" else text),
    "--advice": ("advice", lambda text: None if text == "trace" else text),
    "--max-sectors-kb": ("max_sectors_kb", lambda text: _size(text, 1024)),
    "--read-ahead-kb": ("read_ahead_kb", lambda text: _size(text, 1024)),
}


def given_in(parameters: Mapping[str, Any]) -> dict[str, list[str]]:
    """The texts of each option, from all the parameters of a command."""
    given = {it: list(parameters[it[2:].replace("-", "_")] or ()) for it in _OPTIONS}
    given["--folios"] += ["large"] * parameters["large_folios"]
    return given


def parse_choices(given: Mapping[str, list[str] | None]) -> Choices:
    """From the texts of each option. One that is repeated has all the values of each time."""
    return {
        field: list(dict.fromkeys(_values(option, ",".join(texts), parse)))
        for option, (field, parse) in _OPTIONS.items()
        if (texts := given.get(option))
    }


def _values(option: str, text: str, parse: Callable[[str], object]) -> list[object]:
    if option in ("--file-size", "--memory", "--swap") and re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        raise InputError(f"{option} {text[:40]}: commas make a sweep; write one size without them")
    values = []
    for item in map(str.strip, text.split(",")):
        if not item:
            raise InputError(f"{option} {text[:40]!r} has an empty value")
        try:
            values.append(parse(item.lower()))
        except ValueError as error:
            raise InputError(f"{option} {item[:40]!r} {error}") from None
    return values


def notes_on_idle_options(choices: Choices, chosen: Choices) -> list[str]:
    """For options that were given, but can change nothing."""
    if not any(choices.get("memory", [])):
        idle = [name for name in ("lru", "swap", "swappiness", "timing") if name in chosen]
        return [f"Without --memory nothing is evicted, so --{it} changes nothing." for it in idle]
    if "swappiness" in chosen and not any(choices.get("swap", [])):
        return ["Without --swap no anonymous page is evicted, so --swappiness changes nothing."]
    return []


def implied_by(patch: Patch | None) -> Choices:
    """A user's policy runs on the version that it extends, unless an option names another."""
    return {
        field: [name]
        for field, versions in (("kernel", KERNELS), ("lru", LRUS))
        for name, version in versions.items()
        if patch and patch.base is version
    }


def like(path: Path, chosen: Choices) -> tuple[Choices, list[str]]:
    """The choices, filled in from the device that holds a path, and notes on what was found."""
    host = _host(path)
    disk = Disk(
        host.disk.name,
        host.fs,
        host.read_ahead_kb,
        host.max_sectors_kb,
        has_large_folios(host.fs, host.release),
    )
    return _like(str(path), host.release, disk, chosen)


def as_saved(summary: Summary, chosen: Choices) -> tuple[Choices, list[str]]:
    """As `like`, from the machine on which `mmproof run` saved a workload."""
    files = [(it, it.first_seen.disk) for it in summary.files if it.first_seen]
    on_disks = [(it, disk) for it, disk in files if disk and not it.is_loader]
    main, disk = max(on_disks, key=lambda pair: pair[0].size, default=(None, None))
    choices, notes = _like(main.name if main else "", summary.release, disk, chosen)
    own = tuple(name for name in _OF_A_DISK if name not in chosen)
    if own and len({each for _, each in on_disks}) > 1:
        notes.append("Files on other disks have the settings of their own.")
    return choices | {"from_own_disk": [own]}, notes


def _like(name: str, release: str, disk: Disk | None, chosen: Choices) -> tuple[Choices, list[str]]:
    series = ".".join(map(str, series_of(release)))
    kernel = _nearest_kernel(series_of(release))
    found: Choices = {"kernel": [kernel]}
    notes = []
    if disk:
        found |= {"max_sectors_kb": [disk.max_sectors_kb], "read_ahead_kb": [disk.read_ahead_kb]}
        notes.append(
            f"{name} is on {disk.name} ({disk.fs}, Linux {series}), with read_ahead_kb "
            f"{disk.read_ahead_kb} and max_sectors_kb {disk.max_sectors_kb}."
        )
    choices = found | chosen
    if "kernel" not in chosen and kernel != series:
        notes.append(f"Linux {series} has no model, so {kernel} stands in.")
    if disk and disk.large_folios and "large_folios" not in chosen:
        able = all(each in KERNELS and KERNELS[each].has_large_folios for each in choices["kernel"])
        choices["large_folios"] = [able]
        outcome = "so they are on" if able else "but not every chosen kernel has a model of them"
        notes.append(f"There {disk.fs} is taken to use large folios, {outcome}.")
    return choices, notes


def _host(path: Path) -> Host:
    try:
        real = Path(os.path.realpath(path, strict=True))
        return host_of(real if real.is_dir() else real.parent)
    except OSError as error:
        raise InputError(f"--like {path}: {error.strerror}") from None
    except Unfit as error:
        cause = str(error).partition("; give --dir")[0].replace("a live run", "it")
        raise InputError(f"--like: {cause}; give --read-ahead-kb and --max-sectors-kb") from None


def _nearest_kernel(series: tuple[int, ...]) -> str:
    """The latest release with a model that is no newer, or else the oldest."""
    releases = sorted((name for name in KERNELS if "." in name), key=series_of)
    return next((name for name in reversed(releases) if series_of(name) <= series), releases[0])
