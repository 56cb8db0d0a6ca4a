"""Read the traces of mapped faults from GeoJSON. See docs/reference/formats.md."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError, Warn, warn_in_python
from yure_aggregator.estimation.fault.mapped import MappedFaults
from yure_aggregator.geography import Floats
from yure_aggregator.tables.text import decode_text, opened

MAX_FAULT_FILE_MB = 50
MAX_FAULT_POINTS = 1_000_000
_DEEPEST_NESTING = 8
# A point needs at most this many brackets and braces, its share of its feature's included.
_BRACKETS_PER_POINT = 4
_START_OF_POINT = re.compile(r"\[\s*[-\d]")
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_NOT_LINES = ("Point", "MultiPoint", "Polygon", "MultiPolygon")


def read_faults(path: Path, warn: Warn = warn_in_python) -> MappedFaults:
    """Every line in the file. `warn` is told, in one line, of whatever else it holds."""
    document, skipped = _parse(path), Counter[str]()
    traces = []
    try:
        for where, positions in _lines(document, "", skipped):
            trace = _trace(positions, where)
            if len(trace) and (trace != trace[0]).any():
                traces.append(trace)
            else:
                skipped["line of no length"] += 1
    except ValueError as error:
        raise InputError(path, str(error)) from None
    others = ", ".join(f"{count:,} × {kind}" for kind, count in skipped.items())
    if not traces:
        cause = "no LineString or MultiLineString to use as a fault"
        raise InputError(path, f"{cause}; it has {others}" if others else cause)
    if others:
        warn(f"{path}: only lines are used as faults; skipped {others}")
    return MappedFaults.of(traces)


def _parse(path: Path) -> Any:
    with opened(path) as stream:
        most_bytes = MAX_FAULT_FILE_MB << 20
        if path.stat().st_size > most_bytes or len(raw := stream.read(most_bytes + 1)) > most_bytes:
            cause = f"larger than the limit of {MAX_FAULT_FILE_MB} MB for mapped faults"
            raise InputError(path, f"{cause}; keep only your region's faults")
    if raw.startswith((b"PK\3\4", b"\x1f\x8b", b"\0\0\x27\x0a", b"SQLite")):
        cause = "an archive, a shapefile or a GeoPackage; unpack it or convert it to GeoJSON"
        raise InputError(path, cause)
    text = decode_text(raw, path)
    if _has_too_many_points(text):
        cause = f"more than the limit of {MAX_FAULT_POINTS:,} points"
        raise InputError(path, f"{cause}; keep only your region's faults")
    try:
        return json.loads(text, parse_int=float)
    except RecursionError:
        raise InputError(path, "not GeoJSON: it is nested too deeply") from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(path, f"not GeoJSON: {error.msg.lower()} ({where})") from None


def _has_too_many_points(text: str) -> bool:
    """Judged before the slow work of parsing. Any list that starts with a number counts."""
    if text.count("[") + text.count("{") > _BRACKETS_PER_POINT * MAX_FAULT_POINTS:
        return True
    return any(islice(_START_OF_POINT.finditer(text), MAX_FAULT_POINTS, None))


def _lines(
    item: Any, where: str, skipped: Counter[str], depth: int = 0
) -> Iterator[tuple[str, Any]]:
    """The positions of each line in a GeoJSON object, with a prefix that names its feature."""
    if depth > _DEEPEST_NESTING:
        raise ValueError("not GeoJSON: it is nested too deeply")
    kind = item.get("type") if isinstance(item, dict) else None
    if not isinstance(kind, str):
        raise ValueError(f'{where}not GeoJSON: expected an object with a "type"')
    if kind in _MEMBERS:
        for number, member in enumerate(_list(item, _MEMBERS[kind], where), 1):
            inner = (
                where or f"{'feature' if kind == 'FeatureCollection' else 'geometry'} {number}: "
            )
            yield from _lines(member, inner, skipped, depth + 1)
    elif kind == "Feature":
        if item.get("geometry") is None:
            skipped["feature with no geometry"] += 1
        else:
            yield from _lines(item["geometry"], where, skipped, depth + 1)
    elif kind == "LineString":
        yield where, _list(item, "coordinates", where)
    elif kind == "MultiLineString":
        yield from ((where, line) for line in _list(item, "coordinates", where))
    elif kind in _NOT_LINES:
        skipped[kind] += 1
    else:
        raise ValueError(f"{where}{kind!r:.40} is no type of GeoJSON")


def _list(item: dict, name: str, where: str) -> list:
    if not isinstance(item.get(name), list):
        raise ValueError(f'{where}a {item["type"]} needs a list of "{name}"')
    return item[name]


def _trace(positions: Any, where: str) -> Floats:
    """Rows of (lat, lon). A height is dropped, and a longitude past 180 is brought back."""
    if not isinstance(positions, list) or not all(map(_is_position, positions)):
        raise ValueError(
            f"{where}each point of a line should be two numbers, [longitude, latitude]"
        )
    for lon, lat, *_ in positions:
        if not (abs(lat) <= 90 and abs(lon) <= 360):
            raise ValueError(f"{where}the point [{lon:.10g}, {lat:.10g}] {_diagnosis(lon, lat)}")
    rows = [
        (lat, lon if abs(lon) <= 180 else lon - np.sign(lon) * 360) for lon, lat, *_ in positions
    ]
    return np.array(rows, float).reshape(-1, 2)


def _is_position(position: Any) -> bool:
    is_pair = isinstance(position, list) and len(position) >= 2
    return is_pair and isinstance(position[0], float) and isinstance(position[1], float)


def _diagnosis(lon: float, lat: float) -> str:
    if not np.isfinite([lon, lat]).all():
        return "is not finite"
    if abs(lon) <= 90 and abs(lat) <= 360:
        return "has a latitude beyond 90; are the two swapped? GeoJSON puts longitude first"
    return "is not in degrees; convert the file to longitude and latitude (WGS 84)"
