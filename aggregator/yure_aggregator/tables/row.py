"""One row of a user's table, and its cells as text, numbers and times."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from yure_aggregator.errors import InputError
from yure_aggregator.tables.csv_text import FORMULA
from yure_aggregator.tables.headings import SCALES
from yure_aggregator.tables.numerals import NUMERAL, plain, value_of
from yure_aggregator.tables.text import UNKNOWN
from yure_aggregator.tables.units import spelling
from yure_aggregator.utc import parse_time
from yure_shared.messages import MAX_CODE_CHARS, is_code

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-"}
_SIDES = {"lat": "NS", "lon": "EW"}
_ZONE = re.compile(r"(?i)jst|(?:utc|gmt) ?[-+]\d\d?(?::?\d\d)?|utc|gmt")
_EARLIEST_S, _LATEST_S = -2.2e9, 7.2e9
# From 1989 on, a count of milli-, micro- or nanoseconds since 1970 cannot be taken for another.
_FINE_COUNTS_FROM_S = 6e8


@dataclass(frozen=True)
class Row:
    """Cells are looked up by their column's standard name. `units` are those the table states."""

    source: str
    line: int
    cells: dict[str, str]
    decimal_comma: bool
    units: Mapping[str, str] = field(default_factory=dict)

    def error(self, cause: str) -> InputError:
        return InputError(self.source, f"line {self.line}: {cause}")

    def is_blank(self, column: str) -> bool:
        return self.cells.get(column, "").lower() in _BLANKS

    def text(self, column: str) -> str:
        if not self.cells.get(column):
            raise self.error(f"{column} is empty")
        if UNKNOWN in self.cells[column]:
            raise self.error(f"{column} is in an unknown encoding; save the file as UTF-8")
        cell = self.cells[column]
        return cell[1:] if cell[0] == "'" and cell[1:].startswith(FORMULA) else cell

    def label(self, column: str) -> str:
        """Text that other rows must match, however its accents were encoded."""
        return unicodedata.normalize("NFC", self.text(column))

    def code(self) -> str:
        """The station's code, which stays text even if it is all digits."""
        if not is_code(self.text("code")):
            raise self.error(f"a code has at most {MAX_CODE_CHARS} characters, all printable")
        return self.label("code")

    def number(self, column: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
        """In the column's standard unit."""
        cell, unit = self._apart_from_unit(column)
        if (scale := scale_of(column, unit)) is None:
            raise self.error(f"the unit {unit[:30]!r} of {column} is not known")
        if column in _SIDES and not NUMERAL.fullmatch(cell):
            value = self._degrees(column, cell, scale)
        else:
            value = scale * self._parse(column, cell)
        if not lowest <= value <= highest:
            raise self.error(f"{column} {value:g} is outside {lowest:g} to {highest:g}")
        return value

    def numbers(self, **bounds: tuple[float, float]) -> dict[str, float]:
        """Those of these optional columns that are not blank, each checked against its bounds."""
        return {n: self.number(n, *span) for n, span in bounds.items() if not self.is_blank(n)}

    def time_s(self, column: str, utc_offset_s: float = 0.0) -> float:
        """Seconds since 1970, from a date and time or from a number."""
        cell, unit = self.text(column), self.units.get(column, "")
        cell = re.sub(r"^((?:19|20)\d{6})(\d{6}(?:[.,]\d+)?)$", r"\1T\2", cell)
        if NUMERAL.fullmatch(self._apart_from_unit(column)[0]) and "T" not in cell:
            if spelling(unit).startswith("hhmmss"):
                raise self.error(f"{column} is a time of day, and there is no column date")
            time_s = self.number(column)
            time_s /= counts_per_s(time_s)
        else:
            if (zone := _ZONE.search(unit)) and not re.search(r"(?i)z$|[-+][\d:]+$|utc|jst", cell):
                cell += " " + zone[0]
            try:
                time_s = parse_time(cell, utc_offset_s)
            except ValueError as error:
                raise self.error(f"{column} {cell[:40]!r} {error}") from None
        if not _EARLIEST_S < time_s < _LATEST_S:
            raise self.error(
                f"{column} {cell[:40]!r} is not within 1900 to 2198; numbers are seconds"
            )
        return time_s

    def _parse(self, column: str, cell: str) -> float:
        if "," in cell and not self.decimal_comma and re.fullmatch(r"-?[1-9]\d?\d?,\d{3}", cell):
            raise self.error(f"{column} {cell!r} is ambiguous; write it without a comma")
        if re.fullmatch(r"-?[1-9]\d?\d?\.\d{3}", cell) and self._has_decimal_commas():
            raise self.error(f"{column} {cell!r} is ambiguous among decimal commas; drop the point")
        if (value := value_of(cell)) is None or not math.isfinite(value):
            raise self.error(f"{column} {cell[:40]!r} is not a number")
        return value

    def _apart_from_unit(self, column: str) -> tuple[str, str]:
        """A cell may repeat its heading's unit, or have one of its own."""
        cell, unit = plain(self.text(column)), self.units.get(column, "")
        number = NUMERAL.match(cell)
        if number and (rest := spelling(cell[number.end() :])) and column not in _SIDES:
            if rest == spelling(unit) or (rest, spelling(unit)) == ("pct", "pctg"):
                return number[0], unit
            if rest in SCALES.get(column, ()):
                return number[0], rest
        return cell, unit

    def _degrees(self, column: str, cell: str, sign: float) -> float:
        """From such as 39.04 S, W119.2 or 39°02'33"S. A side in the cell outranks the heading's."""
        sides, text = _SIDES[column], re.sub(r"(?<=\d)o", "°", cell).upper()  # NFKC makes º an o
        letters = re.findall("[A-Z]", text)
        words = re.sub(r"[A-Z°'\"\u2032\u2033\u2019\u201d:]", " ", text).split()
        if letters not in ([], [sides[0]], [sides[1]]) or not 0 < len(words) <= 3:
            raise self.error(f"{column} {cell[:40]!r} is not a number")
        degrees, *rest = (self._parse(column, word) for word in words)
        if rest and (degrees % 1 or not all(0 <= part <= 60 for part in rest)):
            raise self.error(f"{column} {cell[:40]!r} is not degrees, minutes and seconds")
        size = abs(degrees) + sum(part / 60**k for k, part in enumerate(rest, 1))
        if letters:
            return -size if letters == [sides[1]] or words[0][0] == "-" else size
        return sign * math.copysign(size, degrees)

    def _has_decimal_commas(self) -> bool:
        cells = self.cells.values()
        return "," in "".join(cells) and any(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)


@lru_cache(maxsize=256)
def scale_of(column: str, unit: str) -> float | None:
    """What takes a value in this unit to the column's standard one; None if it is not known."""
    return SCALES[column].get(spelling(unit)) if unit and column in SCALES else 1.0


def counts_per_s(time: float) -> float:
    """1, unless this number can only be of milli-, micro- or nanoseconds since 1970."""
    return next((n for n in (1e3, 1e6, 1e9) if _FINE_COUNTS_FROM_S < time / n < _LATEST_S), 1.0)
