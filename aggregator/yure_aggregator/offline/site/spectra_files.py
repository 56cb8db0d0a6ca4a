"""Tables with a column for each frequency: of spectra, and of amplification.

See docs/methods/sites.md.
"""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_aggregator.offline.site.inversion import Amplification
from yure_aggregator.offline.site.spectra import (
    ANY_TYPE,
    COMPONENTS,
    NOISE,
    OVER_NOISE,
    S_HORIZONTAL,
    WINDOWS,
    Kind,
    Spectra,
    masked_logs,
)
from yure_aggregator.tables.csv_text import format_csv
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.table import check_version, find_header, lines_of
from yure_aggregator.tables.text import decode_text, opened, read_text

_VERSION, _MOST_FREQUENCIES = 1, 500
_RECORD, _KIND, _IN_REGION = ("event", "code", "hypocentral_km"), ("window", "component"), "km_in_"
_VALUES = ("amplification", "sigma", "events")


class _Table:
    """`others` are the headings that are no frequency."""

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str]) -> None:
        text = read_text(path)
        check_version(text, path, _VERSION)
        self._lines = lines_of(text, path)
        header = find_header(self._lines, path, required, (*optional, *_KIND))
        self.title = "\n".join(self._lines[: header.line - 1])
        cells = next(csv.reader([self._lines[header.line - 1]], delimiter=header.delimiter))
        plain = [unicodedata.normalize("NFKC", cell).strip().lower() for cell in cells]
        found = [re.fullmatch(r"(\d*[.,]?\d+(e[-+]?\d+)?) *(hz)?", cell) for cell in plain]
        for cell, match in zip(plain, found, strict=True):
            if not match and re.match(r"[-+]?\.?\d", cell):
                raise InputError(path, f"the heading {cell[:20]!r} is not a frequency in Hz")
        columns = sorted((float(m[1].replace(",", ".")), at) for at, m in enumerate(found) if m)
        self.hz = np.array([hz for hz, _ in columns])
        if not (0 < len(columns) <= _MOST_FREQUENCIES and (np.diff([0, *self.hz, 1e4]) > 0).all()):
            raise InputError(
                path, f"expected 1 to {_MOST_FREQUENCIES} columns, each headed by its own frequency"
            )
        self._names = [f"the value at {hz:.12g} Hz" for hz in self.hz]
        self.others = {cells[at].strip(): at for at, match in enumerate(found) if not match}
        named = dict(zip(self._names, (at for _, at in columns), strict=True))
        self._header = replace(header, columns=self.others | header.columns | named)

    def __iter__(self) -> Iterator[tuple[Row, Kind, np.ndarray]]:
        for row in self._header.rows(self._lines[self._header.last_line :], self._header.last_line):
            window = _choice(row, "window", (*WINDOWS, NOISE[0]))
            yield row, (window, _choice(row, "component", COMPONENTS)), self._values(row)

    def _values(self, row: Row) -> np.ndarray:
        if not all(map(row.cells.__contains__, (self._names[0], self._names[-1]))):
            raise row.error("truncated: fewer cells than the header has")
        with suppress(ValueError, KeyError):
            values = np.array([float(row.cells[name] or "nan") for name in self._names])
            if not ((values < 0) | (values > 1e30)).any():
                return values
        return np.array(
            [math.nan if row.is_blank(n) else row.number(n, 0, 1e30) for n in self._names]
        )


def _choice(row: Row, column: str, choices: Sequence[str]) -> str:
    """The cell's text, which must be one of `choices`. A blank cell means the first."""
    if row.is_blank(column):
        return choices[0]
    if row.text(column).lower() not in choices:
        raise row.error(f"{column} {row.text(column)[:20]!r} is not one of {', '.join(choices)}")
    return row.text(column).lower()


def event_type(row: Row) -> str:
    return ANY_TYPE if row.is_blank("earthquake_type") else row.label("earthquake_type").lower()


def is_spectra(path: Path) -> bool:
    with suppress(InputError), opened(path) as stream:
        lines = decode_text(stream.read(1 << 16), path).split("\n")
        return bool(find_header(lines, path, _RECORD[:2]))
    return False


def read_spectra(path: Path) -> tuple[Spectra, str | None]:
    """Read a table of spectra in its own units. Return those too, if its title states them."""
    table = _Table(path, _RECORD, ("earthquake_type",))
    regions = [name for name in table.others if name.lower().startswith(_IN_REGION)]
    records: dict[tuple[str, str], tuple] = {}
    amplitudes: dict[Kind, dict[int, np.ndarray]] = {}
    for row, kind, values in table:
        key, km = (row.label("event"), row.code()), row.number("hypocentral_km", 0.01, 2000)
        kind_of_event = event_type(row)
        parts_km = [0.0 if row.is_blank(name) else row.number(name, 0) for name in regions]
        if sum(parts_km) > 1.01 * km:
            raise row.error("its lengths in regions add up to more than its distance")
        number = records.setdefault(key, (len(records), *key, kind_of_event, km, *parts_km))[0]
        if kind[0] == NOISE[0] and kind != NOISE:
            raise row.error("a row of noise is horizontal; --noise takes a table of every kind")
        if number in amplitudes.setdefault(kind, {}):
            raise row.error(f"event {key[0]} at station {key[1]} is listed twice")
        amplitudes[kind][number] = masked_logs(values, 0 * values).astype(np.float32)
    if S_HORIZONTAL not in amplitudes:
        raise InputError(path, "it has no spectrum of a horizontal S wave")
    logs = {kind: np.full((len(records), len(table.hz)), np.nan, np.float32) for kind in amplitudes}
    for kind, rows in amplitudes.items():
        logs[kind][list(rows)] = list(rows.values())
    if NOISE in logs:
        # The table's own rounding must not mask what was just clear.
        is_masked = logs[S_HORIZONTAL] < logs[NOISE] + math.log10(OVER_NOISE) - 1e-3
        logs[S_HORIZONTAL][is_masked] = np.nan
    _, events, codes, types, distance_km, *rest = map(np.array, zip(*records.values(), strict=True))
    region_km = {name[len(_IN_REGION) :]: km for name, km in zip(regions, rest, strict=True)}
    stated = re.search(r"units: *([^\s,;\"]+)", table.title, re.I)
    synthetic = "SYNTHETIC" in table.title
    spectra = Spectra(table.hz, events, codes, types, distance_km, logs, region_km, synthetic)
    return spectra, stated[1] if stated else None


def write_spectra(path: Path, spectra: Spectra) -> None:
    s, regions = spectra, [_IN_REGION + name for name in spectra.region_km]
    km = np.round([s.hypocentral_km, *s.region_km.values()], 3).tolist()
    records = list(zip(s.events.tolist(), s.codes.tolist(), s.types.tolist(), *km, strict=True))
    headings = ["event", "code", "type", "hypocentral_km", *regions, *_KIND]
    rows = (
        ((*record, *kind), 10**values)
        for kind, logs in s.logs.items()
        for record, values in zip(records, logs, strict=True)
    )
    note = "# SYNTHETIC\n" * s.synthetic + "# units: gal\n"
    write_curves(path, "spectra", headings, s.hz, rows, note)


def write_curves(
    path: Path,
    what: str,
    headings: Sequence[str],
    hz: Floats,
    rows: Iterator[tuple[Sequence, Floats]],
    note: str = "",
) -> None:
    """Each row is its labels and its values."""
    numbers = ",%.4g" * len(hz) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# Yure {what} version {_VERSION}\n{note}")
        file.write(format_csv([*headings, *(f"{each:.5f}" for each in hz)], ()))
        for labels, values in rows:
            cells = (numbers % tuple(values.tolist())).replace("nan", "")
            file.write(format_csv(labels, ())[:-1] + cells)


def write_amplification(
    path: Path, hz: Floats, codes: np.ndarray, sites: dict[Kind, Amplification]
) -> None:
    rows = (
        ((code, *kind, name), values)
        for k, code in enumerate(codes.tolist())
        for kind, each in sites.items()
        for name, values in zip(
            _VALUES, (10 ** each.logs[k], each.sigmas[k], each.counts[k]), strict=True
        )
        if each.counts[k].any()
    )
    write_curves(path, "amplification", ("code", *_KIND, "value"), hz, rows)


def read_amplification(path: Path) -> tuple[Floats, dict[tuple[str, Kind], Floats]]:
    """The frequencies, and log G by code and kind."""
    table, found = _Table(path, ("code",), ("value",)), {}
    for row, kind, values in table:
        if _choice(row, "value", _VALUES) == _VALUES[0] and not np.isnan(values).all():
            if (row.code(), kind) in found:
                raise row.error(f"station {row.code()} is listed twice")
            if ((values < 1e-4) | (values > 1e4)).any():
                raise row.error("an amplification is a factor, from 0.0001 to 10,000")
            found[row.code(), kind] = np.log10(values)
    if not found:
        raise InputError(path, "it has no station's amplification")
    return table.hz, found
