"""Check a rupture case, and choose its time step and its values by cell."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from yure_aggregator.geography import Floats
from yure_aggregator.offline.common.limits import check_fits, check_time_step
from yure_aggregator.offline.rupture import hybrid, spectral, surface
from yure_aggregator.offline.rupture.case import Case
from yure_aggregator.offline.rupture.fault_grid import FaultGrid
from yure_aggregator.offline.rupture.friction import Fault
from yure_aggregator.offline.rupture.plane import LONGEST_STEP, MODES, USUAL_STEP, Medium, Plane
from yure_aggregator.offline.rupture.stepper import Elasticity

_MOST_STEPS, _COHESIVE_CELLS = 1_000_000, 3
#: The slip is kept at no more than so many times.
FRAMES = 250


@dataclass(frozen=True, eq=False)
class Job:
    """A case that is ready to solve for `count` steps, as `prepare` makes it."""

    case: Case
    fault: Fault
    rigidity_pa: Floats
    dt_s: float
    count: int
    warnings: tuple[str, ...]

    def grid(self) -> FaultGrid:
        case, (x_m, y_m) = self.case, self.case.centres_m()
        given = case.fault.model_dump(include={"top_m", "strike_deg", "dip_deg", "rake_deg"})
        given |= {"kind": case.kind, "cell_m": case.cell_m, "rigidity_pa": self.rigidity_pa}
        return FaultGrid(x_m=x_m, y_m=y_m, **given)

    def elasticity(self, on_progress: Callable[[float], None] = lambda share: None) -> Elasticity:
        if ground := self.case.section():
            return hybrid.hybrid(ground, self.dt_s, self.count, on_progress)
        return spectral.Spectral(plane_of(self.case, self.dt_s, self.count))


def plane_of(case: Case, dt_s: float, count: int) -> Plane:
    plane = Plane.isolated(case.kind, case.medium.medium(), case.shape, case.cell_m, dt_s, count)
    plane = replace(plane, gap_m=case.gap_m or plane.gap_m, rake_deg=case.fault.rake_deg)
    return plane.under_surface(case.image_gap)


def bytes_needed(case: Case, dt_s: float, count: int) -> float:
    cells, ground = math.prod(case.shape), case.section()
    kept = (8.0 * min(FRAMES, count) + 200) * cells * len(MODES[case.kind])
    if kept > 1e13:
        return kept
    if ground:
        return kept + hybrid.bytes_needed(ground, count, dt_s)
    return kept + spectral.bytes_needed(plane_of(case, dt_s, count))


def prepare(
    case: Case, free_bytes: float = math.inf, grid: Callable[[], dict[str, Floats]] = dict
) -> Job:
    """Check a case, or raise `ValueError`. `grid` is called for values by cell if they fit."""
    ground = case.section()
    media = ground.media if ground else (case.medium.medium(),)
    crossing_s = case.cell_m / max(_fastest_ms(case, medium) for medium in media)
    check_time_step(case.time_step_s, LONGEST_STEP * crossing_s, case.cell_m)
    dt_s = case.time_step_s or USUAL_STEP * crossing_s
    count = max(math.ceil(case.duration_s / dt_s - 1e-6), 2)
    check_fits(bytes_needed(case, dt_s, count), free_bytes, "a shorter run")
    if count > _MOST_STEPS:
        raise ValueError(f"it has {count:,} steps, past the limit of {_MOST_STEPS:,}")
    layers = ground.cell_layers()[:, None] if ground else np.zeros((1, 1), int)
    by_layer = np.array([(medium.rigidity_pa, medium.impedance) for medium in media])
    rigidity_pa, impedance = by_layer.T[:, layers]
    fault = case.cells(grid())
    _check_friction(case, fault, impedance, dt_s)
    warnings = _warnings(case, fault, rigidity_pa)
    return Job(case, fault, np.broadcast_to(rigidity_pa, case.shape), dt_s, count, warnings)


def _fastest_ms(case: Case, medium: Medium) -> float:
    return max(math.sqrt(3) * medium.vs_ms, 0 if case.kind == "antiplane" else medium.vp_ms)


def _where(case: Case, worst: np.ndarray) -> str:
    x_m, y_m = case.centres_m()
    i, j = np.unravel_index(np.argmax(worst), worst.shape)
    return f"at x = {x_m[i]:g} m" + f", y = {y_m[j]:g} m" * (case.kind == "3d")


def _check_friction(case: Case, fault: Fault, impedance: Floats, dt_s: float) -> None:
    drop_pa = fault.peak_pa - fault.residual_pa
    if (drop_pa < -1e-9 * fault.peak_pa).any():
        raise ValueError(
            f"impossible friction {_where(case, -drop_pa)}: the residual is above the peak"
        )
    steepness = drop_pa / fault.dc_m * dt_s / impedance
    if steepness.max() > 1.8:
        raise ValueError(
            f"a time step of {dt_s:.3g} s is unstable, since the friction "
            f"{_where(case, steepness)} weakens within one; make the step or the cells "
            f"{steepness.max() / 1.8:.2g} times smaller, or raise dc_m. For a barrier, set "
            "welded = true"
        )
    if not ((fault.shear_pa > fault.peak_pa).any() or (fault.forced_s < case.duration_s).any()):
        lack_mpa = (fault.peak_pa - fault.shear_pa).min() / 1e6
        raise ValueError(
            f"the rupture never nucleates: in every cell the shear is {lack_mpa:.3g} MPa or more "
            "under the peak strength; raise it in a patch of whole cells, or add a [front]"
        )


def _warnings(case: Case, fault: Fault, rigidity_pa: Floats) -> tuple[str, ...]:
    """The cohesive zone at rest is (9π/32)·μ*·Dc / (peak − residual) long (Day and others 2005)."""
    found, medium = [], case.medium.medium()
    stiffening = 2 * (1 - (medium.vs_ms / medium.vp_ms) ** 2) if case.kind == "in-plane" else 1
    slope = np.where(np.isinf(fault.forced_s), (fault.peak_pa - fault.residual_pa) / fault.dc_m, 0)
    per_m = slope / (9 * math.pi / 32 * stiffening * rigidity_pa)
    if per_m.max() * case.cell_m * _COHESIVE_CELLS > 1:
        found.append(
            f"the cohesive zone is unresolved: it is {1 / per_m.max():.3g} m long at its "
            f"shortest, and so needs cells of {1 / per_m.max() / _COHESIVE_CELLS:.3g} m or less"
        )
    for count, given_m in zip(case.shape, (case.fault.length_m, case.fault.width_m), strict=True):
        if given_m and abs(count * case.cell_m / given_m - 1) > 0.005:
            found.append(f"in whole cells, the fault's {given_m:g} m is {count * case.cell_m:g} m")
    if case.is_under_surface:
        at = case.fault
        found += surface.warnings_for(at.top_m, at.width_m or 0, at.dip_deg, at.rake_deg)
    return tuple(found)
