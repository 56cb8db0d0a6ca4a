"""Small files on flash, with what both MicroPython and CPython have."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO


def names_in(folder: str) -> list:
    """What a folder holds. It is made if need be, and is empty if that fails."""
    try:
        return os.listdir(folder)
    except OSError:
        try:
            os.mkdir(folder)
        except OSError:
            pass
        return []


def read(path: str) -> bytes:
    """Nothing, if there is no such file."""
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def replace(path: str, content: bytes) -> None:
    """Write a file so that a power cut leaves the old or the new. An equal one is left alone."""
    if read(path) != content:
        with open(path + ".new", "wb") as file:
            file.write(content)
            sync(file)
        os.rename(path + ".new", path)


def sync(file: "IO") -> None:
    """Have what was written put on the medium. On a board, flushing does that."""
    file.flush()
    if hasattr(os, "fsync"):
        import _thread

        # An SD card can take longer than the sensor's FIFO lasts.
        _thread.start_new_thread(_fsync, (os.dup(file.fileno()),))


def _fsync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
