"""A user's file as bytes, and as text in whatever encoding it was saved."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from yure_aggregator.errors import InputError
from yure_shared.code_pages import from_code_page

MAX_FILE_BYTES = 512 << 20
#: What stands for a byte whose encoding cannot be told.
UNKNOWN = "\ufffd"


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A file to read, or an `InputError` that says why not."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(path, f"larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(path, (error.strerror or "cannot be read").lower()) from None


def read_bytes(path: Path) -> bytes:
    with opened(path) as stream:
        return stream.read()


def decode_text(content: bytes, source: object) -> str:
    """Text with plain line ends, from Unicode, Shift-JIS or Windows-1252.

    In any other code page, what is not ASCII becomes `UNKNOWN`.
    """
    encoding = _unicode_encoding(content)
    text = content.decode(encoding, "replace")
    if "\0" in text:
        raise InputError(source, "not a text file")
    if UNKNOWN in text and encoding == "utf-8-sig":
        text = from_code_page(content) or text
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path), path)


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content[1:8:2] == bytes(4):
        return "utf-16-le"
    return "utf-16-be" if content[0:8:2] == bytes(4) else "utf-8-sig"
