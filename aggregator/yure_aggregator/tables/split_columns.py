"""Values that a table spreads over several columns: a date and a time, or degrees and a side."""

import re
import statistics
from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

from yure_aggregator.errors import InputError
from yure_aggregator.tables.headings import TIMES, Column, find_column
from yure_aggregator.tables.numerals import plain, value_of
from yure_aggregator.tables.units import SIZES, spelling
from yure_aggregator.utc import format_time

#: From a row's cells to the one cell that they would make.
Join: TypeAlias = Callable[[list[str]], str]

_SIDES = {"lat": "n|s|north|south", "lon": "e|w|east|west"}
_NEVER_A_SIDE = re.compile(r"net|comp|chan|class|phase|type|code|sta|orient", re.I)
_DAY_S = 86_400
# A spreadsheet counts days from 30 December 1899. These are those of 1970 and of 2100.
_SERIAL_1970, _SERIAL_2100 = 25_569, 73_051


def join_for(
    column: str, found: Column | None, headings: list[str], rows: list[list[str]], source: object
) -> Join | None:
    """How to make up the column, if the table spreads it. `rows` are some of the table's."""
    if column in _SIDES and found:
        return _coordinate(column, found.at, headings, rows, source)
    return _moment(found, headings, rows, source) if column in TIMES else None


def _coordinate(
    column: str, at: int, headings: list[str], rows: list[list[str]], source: object
) -> Join | None:
    parts = [find_column(f"{column}_{part}", headings, source) for part in ("min", "sec")]
    places = [at, *(part.at for part in parts if part)]
    side = re.compile(rf"(?i)({_SIDES[column]})|(?=[ns][ew]$).?({_SIDES[column]}).?")

    def is_side(k: int) -> bool:
        is_named = re.search(rf"(?i)hemi|{column}|^\W*(n\W?s|e\W?w)\W*$", headings[k])
        cells = [row[k] for row in rows if row[at]]
        return (
            bool(is_named or (k == max(places) + 1 and not _NEVER_A_SIDE.search(headings[k])))
            and any(cells)
            and all(side.fullmatch(cell) for cell in cells if cell)
        )

    side_at = next(filter(is_side, range(len(headings))), None)
    if side_at is None and len(places) == 1:
        return None

    def join(cells: list[str]) -> str:
        stated = "" if side_at is None else cells[side_at]
        letters = side.fullmatch(stated)
        words = [re.sub(r"\S+[eE][-+]?\d+$", _unscientific, plain(cells[k])) for k in places]
        words.append((letters[1] or letters[2])[0] if letters else stated)
        return " ".join(words).strip() if re.search(r"\d", cells[at]) else cells[at]

    return join


def _unscientific(number: re.Match[str]) -> str:
    """An exponent's E would pass for east."""
    return number[0] if (value := value_of(number[0])) is None else f"{value:.10f}"


def _moment(
    found: Column | None, headings: list[str], rows: list[list[str]], source: object
) -> Join | None:
    def places(*names: str) -> list[int]:
        columns = [find_column(name, headings, source) for name in names]
        return [each.at for each in columns if each] if all(columns) else []

    days = places("date") or places("year", "month", "day")
    clock = [found.at] if found else places("hour", "minute", "second")
    stamps = [row[found.at] for row in rows] if found else []
    if found and not found.unit and _are_serial_days(stamps):
        return lambda cells: _from_serial(cells[clock[0]])
    if not (days and clock):
        return None
    to_seconds = _reading_of_numbers(spelling(found.unit), stamps, source) if found else float

    def join(cells: list[str]) -> str:
        day = "-".join(plain(cells[k]) for k in days)
        day = _from_serial(day)[:10] if re.fullmatch(r"\d{5}(\.0*)?", day) else day
        day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(r"[T ]0?0:00(:00)?$", "", day))
        time = ":".join(plain(cells[k]) for k in clock)
        if (number := value_of(time)) is not None and 0 <= number < 1e6:
            minutes, us = divmod(round(1e6 * to_seconds(number)), 60 * 10**6)
            time = f"{minutes // 60}:{minutes % 60}:{us / 1e6:f}"
        parts = re.fullmatch(r"(\d+):(\d+):(\d+)([.,]\d+)?(.*)", time.rstrip(".,"))
        if not parts:  # blank, or a whole time of its own
            return time
        return f"{day} {parts[1]}:{parts[2]:0>2}:{parts[3]:0>2}{parts[4] or ''}{parts[5]}"

    return join


def _are_serial_days(cells: list[str]) -> bool:
    """As seconds, such numbers would follow each other faster than samples or picks do."""
    days = sorted({day for cell in cells if (day := value_of(cell)) is not None})
    is_dated = len(days) > 3 and days[0] > _SERIAL_1970 and days[-1] < _SERIAL_2100
    return is_dated and statistics.median(b - a for a, b in pairwise(days)) < 2e-4


def _from_serial(cell: str) -> str:
    day = value_of(cell)
    is_dated = day is not None and 0 < day < _SERIAL_2100
    return format_time((day - _SERIAL_1970) * _DAY_S) if day and is_dated else cell


def _reading_of_numbers(unit: str, cells: list[str], source: object) -> Callable[[float], float]:
    """How numbers beside a date give seconds since midnight: as such, as HHMMSS, or as days."""
    numbers = [number for cell in cells if (number := value_of(cell)) is not None and number < 1e6]
    is_padded = any(re.match(r"0\d{5}", plain(cell)) for cell in cells)
    if unit in SIZES["time"] or not numbers:
        return lambda number: number * SIZES["time"].get(unit, 1)
    if unit.startswith("hhmmss") or is_padded or max(numbers) > _DAY_S:
        return lambda n: n // 10_000 * 3600 + n // 100 % 100 * 60 + n % 100
    if min(numbers) > 0 and max(numbers) < 1:
        return lambda number: number * _DAY_S
    if any(n < 100 or n % 100 >= 60 or n // 100 % 100 >= 60 for n in numbers):
        return float
    raise InputError(
        source,
        "the times beside its dates may be HHMMSS or seconds since midnight; "
        'head them "time (hhmmss)" or "time (s)"',
    )
