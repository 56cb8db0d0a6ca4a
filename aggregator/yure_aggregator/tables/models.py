"""Velocity models, travel-time tables and magnitude tables. See docs/reference/formats.md."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from yure_aggregator.errors import InputError, Warn, warn_in_python
from yure_aggregator.estimation.magnitude.formulas import DeepTable
from yure_aggregator.estimation.traveltime.layers import LayeredModel
from yure_aggregator.estimation.traveltime.table import TravelTimes, from_layers, from_table
from yure_aggregator.geography import EARTH_RADIUS_KM, Floats
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.table import MissingColumnsError, read_rows
from yure_aggregator.tables.text import read_text

MAX_LAYERS = 500
_VP_OVER_VS = 1.73
_TABLE = ("p_s", "s_s", "depth_km", "distance_km")
_TAUP_DEEPEST_KM = 800.0
_TAUP_SPEED_STEP = 0.008
_RATIOS = {"vp_vs": (1.05, 20.0), "vs_vp": (0.05, 0.95), "poisson": (0.0, 0.499)}
# Below any crust, P is at least this fast, in km/s.
_MANTLE_KM, _MANTLE_VP = 90.0, 7.3
_NUMBERS = re.compile(r"\s*(-?[\d.]+\s+){2,}[\d.]+\s*")
# Its top in km, Vp and Vs.
_Layer = tuple[float, float, float]


def read_model(path: Path, warn: Warn = warn_in_python) -> TravelTimes:
    """Travel times from layers (CSV, or TauP's .nd and .tvel) or from a table of times."""
    text = read_text(path)
    try:
        if path.suffix.lower() in (".nd", ".tvel"):
            return _times(_from_taup(text, path), spherical=True)
        if bare := re.match(
            r'\s*"?[\d.,]+"?([,;\t])(?: *"?[\d.,]+"?\1){2} *"?[\d.,]+"?\s*\n', text
        ):
            text = bare[1].join(_TABLE) + "\n" + text  # JMA2001 has no header
        if rows := _rows_if_any(text, path, _TABLE):
            return from_table(*_grid(rows, ("p_s", "s_s"), path))
        for column in ("depth_km", "thickness_km"):
            if rows := _rows_if_any(text, path, (column, "vp"), ("vs", *_RATIOS)):
                return _times(_from_rows(rows, column, warn))
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise InputError(path, str(error)) from None
    raise InputError(
        path,
        "not a model; expected rows under the header depth_km,vp,vs or thickness_km,vp,vs "
        "or depth_km,distance_km,p_s,s_s",
    )


def read_deep_table(path: Path) -> DeepTable:
    """K(distance, depth) for M = log A + K, from depth_km,distance_km,k."""
    rows = read_rows(read_text(path), path, ("depth_km", "distance_km", "k"))
    depths_km, distances_km, (k,) = _grid(rows, ("k",), path)
    return DeepTable(depths_km, distances_km, k)


def _rows_if_any(
    text: str, path: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> list[Row]:
    try:
        return list(read_rows(text, path, required, optional))
    except MissingColumnsError:
        return []


def _grid(rows: Iterable[Row], columns: Sequence[str], path: Path) -> tuple[Floats, Floats, Floats]:
    """Depths, distances, and each column's values on them."""
    names = ("depth_km", "distance_km", *columns)
    table = np.array([[row.number(name) for name in names] for row in rows]).reshape(-1, len(names))
    depths_km, i = np.unique(table[:, 0], return_inverse=True)
    distances_km, j = np.unique(table[:, 1], return_inverse=True)
    if not 0 < len(table) == len(depths_km) * len(distances_km) == len(set(zip(i, j, strict=True))):
        raise InputError(path, "the table must have one row for each of its depths and distances")
    values = np.empty((len(columns), len(depths_km), len(distances_km)))
    values[:, i, j] = table[:, 2:].T
    return depths_km, distances_km, values


def _from_rows(rows: list[Row], column: str, warn: Warn) -> list[_Layer]:
    if column == "depth_km":
        tops_km = [row.number(column) for row in rows]
    else:
        tops_km = [0.0, *accumulate(row.number(column, 0) for row in rows[:-1])]
    vp = [_speed_kms(row, "vp") for row in rows]
    is_too_deep = [
        top > _MANTLE_KM and speed < _MANTLE_VP for top, speed in zip(tops_km, vp, strict=True)
    ]
    if column not in rows[0].units and (any(is_too_deep) or max(tops_km) > EARTH_RADIUS_KM):
        warn(
            f"{rows[0].source}: its depths have no unit and are too great for its speeds, so they "
            f"are taken as metres. Head them {column[:-3]}_m or {column}"
        )
        tops_km = [top / 1000 for top in tops_km]
    return [
        (top, speed, _vs_kms(row, speed)) for top, speed, row in zip(tops_km, vp, rows, strict=True)
    ]


def _speed_kms(row: Row, column: str) -> float:
    """No rock carries waves at 50 km/s, so such a number with no unit is in m/s."""
    speed = row.number(column)
    return speed / 1000 if speed >= 50 and column not in row.units else speed


def _vs_kms(row: Row, vp_kms: float) -> float:
    if not row.is_blank("vs"):
        return _speed_kms(row, "vs")
    given = row.numbers(**_RATIOS)
    if "poisson" in given:
        given.setdefault("vs_vp", math.sqrt((0.5 - given["poisson"]) / (1 - given["poisson"])))
    return vp_kms / given.get("vp_vs", 1 / given["vs_vp"] if "vs_vp" in given else _VP_OVER_VS)


def _from_taup(text: str, path: Path) -> list[_Layer]:
    """Speeds vary linearly between a TauP file's lines; here each gradient becomes steps."""
    points, lines = [], list(enumerate(text.split("\n"), 1))
    if path.suffix.lower() == ".tvel":  # it begins with two titles, which an editor may have moved
        filled = [(number, line) for number, line in lines if line.strip()]
        lines = [each for each in filled[:2] if _NUMBERS.fullmatch(each[1])] + filled[2:]
    for number, line in lines:
        cells = line.split("#")[0].split()
        if len(cells) == 1 and not cells[0][0].isdigit():  # the name of a discontinuity
            continue
        try:
            if cells:
                points.append([float(cells[k]) for k in range(3)])
        except (ValueError, IndexError):
            raise InputError(path, f"line {number}: expected depth, Vp and Vs") from None
    points = [point for point in points if not point[0] > _TAUP_DEEPEST_KM]
    if not points or not all(
        km > -10 and 0.01 < vp < 20 and 0.01 < vs < 20 for km, vp, vs in points
    ):
        raise InputError(path, "expected lines of depth in km, and Vp and Vs in km/s")
    layers = []
    for upper, lower in pairwise(np.array(points)):
        if lower[0] != upper[0]:
            # In a flattened Earth even a uniform shell gets faster with depth.
            change = abs(math.log(lower[1] / upper[1])) + (lower[0] - upper[0]) / EARTH_RADIUS_KM
            steps = max(1, math.ceil(change / _TAUP_SPEED_STEP))
            for k in range(steps):
                top, middle = (upper + (lower - upper) * (k + half) / steps for half in (0, 0.5))
                layers.append((top[0], middle[1], middle[2]))
    return [*layers, (points[-1][0], points[-1][1], points[-1][2])]


def _times(layers: list[_Layer], spherical: bool = False) -> TravelTimes:
    """The layers above sea level become one, which a vertical ray crosses in the same time."""
    if len(layers) > MAX_LAYERS:
        raise ValueError(f"more than the limit of {MAX_LAYERS} layers")
    tops_km, vp, vs = zip(*layers, strict=True)
    checked = LayeredModel(tuple(top - min(tops_km[0], 0) for top in tops_km), vp, vs)
    if tops_km[0] == 0:
        return from_layers(checked, spherical=spherical)
    first = sum(top <= 0 for top in tops_km) - 1
    model = LayeredModel((0.0, *tops_km[first + 1 :]), vp[first:], vs[first:])
    above_km = np.diff(np.minimum([*tops_km, 0], 0))
    slowness = (above_km / np.array([vp, vs])).sum(axis=1) / above_km.sum()
    return from_layers(model, spherical=spherical)._replace(surface_slowness=slowness)
