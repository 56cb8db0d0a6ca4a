"""Inversion cases, with their tables of stations and their waveforms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats, LocalFrame
from yure_aggregator.offline.common import places
from yure_aggregator.offline.common.cases import Cases
from yure_aggregator.offline.common.limits import check_fits
from yure_aggregator.offline.common.reporting import errors_in
from yure_aggregator.offline.inversion import synthetic
from yure_aggregator.offline.inversion.case import Case, Synthetic
from yure_aggregator.offline.inversion.problem import Problem, check_band, times_for
from yure_aggregator.offline.inversion.radiation import Radiation, Resources, Site, frequencies_for
from yure_aggregator.offline.inversion.waveform_files import COMPONENTS, read_waveforms
from yure_aggregator.offline.rupture.history import SlipHistory
from yure_aggregator.offline.rupture.history_file import read_slip_history
from yure_aggregator.offline.rupture.surface import warnings_for
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.table import read_rows
from yure_aggregator.tables.text import read_text
from yure_aggregator.tables.toml_files import validate

CASES = Cases(Path(__file__).with_name("cases"))
_MOST_STATIONS = 500
_OPTIONAL = (*places.COLUMNS, "weight", "low_hz", "high_hz", "delay_s", "model")


@dataclass(frozen=True, eq=False)
class Study:
    """A problem, and for synthetic data the truth: a history, and maps on its cells."""

    problem: Problem
    warnings: list[str]
    truth: SlipHistory | None = None
    true_maps: dict[str, Floats] = field(default_factory=dict)


def read_study(
    name: str | Path,
    changes: Mapping[str, Any] = {},
    shop: Resources | None = None,
    free_bytes: float = math.inf,
) -> Study:
    """Read a case and its data, and compute its Green's functions. `changes` override the file.

    `shop`, a released name, holds the resources that the computation may use.
    """
    path = CASES.path_of(Path(name) / "case.toml" if Path(name, "case.toml").is_file() else name)
    case = validate(Case, CASES.fields(path, changes), path, CASES.flags(changes))
    with errors_in(name):
        return _study(case, path.parent, shop or Resources(), free_bytes)


def _study(case: Case, folder: Path, resources: Resources, free_bytes: float) -> Study:
    made, band_hz = case.synthetic, (case.data.band_hz[0], case.data.band_hz[1])
    if made and made.stations_m:
        sites = [Site(f"S{k:02}", n, e, band_hz) for k, (n, e) in enumerate(made.stations_m, 1)]
    else:
        sites = read_sites(folder / case.data.stations, case)
    if unknown := set(case.data.held_out) - {site.code for site in sites}:
        raise ValueError(f"data.held_out: there is no station {min(unknown)}")
    check_band(case, sites)
    grid, times_s = case.grid(), times_for(case, sites)
    truth, maps = _truth(case, made, folder) if made else (None, {})
    sources = max(grid.rigidity_pa.size, truth.slip_m[0].size if truth else 0)
    count = frequencies_for(case, sites).highest_hz * case.data.window_s[1] * 1.5
    needed = 3 * 8 * count * 3 * len(sites) * sources + 48.0 * len(times_s) ** 2
    check_fits(needed, free_bytes, "a shorter window or a lower band")
    warnings: list[str] = []
    if made and truth:
        clean = synthetic.waveforms_of(case, sites, truth, times_s, resources)
        observed = synthetic.with_noise(clean, len(sites), made.noise, made.seed)
    else:
        observed, warnings = read_waveforms(folder / case.data.waveforms, case, sites, times_s)
    problem = Problem(
        case,
        sites,
        grid,
        times_s,
        observed,
        Radiation.of_grid(case, sites, grid, times_s, resources),
    )
    if not (problem.scales * ~problem.is_held_out).any():
        raise ValueError("no waveform is left to fit")
    if not made:
        problem.check_amplitudes()
        if grid.kind == "3d":
            warnings += warnings_for(grid.top_m, grid.size_m[1], grid.dip_deg, grid.rake_deg)
    return Study(problem, warnings, truth, maps)


def _truth(case: Case, made: Synthetic, folder: Path) -> tuple[SlipHistory, dict[str, Floats]]:
    if not made.source:
        return synthetic.true_rupture(case, made)
    history, grid = read_slip_history(folder / made.source), case.grid()
    axes = 1 + (case.kind == "3d")
    is_as_large = np.allclose(history.size_m[:axes], grid.size_m[:axes], 0.02)
    if history.kind != case.kind or not is_as_large:
        raise ValueError("synthetic.source: its fault is not of this kind and size")
    placed = {name: getattr(grid, name) for name in ("top_m", "strike_deg", "dip_deg", "rake_deg")}
    return SlipHistory(**vars(history) | placed), {}


def read_sites(path: Path, case: Case) -> list[Site]:
    optional = (*_OPTIONAL, *(f"weight_{name}" for name in COMPONENTS))
    sites: dict[str, Site] = {}
    for row in read_rows(read_text(path), path, ("code",), optional):
        if row.code() in sites or len(sites) == _MOST_STATIONS:
            raise row.error(f"each station stands once, and there are at most {_MOST_STATIONS}")
        sites[row.code()] = _site(row, case)
    if not sites:
        raise InputError(path, "has no stations")
    return list(sites.values())


def _site(row: Row, case: Case) -> Site:
    def number(column: str, default: float, lowest: float, highest: float) -> float:
        return default if row.is_blank(column) else row.number(column, lowest, highest)

    north_m, east_m = places.place_m(row, LocalFrame(case.hypocentre.lat, case.hypocentre.lon))
    apart_km = math.hypot(north_m, east_m) / 1000
    if apart_km > 10 * case.data.window_s[1] + case.fault.length_m / 1000:
        raise row.error(
            f"it is {apart_km:,.0f} km from the epicentre, so no wave comes within data.window_s"
        )
    low_hz, high_hz = case.data.band_hz
    band_hz = number("low_hz", low_hz, 0, 100), number("high_hz", high_hz, 0, 100)
    if band_hz[0] >= band_hz[1]:
        raise row.error("low_hz should be under high_hz")
    model = None if row.is_blank("model") else row.text("model")
    if model and model not in case.models:
        raise row.error(f"the case has no models.{model}")
    weight, delay_s = number("weight", 1, 0, 1e9), number("delay_s", 0, -30, 30)
    weights = tuple(weight * number(f"weight_{name}", 1, 0, 1e9) for name in COMPONENTS)
    return Site(row.code(), north_m, east_m, band_hz, weights, delay_s, model)
