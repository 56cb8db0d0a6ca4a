"""Basin cases, with their surveys, stations and sources."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats, LocalFrame
from yure_aggregator.offline.basin.case import Case, Fit, Point, Rectangle, Result, Site
from yure_aggregator.offline.basin.ground import Ground
from yure_aggregator.offline.basin.setup import Basin, kinematic_rupture
from yure_aggregator.offline.basin.surfaces import KINDS, Constraints, fit_surfaces
from yure_aggregator.offline.common import places
from yure_aggregator.offline.common.cases import Cases
from yure_aggregator.offline.common.reporting import errors_in
from yure_aggregator.offline.rupture.history import SlipHistory
from yure_aggregator.offline.rupture.history_file import read_slip_history
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.table import read_rows
from yure_aggregator.tables.text import read_text
from yure_aggregator.tables.toml_files import validate

CASES = Cases(Path(__file__).with_name("cases"))
_MOST_ROWS, _MOST_STATIONS, _USUAL_SPANS = 200_000, 1000, 16
_SYNONYMS = {"h/v": "hv", "hvsr": "hv", "array": "sounding", "borehole": "sounding"}


@dataclass(frozen=True, eq=False)
class BasinInputs:
    """A basin, the surveys that shaped it, and the folder from which its case names files."""

    basin: Basin
    constraints: Constraints | None
    folder: Path
    warnings: list[str]

    def table(self, name: str, *columns: str) -> Floats:
        """Those columns of numbers, of a file that the case names."""
        path = CASES.beside(self.folder, name)
        rows = read_rows(read_text(path), path, columns)
        found = np.array([[row.number(column, -1e7, 1e7) for column in columns] for row in rows])
        if len(found) < 3:
            raise InputError(path, "has fewer than three rows")
        return found.T


def read_basin(name: str | Path, changes: Mapping[str, Any] = {}) -> BasinInputs:
    """Read a case, and fit its surfaces to its surveys. `changes` override the file."""
    path = CASES.path_of(name)
    case = validate(Case, CASES.fields(path, changes), path, CASES.flags(changes))
    warnings: list[str] = []
    constraints = surfaces = None
    if fit := case.fit:
        constraints = _read_surveys(case, fit, path.parent, warnings)
        spans_m = case.domain.spans_m
        spacing_m = fit.spacing_m or math.sqrt(math.prod(np.ptp(spans_m, axis=1))) / _USUAL_SPANS
        weights = {str(kind): weight for kind, weight in fit.weights.items()}
        with errors_in(path):
            surfaces = fit_surfaces(constraints, spans_m, spacing_m, weights, fit.smoothing)
    ruptures = [_rupture(source, case, path.parent) for source in case.sources]
    basin = Basin(case, Ground(case.strata(), surfaces), _read_sites(case, path), ruptures)
    return BasinInputs(basin, constraints, path.parent, warnings)


def _rupture(source: Point | Rectangle | Result, case: Case, folder: Path) -> SlipHistory | None:
    if isinstance(source, Result):
        history = read_slip_history(path := folder / source.file)
        if not history.magnitude:
            raise InputError(path, "only a 3-D rupture that has slipped can be a source")
        return history
    return kinematic_rupture(source, case) if isinstance(source, Rectangle) else None


def _read_sites(case: Case, path: Path) -> list[Site]:
    if isinstance(case.stations, str):
        path = CASES.beside(path.parent, case.stations)
        frame = LocalFrame(case.domain.lat, case.domain.lon)
        rows = read_rows(read_text(path), path, ("code",), places.COLUMNS)
        listed = [(row.code(), *places.place_m(row, frame)) for row in rows]
        fields = (dict(zip(Site.model_fields, each, strict=True)) for each in listed)
        sites = [validate(Site, each, path, {}) for each in fields]
    else:
        sites = case.stations
    codes = {site.code.lower() for site in sites} - {"stations"}
    if len(codes) < len(sites) or len(sites) > _MOST_STATIONS:
        cause = "needs a code for each station that can name its file"
        raise InputError(path, f"{cause}, and at most {_MOST_STATIONS:,}")
    for site in sites:
        if not case.domain.holds(np.array([[site.north_m, site.east_m]]))[0]:
            where = f"{site.north_m:.0f} m north and {site.east_m:.0f} m east"
            raise InputError(path, f"station {site.code} is outside the domain, at {where}")
    return sites


def _read_surveys(case: Case, fit: Fit, folder: Path, warnings: list[str]) -> Constraints:
    found: list[tuple] = []
    for path in (CASES.beside(folder, name) for name in fit.surveys):
        optional = (*places.COLUMNS, "layer", "depth_m", "period_s", "weight")
        table = read_rows(read_text(path), path, ("kind",), optional)
        rows = np.array(list(_constraints(table, case, fit))).reshape(-1, 6)
        inside = case.domain.holds(rows[:, :2])
        if outside := np.count_nonzero(~inside):
            warnings.append(f"{path}: {outside} rows lie outside the domain, and are left out")
        found += map(tuple, rows[inside & (rows[:, 5] > 0)])
    north_m, east_m, layer, depth_m, kind, weight = np.reshape(found, (-1, 6)).T
    for k in range(case.fitted):
        if np.count_nonzero(layer == k) < 3:
            layer_name = case.layers[k].name or k + 1
            cause = f"fewer than three rows give the bottom of layer {layer_name}"
            raise InputError(fit.surveys[0], cause)
    return Constraints(north_m, east_m, layer.astype(int), depth_m, kind.astype(int), weight)


def _constraints(rows: Iterator[Row], case: Case, fit: Fit) -> Iterator[tuple]:
    frame, fitted = LocalFrame(case.domain.lat, case.domain.lon), case.layers[: case.fitted]
    names = {str(k + 1): k for k in range(len(fitted))}
    names |= {layer.name: k for k, layer in enumerate(fitted) if layer.name}
    in_any_case = {name.lower(): k for name, k in names.items()}
    for count, row in enumerate(rows):
        kind = _SYNONYMS.get(text := row.text("kind").lower(), text)
        if kind not in KINDS:
            raise row.error(f"kind should be one of {', '.join(KINDS)}")
        layer: int | None = len(fitted) - 1
        if not row.is_blank("layer"):
            layer = names.get(name := row.text("layer"), in_any_case.get(name.lower()))
        if layer is None:
            raise row.error(f"layer should be one of the fitted ones: {', '.join(names)}")
        if count == _MOST_ROWS:
            raise row.error(f"past the limit of {_MOST_ROWS:,} rows")
        if kind == "hv":
            depth_m = fit.hv_ms * row.number("period_s", 0, 100)
        else:
            depth_m = 0 if kind == "outcrop" else row.number("depth_m", 0, 1e5)
        weight = 1 if row.is_blank("weight") else row.number("weight", 0, 1e6)
        yield (*places.place_m(row, frame), layer, depth_m, KINDS.index(kind), weight)
