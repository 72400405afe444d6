"""A file system whose power can be cut, on an image of its own. It needs Linux and the right to mount."""

import os
import shutil
import struct
import subprocess
from contextlib import contextmanager

import pytest

# EXT4_IOC_SHUTDOWN and EXT4_GOING_FLAGS_NOLOGFLUSH, from the kernel's ext4.h: neither data nor the journal is flushed.
_SHUT_DOWN, _FLUSH_NOTHING = 0x8004587D, 2
_IMAGE_BYTES = 512 << 20


class Disk:
    def __init__(self, image, path):
        self._image, self.path = image, path

    def mount(self):
        return subprocess.run(["mount", "-o", "loop", self._image, self.path], capture_output=True).returncode == 0

    def unmount(self):
        subprocess.run(["umount", self.path], check=True)

    def cut_power(self):
        """Drops what has not been synced, and mounts the disk again. Nothing on it may be open."""
        import fcntl

        (witness := self.path / "never synced").write_text("lost")
        folder = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.ioctl(folder, _SHUT_DOWN, struct.pack("I", _FLUSH_NOTHING))
        finally:
            os.close(folder)
        self.unmount()
        assert self.mount()
        assert not witness.exists() or not witness.read_text(), "the cut has dropped nothing"


@contextmanager
def disk_in(folder):
    disk = Disk(image := folder / "image", folder / "disk")
    disk.path.mkdir()
    if not (shutil.which("mkfs.ext4") and shutil.which("mount")):
        pytest.skip("cannot make an ext4 file system")
    with image.open("wb") as file:
        file.truncate(_IMAGE_BYTES)
    subprocess.run(["mkfs.ext4", "-q", image], check=True)
    if not disk.mount():
        pytest.skip("may not mount a file system")
    try:
        yield disk
    finally:
        disk.unmount()
        image.unlink()
