"""Check a basin case, and build its grid, sources and receivers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from yure_aggregator.estimation.magnitude.moment import moment_of
from yure_aggregator.geography import Floats
from yure_aggregator.offline.basin import grid as grids
from yure_aggregator.offline.basin import simulation, wavefield
from yure_aggregator.offline.basin.case import Case, Point, Rectangle, Site
from yure_aggregator.offline.basin.column import through_column
from yure_aggregator.offline.basin.grid import CELLS_A_WAVELENGTH, EDGE_CELLS, Grid
from yure_aggregator.offline.basin.ground import Ground
from yure_aggregator.offline.basin.kernel import SOFT
from yure_aggregator.offline.basin.medium import longest_step_s
from yure_aggregator.offline.basin.simulation import Setting
from yure_aggregator.offline.basin.sources import Source
from yure_aggregator.offline.common.limits import check_fits, check_time_step
from yure_aggregator.offline.rupture.fault_grid import FaultGrid, cell_centres_m, double_couple
from yure_aggregator.offline.rupture.history import SlipHistory

#: Receivers along each section.
SECTION_POINTS = 41
_USUAL_STEP, _MOST_STEPS = 0.95, 10_000_000
_FAULT_CELLS, _TAPER = 4000, 0.15


@dataclass(frozen=True, eq=False)
class Basin:
    """A case with its ground and sites. `ruptures` go with its sources; a point has None."""

    case: Case
    ground: Ground
    sites: Sequence[Site]
    ruptures: Sequence[SlipHistory | None]

    @property
    def sites_m(self) -> Floats:
        return np.array([(site.north_m, site.east_m, 0.0) for site in self.sites]).reshape(-1, 3)

    def column_m(self, north_m: float, east_m: float) -> Floats:
        """The depths of the sediments' bottoms at a place."""
        return self.ground.bottoms_m(np.array(north_m), np.array(east_m))[: self.case.sediments]

    def sources(self) -> list[Source]:
        made = []
        for given, history in zip(self.case.sources, self.ruptures, strict=True):
            if isinstance(given, Point):
                place_m = (given.north_m, given.east_m, given.depth_m)
                made.append(Source.point(place_m, tensor_nm(given), given.sigma_s, given.delay_s))
            elif history:
                made.append(Source.of(history, given.north_m, given.east_m, given.delay_s))
        return made


def tensor_nm(point: Point) -> Floats:
    if point.tensor_nm:
        return np.array(point.tensor_nm)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    moment_nm = moment_of(point.magnitude or 0)
    return moment_nm * double_couple(point.strike_deg, point.dip_deg, point.rake_deg)


def kinematic_rupture(given: Rectangle, case: Case) -> SlipHistory:
    """Even slip that tapers to its edges, at a raised cosine's rate behind a circular front."""
    sides_m = given.length_m, given.width_m
    finest_m = max(math.sqrt(math.prod(sides_m) / _FAULT_CELLS), max(sides_m) / _FAULT_CELLS)
    cell_m = min(max(finest_m, case.cell_m), *sides_m)
    x_m, y_m = (cell_centres_m(int(side_m / cell_m + 1e-6), cell_m) for side_m in sides_m)
    placed = given.model_dump(include={"top_m", "strike_deg", "dip_deg", "rake_deg"})
    grid = FaultGrid(kind="3d", cell_m=cell_m, x_m=x_m, y_m=y_m, rigidity_pa=np.ones(1), **placed)
    grid = replace(grid, rigidity_pa=case.strata(case.sediments).rigidity_pa(grid.places_m()[2]))
    along, down = (
        np.clip((0.5 - np.abs(m) / (len(m) * cell_m)) / _TAPER, 0, 1) ** 0.5 for m in (x_m, y_m)
    )
    slip_m = np.outer(along, down)
    slip_m *= moment_of(given.magnitude) / np.sum(slip_m * grid.rigidity_pa * cell_m**2)
    broken_s = np.hypot(x_m[:, None] - given.x_m, y_m - given.y_m) / given.front_ms
    end_s = broken_s.max() + given.rise_s
    time_s = np.linspace(0, end_s, int(np.clip(20 * end_s / given.rise_s, 100, 2000)))
    share = np.clip((time_s[:, None, None] - broken_s) / given.rise_s, 0, 1)
    history = (slip_m * (share - np.sin(2 * np.pi * share) / (2 * np.pi)))[:, None]
    return SlipHistory(**vars(grid), time_s=time_s, slip_m=history, rupture_time_s=broken_s)


def prepare(basin: Basin, free_bytes: float = math.inf) -> Setting:
    """Set up a run, or raise `ValueError`. The receivers are the sites, and then each section's."""
    case, sources = basin.case, basin.sources()
    if not sources:
        raise ValueError("it has no [[sources]]")
    for k, source in enumerate(sources, 1):
        if not (inside := case.domain.holds(source.places_m)).all():
            north, east, depth = source.places_m[inside.argmin()]
            where = f"{north:.0f} m north, {east:.0f} m east and {depth:.0f} m deep"
            raise ValueError(f"sources[{k}] reaches outside the domain, at {where}")
    grid, highest_hz = _grid(case, basin.ground, case.cell_m, free_bytes)
    longest_s = longest_step_s(grid, basin.ground, highest_hz)
    check_time_step(case.time_step_s, longest_s, case.cell_m)
    dt_s = case.time_step_s or _USUAL_STEP * longest_s
    if (count := math.ceil(case.duration_s / dt_s)) > _MOST_STEPS:
        raise ValueError(f"it has {count:,} steps, past the limit of {_MOST_STEPS:,}")
    lines_m = [np.c_[s.places_m(SECTION_POINTS).T, np.zeros(SECTION_POINTS)] for s in case.sections]
    receivers_m = np.vstack([basin.sites_m, *lines_m])
    return Setting(grid, basin.ground, sources, receivers_m, highest_hz, dt_s, max(count, 100))


def _grid(case: Case, ground: Ground, cell_m: float, free_bytes: float) -> tuple[Grid, float]:
    """The grid, and the highest frequency in Hz that it resolves."""
    check = partial(check_fits, free=free_bytes, remedy="a smaller domain")
    columns = math.prod(np.ptp(case.domain.spans_m, axis=1) / cell_m + 2 * EDGE_CELLS)
    check(50 * columns * (case.domain.depth_m / (4 * cell_m) + EDGE_CELLS))
    x, y = (grids.even_axis(span_m, cell_m) for span_m in case.domain.spans_m)
    tops_m, reaches_m = ground.ranges_m(x.nodes_m[x.inner], y.nodes_m[y.inner])
    is_there = (reaches_m > np.maximum(tops_m, 0)) & (tops_m < case.domain.depth_m)
    vs_ms = ground.strata.column("vs_ms")[is_there]
    reaches_m = np.append(reaches_m[is_there][:-1], np.inf)
    grid = Grid(x, y, grids.depth_axis(case.domain.depth_m, cell_m, reaches_m, vs_ms), cell_m)
    recorded = 4.0 * simulation.FRAMES * simulation.FRAME_SIDE**2 + 24 * columns * len(tops_m)
    check(wavefield.bytes_needed(grid, case.attenuation) + recorded)
    return grid, float(vs_ms.min() / (CELLS_A_WAVELENGTH * cell_m))


def edge_warnings(setting: Setting) -> list[str]:
    """The edges damp soft ground directly, which keeps them stable but makes them reflect."""
    ground, grid = setting.ground, setting.grid
    north_m, east_m = (axis.nodes_m[axis.inner] for axis in (grid.x, grid.y))
    rim = (ground.ranges_m(north_m[[0, -1]], east_m), ground.ranges_m(north_m, east_m[[0, -1]]))
    is_there = np.any([deep_m > np.maximum(top_m, 0) + grid.cell_m / 4 for top_m, deep_m in rim], 0)
    density, vp_ms, vs_ms = map(ground.strata.column, ("density_kgm3", "vp_ms", "vs_ms"))
    is_soft = is_there & (density * vs_ms**2 < 2 * SOFT * (density * vp_ms**2).max())
    if not is_soft.any():
        return []
    return [
        f"soft ground, of Vs {vs_ms[is_soft].min():g} m/s, reaches the domain's edge, which "
        "reflects much of the waves in it; widen the domain until rock surrounds the basin"
    ]


def on_bedrock(basin: Basin, setting: Setting) -> Setting:
    """Set up the same run with no sediments, on coarser cells, recording only at the sites."""
    case, ground = basin.case, Ground(basin.case.strata(basin.case.sediments))
    wanted_m = ground.strata.column("vs_ms").min() / (2 * CELLS_A_WAVELENGTH * setting.highest_hz)
    grid, _ = _grid(case, ground, float(np.clip(wanted_m, case.cell_m, 4 * case.cell_m)), math.inf)
    dt_s = _USUAL_STEP * longest_step_s(grid, ground, setting.highest_hz)
    count = math.ceil(setting.count * setting.dt_s / dt_s)
    return Setting(grid, ground, setting.sources, basin.sites_m, setting.highest_hz, dt_s, count)


def by_columns(basin: Basin, outcrop_ms: Floats, times_s: Floats) -> Floats:
    """The sites' horizontal velocity by 1-D theory, from that on bedrock."""
    strata, dt_s = basin.ground.strata, times_s[1] - times_s[0]
    columns = (basin.column_m(site.north_m, site.east_m) for site in basin.sites)
    pairs = zip(columns, outcrop_ms[:, :2], strict=True)
    return np.array([through_column(strata, *pair, dt_s) for pair in pairs])
