"""Text that was saved in a code page, which a file does not name."""

import re

# Each is believed unless it gives implausible text. Shift-JIS must give only full-width Japanese,
# with no lone kanji inside a Latin word, as a curly apostrophe and the next letter would make.
# Windows-1252 must give no run of accented letters, and none of UTF-8's lead bytes.
_IMPLAUSIBLE = {
    "cp932": re.compile(r"[^\x00-\x7f\u00a7-\u9fff\uff01-\uff5e]|[a-z][\u4e00-\u9fff][a-z]"),
    "cp1252": re.compile(r"[^\x00-\x7f]{3}|[ÂÃ][^\x00-\x7f]"),
}
# Kana and all the common kanji begin with such a byte, and no accented letter is one.
_COMMON_JAPANESE = re.compile(rb"[\x81-\x9f]")


def from_code_page(content: bytes) -> str | None:
    """The text, from Shift-JIS or Windows-1252, or None if it is plausible in neither."""
    for page in ("cp932", "cp1252") if _COMMON_JAPANESE.search(content) else ("cp1252",):
        try:
            text = content.decode(page)
        except UnicodeError:
            continue
        if not _IMPLAUSIBLE[page].search(text):
            return text
    return None
