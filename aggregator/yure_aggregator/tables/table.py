"""Read a user's table, whatever delimiter, headings and units a person or a program gave it."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from yure_aggregator.errors import InputError
from yure_aggregator.tables.headings import TIMES, find_column, has_unit, is_unit_of
from yure_aggregator.tables.row import Row, scale_of
from yure_aggregator.tables.split_columns import Join, join_for

_HEADER_SEARCH_LINES, _SAMPLE_LINES = 60, 1000
_NO_UNIT = re.compile(r"-*|[(\[].*[)\]]")
_TOTALS = ("Total", "Totals", "Grand Total", "合計")
_DELIMITERS = (",", ";", "\t", "|")


class MissingColumnsError(InputError):
    """A table lacks columns. `found` holds those of the wanted ones that it has."""

    found: Sequence[str] = ()


@dataclass(frozen=True)
class Header:
    """`line` counts from 1, and `last_line` is that of any units under it.

    `columns` are the places of the wanted ones among `width`, and `names` the synonyms that they
    go by. `units` are those that the table states. `joins` make up what it spreads over columns.
    """

    source: str
    line: int
    last_line: int
    delimiter: str
    width: int
    columns: dict[str, int]
    names: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    joins: dict[str, Join] = field(default_factory=dict)

    def rows(self, lines: Iterable[str], after: int) -> Iterator[Row]:
        """The rows in these lines, the first of which follows line number `after`."""
        body = (line + "\n" for line in lines)
        reader = csv.reader(body, delimiter=self.delimiter, skipinitialspace=True)
        decimal_comma = self.delimiter != ","
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                if _is_empty(cells, self.delimiter):
                    continue
                named = {name: cells[at] for name, at in self.columns.items() if at < len(cells)}
                for name, join in self.joins.items():
                    named[name] = join(cells + [""] * self.width)
                row = Row(self.source, after + reader.line_num, named, decimal_comma, self.units)
                if any(cells[self.width :]):
                    raise row.error("more cells than the header has; is a decimal comma unquoted?")
                yield row
        except csv.Error as error:
            raise InputError(self.source, f"line {after + reader.line_num}: {error}") from None


def read_rows(
    text: str, source: object, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[Row]:
    """The rows below the first line that names every required column.

    Title lines, empty rows, comment rows and other columns are passed over.
    """
    lines = lines_of(text, source)
    header = find_header(lines, source, required, optional)
    yield from header.rows(lines[header.last_line :], header.last_line)


def check_version(text: str, source: object, newest: int) -> None:
    """A table that Yure wrote names its format's version in a title."""
    stated = re.match(r"\W*Yure\b[^\n]*?version (\d{1,9})", text)
    if stated and int(stated[1]) > newest:
        raise InputError(source, f"its version {stated[1]} needs a newer Yure")


def lines_of(text: str, source: object) -> list[str]:
    """A JSON list of objects is a table too."""
    return (_from_json(text, source) if is_json(text) else text).split("\n")


def is_json(text: str) -> bool:
    return bool(re.match(r"\s*\[\s*\{", text))


def _from_json(text: str, source: object) -> str:
    """A list of flat objects as CSV, with each number spelt as it was."""
    try:
        objects = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
        table = io.StringIO()
        names = list(dict.fromkeys(name for each in objects for name in each))
        writer = csv.DictWriter(table, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows(objects)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(source, f"not a JSON list of objects: {str(error)[:100]}") from None
    return table.getvalue()


def find_header(
    lines: list[str], source: object, required: Sequence[str], optional: Sequence[str] = ()
) -> Header:
    """Spaces are tried last as the delimiter, since a title has them too."""
    best: list[str] = []
    head = range(min(len(lines), _HEADER_SEARCH_LINES))
    for start, delimiter in [
        *((k, d) for k in head for d in _DELIMITERS),
        *((k, " ") for k in head),
    ]:
        headings = _headings(lines[start], delimiter)
        if not any(map(str.isalpha, "".join(headings))):
            continue
        found = [column for column in required if _is_among(column, headings)]
        has_clock = all(_is_among(part, headings) for part in ("hour", "minute"))
        if all(column in found or (column in TIMES and has_clock) for column in required):
            header = _header(lines, start, delimiter, source, (*required, *optional))
            if header and {*header.columns, *header.joins} >= set(required):
                return header
        if delimiter != " ":
            best = max(best, found, key=len)
    missing = ", ".join(column for column in required if column not in best)
    cause = f"no column {missing}" if "".join(lines[:100]).strip() else "the file is empty"
    error = MissingColumnsError(source, f"{cause}; expected the header {','.join(required)}")
    error.found = best
    raise error


def _is_among(column: str, headings: list[str]) -> bool:
    try:
        return find_column(column, headings, "") is not None
    except InputError:  # twice, which matters only if this line is the header
        return True


def _headings(line: str, delimiter: str) -> list[str]:
    return cells_of(line.lstrip("# ") if delimiter == " " else line, delimiter)


def cells_of(line: str, delimiter: str) -> list[str]:
    line = line[:10_000]
    if delimiter == " ":  # a unit in brackets belongs to the word before it
        line = re.sub(r" +(?=[(\[])", "", line.strip())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _header(
    lines: list[str], start: int, delimiter: str, source: object, wanted: Sequence[str]
) -> Header | None:
    headings = _headings(lines[start], delimiter)
    found = {name: each for name in wanted if (each := find_column(name, headings, source))}
    if not found:
        return None
    below = enumerate(lines[start + 1 : start + _SAMPLE_LINES], start + 2)
    rows = {number: cells_of(line, delimiter) for number, line in below}
    rows = {number: cells for number, cells in rows.items() if not _is_empty(cells, delimiter)}
    first_line, first = next(iter(rows.items()), (0, []))
    if delimiter == " " and not 1 < len(headings) == len(first):
        return None
    last_line, units = start + 1, {name: each.unit for name, each in found.items() if each.unit}
    under = {n: first[each.at] for n, each in found.items() if has_unit(n) and each.at < len(first)}
    if _are_units(under) or (first and all(_NO_UNIT.fullmatch(cell) for cell in first)):
        last_line = first_line
        del rows[first_line]
        for name, unit in under.items():
            _add_unit(units, name, unit.strip("()[] -"), source)
    sample = [cells + [""] * len(headings) for cells in rows.values()]
    joins = {
        name: join
        for name in wanted
        if (join := join_for(name, found.get(name), headings, sample, source))
    }
    columns = {name: each.at for name, each in found.items()}
    names = {name: each.name for name, each in found.items()}
    return Header(
        str(source), start + 1, last_line, delimiter, len(headings), columns, names, units, joins
    )


def _are_units(cells: dict[str, str]) -> bool:
    has_value = any(re.match(r"[-+−.,]*\d", cell) for cell in cells.values())
    return not has_value and any(is_unit_of(name, cell) for name, cell in cells.items())


def _add_unit(units: dict[str, str], name: str, unit: str, source: object) -> None:
    if unit and name in units and scale_of(name, unit) not in (None, scale_of(name, units[name])):
        raise InputError(source, f"{name} is headed {units[name]}, and has {unit} under it")
    if unit:
        units.setdefault(name, unit)


def _is_empty(cells: list[str], delimiter: str) -> bool:
    """Or a comment, a spreadsheet's row of totals, or the fence of a table pasted as Markdown."""
    if cells and (cells[0] in _TOTALS or cells[0].startswith("```")):
        return True
    return not any(cells) or (cells[0].startswith("#") and (delimiter == " " or not any(cells[1:])))
