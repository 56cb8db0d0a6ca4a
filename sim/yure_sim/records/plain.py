"""Plain waveform tables: a time and three components in each row, and one station in a file."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_aggregator.tables.row import Row, counts_per_s, scale_of
from yure_aggregator.tables.stations import format_stations
from yure_aggregator.tables.table import Header, find_header, lines_of
from yure_aggregator.tables.units import GAL_PER_G, spelling
from yure_sim.records import scaling, spool
from yure_sim.records.cleaning import clean
from yure_sim.records.directions import rotate
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.record import COMPONENTS, Provenance, Record
from yure_sim.records.scaling import Scale
from yure_sim.records.time_axis import LaidOut
from yure_sim.records.time_stamps import evenly_spaced, split_at_silences

_SYNTHETIC = "# SYNTHETIC: made by yure scenario. No sensor recorded this.\n"
# A first time smaller than this counts from the start of the record, and not from 1970.
_FROM_ITS_START_US = 1e12
_HEADER = "time,ns,ew,ud\n"
_LEVEL_DEG = 5.0


@dataclass(frozen=True)
class Table:
    """`parts` hold rows of a time in s and the samples. `title` is all above the first row."""

    header: Header
    title: str
    parts: list[Floats]

    def stretches(self, hints: Hints) -> Iterator[LaidOut | InputError]:
        """One for each run of rows that no long silence parts."""
        for parts in split_at_silences(self.parts) or [[]]:
            try:
                laid = evenly_spaced(parts, self.header.source)
            except InputError as error:
                yield error
                continue
            is_relative = abs(laid.start_us) < _FROM_ITS_START_US
            yield replace(laid, start_us=laid.start_us + is_relative * (hints.start_us or 0))


def find_columns(lines: list[str], source: str) -> Header:
    return find_header(lines, source, ("time", *COMPONENTS))


def read_table(
    texts: Iterable[str],
    source: str,
    hints: Hints,
    find: Callable[[list[str], str], Header] = find_columns,
) -> Table:
    """From a file's pieces, of which the first holds the header."""
    parts: list[Floats] = []
    held, header, lines_read, title = spool.Spool(), None, 0, ""
    for text in texts:
        lines = lines_of(text.removesuffix("\n"), source)
        if header is None:
            header = find(lines, source)
            lines_read, title = header.last_line, "\n".join(lines[: header.last_line])
            lines = lines[lines_read:]
        last_s = parts[-1][-1, 0] if parts else -math.inf
        part = _plain_numbers(lines, header, last_s)
        if part is None:
            part = _row_by_row(header, header.rows(lines, lines_read), last_s, hints.utc_offset_s)
        parts += [held.keep(part)] if len(part) else []
        lines_read += len(lines)
    if header is None:
        raise InputError(source, "the file is empty")
    return Table(header, title, parts)


def records_of(
    table: Table, code: str, hints: Hints, kind: str = "plain table", default: Scale | None = None
) -> Iterator[Record | InputError]:
    """`default` is the unit of this `kind` of file, if that is not gal."""
    for laid in table.stretches(hints):
        try:
            yield (
                laid
                if isinstance(laid, InputError)
                else _record(table, laid, code, hints, kind, default)
            )
        except ValueError as error:
            yield InputError(table.header.source, str(error))


def samples_in(row: Row, names: Iterable[str] = COMPONENTS) -> list[float]:
    """A blank, NaN or infinite cell is a missing sample."""
    if any(name not in row.cells for name in names):
        raise row.error("truncated: fewer cells than the header has")
    return [
        math.nan
        if row.is_blank(name) or row.cells[name].lower().lstrip("+-") in ("inf", "nan")
        else row.number(name)
        for name in names
    ]


def _record(
    table: Table, laid: LaidOut, code: str, hints: Hints, kind: str, default: Scale | None
) -> Record:
    header = table.header
    names = [header.names[column] for column in COMPONENTS]
    cleaned = clean(laid.rows, laid.rate_hz, names)
    is_synthetic = _SYNTHETIC[:34] in table.title
    units = {spelling(unit): unit for name, unit in header.units.items() if name in COMPONENTS}
    if len({Unit.parse(unit) for unit in units}) > 1:
        raise ValueError(f"its columns are in different units: {', '.join(units.values())}")
    said = scaling.in_title(table.title)
    if units and not units.keys() & {"count", "counts"}:
        (unit, *_) = units.values()
        if not (said := scaling.stated(unit, "headings")):
            raise ValueError(f"its unit, {unit[:20]!r}, is neither of acceleration nor of velocity")
    elif is_synthetic:
        default = Scale(Unit(1.0), "gal, as Yure writes")
    elif not units:
        default = default or scaling.by_default(cleaned.levels)
    scale = scaling.of_table(said, cleaned.levels, hints, default)
    matrix, is_oriented = np.eye(3), not names[0].endswith("y") and not names[0].startswith("y")
    if not is_oriented:
        matrix = _levelling(np.array([e.rest for e in cleaned.levels]) * scale.unit.size, hints)
    record = Record(
        code,
        laid.start_us,
        laid.rate_hz,
        spool.rewrite(laid.rows, lambda part: rotate(matrix * scale.unit.size, part)),
        source=header.source,
        synthetic=is_synthetic,
        azimuth_deg=0.0 if is_oriented else None,
        notes=(*scale.doubts, *laid.notes, *cleaned.notes),
        clipped_at_s=cleaned.clipped_at_s,
        provenance=Provenance(kind, scale.why, tuple(names)),
    )
    return record.differentiated() if scale.unit.is_velocity else record


def _levelling(resting_gal: Floats, hints: Hints) -> Floats:
    """From a device's y, x and z to two horizontals and up: by --vertical, by gravity, or as z."""
    up = np.array([0.0, 0.0, 1.0])
    if hints.vertical:
        if (axis := hints.vertical.lower()) not in "xyz":
            raise ValueError("for its columns, --vertical is x, y or z")
        return np.roll(np.eye(3), 2 - "yxz".index(axis), axis=0)
    size = np.linalg.norm(resting_gal)
    if size < GAL_PER_G / 2 or abs(resting_gal[2]) > size * math.cos(math.radians(_LEVEL_DEG)):
        return np.eye(3)
    return Rotation.align_vectors([up], [resting_gal / size])[0].as_matrix()


def _plain_numbers(lines: list[str], header: Header, last_s: float) -> Floats | None:
    """Rows of time and samples, if the lines hold only sound numbers, which are read fast."""
    per_unit = scale_of("time", header.units.get("time", ""))
    if header.joins or per_unit is None or len(lines) < 100:
        return None
    try:
        with warnings.catch_warnings(action="error"):
            delimiter = header.delimiter.strip(" ") or None
            table = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except (ValueError, UserWarning):
        return None
    if table.shape[1] != header.width or not np.isfinite(table).all():
        return None
    table = table[:, list(header.columns.values())]
    table[:, 0] *= per_unit
    table[:, 0] /= counts_per_s(table[0, 0])
    return table if (np.diff([max(last_s, -2.2e9), *table[:, 0], 7.2e9]) > 0).all() else None


def _row_by_row(header: Header, rows: Iterable[Row], last_s: float, utc_offset_s: float) -> Floats:
    table, names = [], [name for name in header.columns if name != "time"]
    for row in rows:
        samples, time_s = samples_in(row, names), row.time_s("time", utc_offset_s)
        if time_s <= last_s:
            raise row.error("time does not increase; are fractions cut off?")
        table.append([last_s := time_s, *samples])
    return np.array(table)


def format_record(record: Record, decimals: int = 4) -> str:
    """The record as a plain table, with times in seconds since 1970."""
    time_s = record.start_us / 1e6 + np.arange(record.gal.shape[1]) / record.rate_hz
    rows = zip(time_s.tolist(), *record.gal.tolist(), strict=True)
    line = "%.4f" + f",%.{decimals}f" * 3 + "\n"
    body = "".join(line % row for row in rows)
    return _SYNTHETIC * record.synthetic + _HEADER + body


def write_records(folder: Path, records: Iterable[Record], decimals: int = 4) -> None:
    """Write each record as CODE.csv, and the stations' places as stations.csv."""
    folder.mkdir(exist_ok=True)
    places = []
    for record in records:
        (folder / f"{record.code}.csv").write_text(format_record(record, decimals))
        places += [record.station] if record.station else []
    (folder / "stations.csv").write_text(format_stations(places), encoding="utf-8")
