"""Images and modules, without booting them."""

import gzip
import lzma
import shutil
import subprocess

import pytest

from mmproof.errors import InputError
from mmproof.kernel.guest.image import modules_for, open_image


def zstd(data):
    if not shutil.which("zstd"):
        pytest.skip("needs zstd")
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda image: b"", "not a kernel image"),
        (lambda image: b"\x7fELF" + bytes(4096), "it is an ELF file"),
        (lambda image: image[:3000], "cut short: it has 3,000 of 4,096 bytes"),
        (lambda image: image[:0x208], "cut short"),
        (lambda image: image[:0x236] + b"\0" + image[0x237:], "not for x86-64"),
    ],
)
def test_a_file_that_is_no_kernel_is_named(mmproof, vmlinuz, spoil, cause):
    vmlinuz.write_bytes(spoil(vmlinuz.read_bytes()))
    status, _, errors = mmproof("conform", "--image", vmlinuz)
    assert status == 2 and errors.startswith(f"{vmlinuz}: ") and cause in errors


def test_modules_are_found_beside_the_image(vmlinuz, tmp_path):
    assert open_image(vmlinuz, None) == (vmlinuz, "6.12.1", None)
    (folder := tmp_path / "lib/modules/6.12.1").mkdir(parents=True)
    for given in (None, folder, folder.parent):
        assert open_image(vmlinuz, given).modules.resolve() == folder.resolve()


@pytest.mark.parametrize(
    ("suffix", "pack"),
    [("", bytes), (".xz", lzma.compress), (".gz", gzip.compress), (".zst", zstd)],
)
def test_a_module_comes_after_those_that_it_needs(tmp_path, suffix, pack):
    modules = {"crc-a": b"\0depends=\0", "xfs": b"\0depends=crc_a,built_in\0", "other": b""}
    for name, code in modules.items():
        (tmp_path / f"{name}.ko{suffix}").write_bytes(pack(code))
    found = modules_for(["xfs", "ext4"], tmp_path)
    assert list(found.items()) == [("crc_a", modules["crc-a"]), ("xfs", modules["xfs"])]


@pytest.mark.parametrize("suffix", [".xz", ".gz", ".zst"])
def test_a_damaged_module_is_named(tmp_path, suffix):
    (tmp_path / f"xfs.ko{suffix}").write_bytes(b"not packed at all")
    with pytest.raises(InputError, match=f"xfs.ko{suffix}: "):
        modules_for(["xfs"], tmp_path)
