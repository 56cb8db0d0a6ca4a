"""A Pi's configuration, in the encodings that editors save."""

import pytest

from yure_edge.firmware.config import ConfigError
from yure_edge.pi.config_file import MAX_FILE_BYTES, to_utf8


@pytest.mark.parametrize(
    ("code", "encoding"),
    [
        *(("駅前 é", each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("駅前", "cp932"),
        ("Orléans", "cp1252"),
        *((name, "cp1252") for name in ("Pérez", "Köln", "Évora", "éa", "d\u2019Arc")),
        ("A館", "cp932"),
    ],
)
def test_it_is_read_as_it_was_written(code, encoding):
    text = f'{{"code": "{code}"}}'
    assert to_utf8(text.encode(encoding)) == text.encode()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('{"code": "Москва"}'.encode("cp1251"), "save it as UTF-8"),
        (b" " * (MAX_FILE_BYTES + 1), "larger than"),
    ],
    ids=["another code page", "too large"],
)
def test_what_cannot_be_read_is_refused(content, said):
    with pytest.raises(ConfigError, match=said):
        to_utf8(content)
