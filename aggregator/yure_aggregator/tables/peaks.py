"""Tables of peaks: CSV, and ShakeMap's stationlist in JSON or XML.

See docs/reference/formats.md.
"""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.groundmotion.attenuation import SITE_CLASSES, Attenuation
from yure_aggregator.estimation.groundmotion.mercalli import jma_from_mmi
from yure_aggregator.estimation.groundmotion.peaks import Peaks, Source
from yure_aggregator.tables.headings import JMA, MERCALLI, SCALES
from yure_aggregator.tables.peak_checks import check_peaks
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.stations import station_in
from yure_aggregator.tables.table import MissingColumnsError, read_rows
from yure_aggregator.tables.text import read_text
from yure_aggregator.tables.units import spelling

MAX_STATIONS = 100_000
_MOST_JMA = 7.5
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_MEASURES = ("pga_gal", "pgv_cms", "intensity")
_COLUMNS = (*_MEASURES, "vs30", "site_factor", "site_term")
_FELT_REPORTS = {"dyfi", "ciim", "mmi", "intensity"}
_SHAKEMAP_NAMES = {"pga": "pga_gal", "acc": "pga_gal", "pgv": "pgv_cms", "vel": "pgv_cms"}


def read_peaks(path: Path, source: Source | None = None) -> tuple[Peaks, list[InputError]]:
    """The stations that measured something, and a problem for each kind that is left out.

    Given their `source`, peaks that are absurd for it are an error, and doubtful ones a problem.
    """
    text = read_text(path)
    reader = {"{": _from_json, "<": _from_xml}.get(text.lstrip()[:1])
    try:
        rows = list(reader(text) if reader else _from_csv(text, path))
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        SyntaxError,
    ) as error:
        raise InputError(path, f"not a readable ShakeMap stationlist: {error!r:.120}") from None
    if len(rows) > MAX_STATIONS:
        raise InputError(path, f"more than the limit of {MAX_STATIONS:,} stations")
    bad = [row["code"] for row in rows if not (abs(row["lat"]) <= 90 and abs(row["lon"]) <= 360)]
    if bad:
        raise InputError(path, f"station {bad[0]} is off the globe; are lat and lon swapped?")
    left_out: dict[str, list[str]] = {"a zero or negative peak": [], "no peak": []}
    kept = []
    for row in rows:
        if any(row.get(name, 1) <= 0 for name in ("pga_gal", "pgv_cms")):
            left_out["a zero or negative peak"].append(row["code"])
        elif not row.keys() & _MEASURES:
            left_out["no peak"].append(row["code"])
        else:
            kept.append(row)
    problems = [
        InputError(path, f"left out for {cause}: {', '.join(codes[:8])}{' …' * (len(codes) > 8)}")
        for cause, codes in left_out.items()
        if codes
    ]
    if not kept:
        raise InputError(
            path, "; ".join(["too few stations: none can be used", *(p.cause for p in problems)])
        )
    columns = {
        name: [row.get(name, math.nan) for row in kept] for name in ("lat", "lon", *_COLUMNS)
    }
    peaks = Peaks.of([row["code"] for row in kept], **columns)
    try:
        doubts = check_peaks(peaks, source, kept[0]["stated"]) if source else []
    except ValueError as error:
        raise InputError(path, str(error)) from None
    return peaks, problems + [InputError(path, doubt) for doubt in doubts]


def read_equation(path: Path) -> Attenuation:
    """A user's coefficients for PGA in gal: one row under a,b,c,k,e and optionally h,n."""
    rows = list(read_rows(read_text(path), path, "abcke", "hn"))
    if len(rows) != 1:
        raise InputError(path, "expected one row of coefficients")
    (row,) = rows
    bounds = {"a": (0, 3), "b": (0, 2), "c": (0, 100), "k": (-0.1, 0.1), "e": (-20, 20)}
    required = {name: row.number(name, *span) for name, span in bounds.items()}
    return Attenuation(**required, **row.numbers(h=(-1, 1), n=(0, 5)))


def _from_csv(text: str, path: Path) -> Iterator[dict[str, Any]]:
    """Of a station's several rows, the largest horizontal of each measure counts."""
    optional = (*_MEASURES, "mmi", "intensity_type", "component", "vs30", "site_term", "site_class")
    stations: dict[tuple, dict[str, Any]] = {}
    for row in read_rows(text, path, ("code", "lat", "lon"), optional):
        if row.cells.keys() >= {"lat", "lon"} and not row.cells.keys() & {*_MEASURES, "mmi"}:
            raise MissingColumnsError(
                path, f"line {row.line}: no column pga_gal, pgv_cms, intensity or mmi"
            )
        station = station_in(row)
        values = {name: value for name, value in vars(station).items() if value is not None}
        values = stations.setdefault((station.code, station.lat, station.lon), values)
        measured = _intensity(row)
        if not _is_vertical(row.cells.get("component", "")):
            measured |= row.numbers(pga_gal=(-1e6, 1e6), pgv_cms=(-1e6, 1e6))
        values |= {name: max(peak, values.get(name, peak)) for name, peak in measured.items()}
        is_scaled = "mmi" in row.cells or not row.is_blank("intensity_type")
        values["stated"] = {*row.units, *["intensity"] * is_scaled}
        if not row.is_blank("site_class"):
            if (name := row.text("site_class").lower()) not in SITE_CLASSES:
                raise row.error(f"site_class {name[:20]!r} is not one of {', '.join(SITE_CLASSES)}")
            values["site_factor"] = SITE_CLASSES[name]
    yield from stations.values()


def _intensity(row: Row) -> dict[str, float]:
    """On JMA's scale, whichever the row is on."""
    column = "mmi" if row.is_blank("intensity") else "intensity"
    if row.is_blank(column):
        return {}
    named = "" if row.is_blank("intensity_type") else row.text("intensity_type")
    scale = "mmi" if column == "mmi" else spelling(named or row.units.get(column, "jma"))
    scale = scale.removesuffix("intensity").removesuffix("scale")
    if scale in MERCALLI:
        numeral = row.text(column).upper()
        mmi = _NUMERALS.index(numeral) + 1 if numeral in _NUMERALS else row.number(column, 0, 12)
        return {"intensity": float(jma_from_mmi(mmi))}
    if scale not in JMA:
        raise row.error(f"the scale {scale[:20]!r} is neither JMA nor MMI")
    if (intensity := row.number(column, -6, 12)) > _MOST_JMA:
        raise row.error(f"intensity {intensity:g} is off JMA's scale; head Mercalli's as mmi")
    return {"intensity": intensity}


def _is_vertical(channel: str) -> bool:
    name = channel.upper().replace("-", "")
    return (
        name.endswith(("Z", "UP", "UD", "DWN"))
        or name.startswith(("UD", "VER"))
        or name in ("V", "U")
    )


def _from_json(text: str) -> Iterator[dict[str, Any]]:
    for feature in json.loads(text)["features"]:
        fields, (lon, lat, *_) = feature["properties"], feature["geometry"]["coordinates"]
        is_felt_report = str(fields.get("network")).lower() in _FELT_REPORTS
        if is_felt_report or fields.get("station_type") == "macroseismic":
            continue
        overall = [{"name": name, "value": fields.get(name)} for name in ("pga", "pgv")]
        channels = fields.get("channels") or [{"name": "H", "amplitudes": overall}]
        amplitudes = [(c["name"], one["name"], one) for c in channels for one in c["amplitudes"]]
        row = _shakemap_row(feature.get("id") or fields["code"], lat, lon, amplitudes)
        vs30 = fields.get("vs30")
        yield row if vs30 in (None, "null", "") else row | {"vs30": float(vs30)}


def _from_xml(text: str) -> Iterator[dict[str, Any]]:
    for station in ElementTree.fromstring(text.lstrip()).iter("station"):
        if station.get("netid", "").lower() not in _FELT_REPORTS:
            amplitudes = [
                (comp.get("name", ""), one.tag, one.attrib) for comp in station for one in comp
            ]
            code = ".".join(filter(None, (station.get("netid"), station.attrib["code"])))
            yield _shakemap_row(code, station.attrib["lat"], station.attrib["lon"], amplitudes)


def _shakemap_row(
    code: str, lat: Any, lon: Any, amplitudes: Iterable[tuple[str, str, dict]]
) -> dict[str, Any]:
    """The larger unflagged horizontal of each measure, from (channel, measure, fields)."""
    row: dict[str, Any] = {"code": str(code), "lat": float(lat), "lon": float(lon)}
    row["stated"] = _MEASURES
    for channel, name, fields in amplitudes:
        measure = _SHAKEMAP_NAMES.get(name.lower())
        if not measure or _is_vertical(channel):
            continue
        if str(fields.get("flag") or "0") != "0" or fields["value"] in (None, "null"):
            continue
        value = float(fields["value"])
        units = fields.get("units") or ("%g" if measure == "pga_gal" else "cm/s")
        if units.startswith("ln("):
            value, units = math.exp(value), units[3:-1]
        if math.isfinite(value):
            row[measure] = max(
                value * SCALES[measure][spelling(units)], row.get(measure, -math.inf)
            )
    return row
