"""A configuration in whatever encoding an editor saved it, as UTF-8."""

import json

from yure_edge.firmware.config import MAX_BYTES, ConfigError
from yure_shared.code_pages import from_code_page

#: In UTF-32, a character takes four bytes.
MAX_FILE_BYTES = 4 * MAX_BYTES + 4


def to_utf8(content: bytes) -> bytes:
    if len(content) > MAX_FILE_BYTES:
        raise ConfigError(f"larger than {MAX_BYTES} bytes")
    encoding = json.detect_encoding(content)
    text: str | None
    try:
        text = content.decode(encoding)
    except UnicodeError:
        text = from_code_page(content) if encoding == "utf-8" else None
    if text is None:
        raise ConfigError("its encoding cannot be told; save it as UTF-8")
    return text.rstrip("\x1a").encode()
