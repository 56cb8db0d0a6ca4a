"""Values that a table spreads over several columns: a date and a time, or degrees and a side."""

import re
from collections.abc import Callable
from typing import TypeAlias

from yure_aggregator.errors import InputError
from yure_aggregator.tables.headings import TIMES, Column, find_column
from yure_aggregator.tables.units import spelling

#: From a row's cells to the one cell that they would make.
Join: TypeAlias = Callable[[list[str]], str]

_SIDES = {"lat": "n|s|north|south", "lon": "e|w|east|west"}
_NEVER_A_SIDE = re.compile(r"net|comp|chan|class|phase|type|code|sta|orient", re.I)
_NUMBER = re.compile(r"(\d{1,6})([.,]\d*)?")
_DAY_S = 86_400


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
        words = [*(cells[k] for k in places), (letters[1] or letters[2])[0] if letters else stated]
        return " ".join(words).strip() if cells[at] else ""

    return join


def _moment(
    found: Column | None, headings: list[str], rows: list[list[str]], source: object
) -> Join | None:
    def places(*names: str) -> list[int]:
        columns = [find_column(name, headings, source) for name in names]
        return [each.at for each in columns if each] if all(columns) else []

    days = places("date") or places("year", "month", "day")
    clock = [found.at] if found else places("hour", "minute", "second")
    if not (days and clock):
        return None
    is_hhmmss = found is not None and _is_hhmmss(found, [row[found.at] for row in rows], source)

    def join(cells: list[str]) -> str:
        day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", "-".join(cells[k] for k in days))
        day, time = re.sub(r"[T ]0?0:00(:00)?$", "", day), ":".join(cells[k] for k in clock)
        if number := _NUMBER.fullmatch(time):
            whole, base = int(number[1]), 100 if is_hhmmss else 60
            time = f"{whole // base**2}:{whole // base % base}:{whole % base}{number[2] or ''}"
        parts = re.fullmatch(r"(\d+):(\d+):(\d+)([.,]\d+)?(.*)", time.rstrip(".,"))
        if not parts:  # blank, or a whole time of its own
            return time
        return f"{day} {parts[1]}:{parts[2]:0>2}:{parts[3]:0>2}{parts[4] or ''}{parts[5]}"

    return join


def _is_hhmmss(found: Column, cells: list[str], source: object) -> bool:
    """Whether numbers beside a date are such as 191524.3, and not seconds since midnight."""
    numbers = [match[1] for cell in cells if (match := _NUMBER.fullmatch(cell))]
    unit = spelling(found.unit)
    if unit == "s" or not numbers or (not unit and any(len(n) < 3 for n in numbers)):
        return False
    if unit.startswith("hhmmss") or any(len(n) == 6 or int(n) > _DAY_S for n in numbers):
        return True
    if any(int(n) % 100 > 59 or int(n) // 100 % 100 > 59 for n in numbers):
        return False
    raise InputError(
        source,
        "the times beside its dates may be HHMMSS or seconds since midnight; "
        'head them "time (hhmmss)" or "time (s)"',
    )
