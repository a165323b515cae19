import pytest


@pytest.fixture
def vmlinuz(tmp_path):
    """The header of a bzImage, and no kernel behind it."""
    image = bytearray(4096)
    image[0x1F1], image[0x1F4], image[0x236] = 1, (4096 - 1024) // 16, 1
    image[0x202:0x206], image[0x20E:0x210] = b"HdrS", b"\0\1"
    image[0x300:0x30C] = b"6.12.1 (a@b)"
    path = tmp_path / "boot" / "vmlinuz"
    path.parent.mkdir()
    path.write_bytes(image)
    return path
