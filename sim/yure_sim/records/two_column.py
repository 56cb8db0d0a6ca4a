"""Text with a time and one component in each row. The file's name gives station and direction."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePath

from yure_aggregator.errors import InputError
from yure_aggregator.tables.headings import find_column
from yure_aggregator.tables.numerals import plain as plain_text
from yure_aggregator.tables.table import Header, MissingColumnsError, cells_of, find_header
from yure_shared.messages import MAX_CODE_CHARS
from yure_sim.records import plain, scaling
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of, split_file_name
from yure_sim.records.hints import Hints

NAME = "two-column text"
_NUMBER = r'"?[-+]?\d*{}?\d+\.?(?:[eE][-+]?\d+)?"?'
_ROW = {
    delimiter: re.compile(rf"\s*{number} *{re.escape(delimiter)} *{number}[{delimiter}\s]*")
    for delimiter in "\t;| ,"
    for number in [_NUMBER.format(r"\." if delimiter == "," else "[.,]")]
}
_TITLE_LINES, _ROWS_TO_TELL = 100, 5


def detect(head: str) -> bool:
    """A table of three components may also have a column for the size of their sum."""
    with suppress(InputError):
        plain.find_columns(head.split("\n"), "")
        return False
    try:
        return bool(_header(head.split("\n"), ""))
    except InputError:
        return False


def parse(texts: Iterable[str], source: str, name: str, hints: Hints) -> Iterator[Channel]:
    if not (parts := split_file_name(name)):
        raise InputError(source, "its name gives no direction; call it such as CODE_NS.txt")
    stem, direction, ending = parts
    table = plain.read_table(texts, source, hints, _header)
    said = scaling.stated(table.header.units.get("value", ""), "heading")
    if not (scale := said or scaling.in_title(table.title) or scaling.given(hints)):
        raise InputError(source, "it gives no unit; give --units, and any --gain")
    folder = PurePath(source.replace(":", "/")).parent
    code = (stem or folder.name or "record")[-MAX_CODE_CHARS:]
    for k, laid in enumerate(table.stretches(hints)):
        if isinstance(laid, InputError):
            raise laid
        yield Channel(
            source,
            code,
            (folder, PurePath("_" + ending).stem, k),
            axis_of(direction),
            laid.start_us,
            laid.rate_hz,
            laid.rows[0] * scale.unit.size,
            units=scale.why,
            is_velocity=scale.unit.is_velocity,
            notes=tuple(laid.notes),
        )


def _first_row(lines: list[str]) -> tuple[int, str] | None:
    """The first of several lines in a row that hold two numbers, and their delimiter."""
    filled = [k for k, line in enumerate(lines) if line.strip()]
    for at in range(len(filled) - _ROWS_TO_TELL):
        for delimiter, row in _ROW.items():
            if all(row.fullmatch(lines[k][:200]) for k in filled[at : at + _ROWS_TO_TELL]):
                return filled[at], delimiter
    return None


def _header(lines: list[str], source: str) -> Header:
    with suppress(MissingColumnsError):
        return find_header(lines, source, ("time", "value"))
    if not (found := _first_row([plain_text(line) for line in lines[: 2 * _TITLE_LINES]])):
        raise InputError(source, "fewer than six rows of a time and a value")
    first, delimiter = found
    headings = cells_of(lines[first - 1].lstrip("#% "), delimiter) if first else []
    time = find_column("time", headings[:1], source)
    units = {"time": time.unit} if time and time.unit else {}
    return Header(source, first, first, delimiter, 2, {"time": 0, "value": 1}, units=units)
