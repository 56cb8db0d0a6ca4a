"""The kinematic inversion: multiple time windows (Hartzell and Heaton 1983), smoothed by ABIC.

Slip is bilinear between nodes, and zero round the fault except where it meets the surface. Each
node has overlapping triangles of slip rate, the first of which starts as a front from the
hypocentre passes each cell.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from yure_aggregator.geography import Floats
from yure_aggregator.offline.common.non_negative import non_negative
from yure_aggregator.offline.inversion.problem import Problem, held_plane
from yure_aggregator.offline.inversion.solution import Solution, history_of
from yure_aggregator.offline.rupture.spectral import Spectral

_MOST_UNKNOWNS, _USUAL_NODES = 8000, 150
_WEIGHTS = np.logspace(-3, 2, 26)


@dataclass(frozen=True, eq=False)
class _Basis:
    """`tents` is by cell and node. A triangle lasts twice `apart_s`.

    `free_axis` is the one down the dip if the top edge is free to slip.
    """

    tents: Floats
    shape: tuple[int, int, int]
    delays_s: Floats
    apart_s: float
    free_axis: int | None

    @classmethod
    def of(cls, problem: Problem) -> "_Basis":
        given, grid = problem.case.kinematic, problem.grid
        usual_m = math.sqrt(math.prod(grid.size_m) / _USUAL_NODES) if grid.kind == "3d" else 0
        spacing_m = max(given.spacing_m or max(usual_m, 2 * grid.cell_m), grid.cell_m)
        along, free_axis = [], int(grid.kind == "3d") if grid.top_m < spacing_m / 2 else None
        for axis, (centres_m, size_m) in enumerate(
            zip((grid.x_m, grid.y_m), grid.size_m, strict=True)
        ):
            gaps = max(round(size_m / spacing_m), 2)
            at = (centres_m / size_m + 0.5) * gaps
            along.append(
                np.maximum(1 - np.abs(at[:, None] - np.arange(axis != free_axis, gaps)), 0)
            )
        shape = (along[0].shape[1], along[1].shape[1], given.windows)
        if math.prod(shape) > _MOST_UNKNOWNS:
            raise ValueError(
                f"{math.prod(shape):,} unknowns are past the limit of {_MOST_UNKNOWNS:,}; raise "
                "kinematic.spacing_m, or have fewer windows"
            )
        front_ms = given.front_ms or problem.medium.vs_ms
        usual_s = 0.3 / np.median([site.band_hz[1] for site in problem.sites])
        delays_s = problem.case.distances_m(grid).ravel() / front_ms
        return cls(
            np.kron(*along), shape, delays_s, (given.window_s or 0) / 2 or usual_s, free_axis
        )

    def roughness(self) -> Floats:
        """LᵀL, for the Laplacian in space and time."""
        second = [sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)) * (n > 1) for n in self.shape]
        if (axis := self.free_axis) is not None:  # slip has no slope at the surface
            second[axis] = second[axis].tolil()
            second[axis][0, 1] = 2
        laplacian = sparse.kronsum(second[2], sparse.kronsum(second[1], second[0]))
        return (laplacian.T @ laplacian).toarray() + 1e-6 * np.eye(math.prod(self.shape))

    def steps_m(self, amounts_m: Floats, edges_s: Floats) -> Floats:
        """Slip by interval and cell."""
        by_window = self.tents @ amounts_m.reshape(-1, self.shape[2])
        slip_m = np.zeros((len(edges_s), len(self.tents)))
        for window in range(self.shape[2]):
            x = np.clip((edges_s[:, None] - self.delays_s) / self.apart_s - window - 1, -1, 1)
            slip_m += by_window[:, window] * (0.5 + x - x * np.abs(x) / 2)
        return np.diff(slip_m, axis=0)


def invert(problem: Problem, on_progress: Callable[[float], None] = lambda share: None) -> Solution:
    """Invert for slip in time windows. Raises `ValueError` if there are too many unknowns."""
    basis, radiation = _Basis.of(problem), problem.radiation
    iw = 1j * radiation.frequencies.omega[:, None]
    box = -np.expm1(-iw * basis.apart_s) / (iw * basis.apart_s)
    windows = box**2 * np.exp(-iw * basis.apart_s * np.arange(basis.shape[2]))
    shift_s = -problem.case.data.shift_s
    delayed = np.exp(-iw * (basis.delays_s + shift_s))
    by_node = np.array(
        [(g * late) @ basis.tents for g, late in zip(radiation.greens, delayed, strict=True)]
    )
    size = math.prod(basis.shape)
    normal, right, independent = np.zeros((size, size)), np.zeros(size), 0.0
    for trace in np.flatnonzero(problem.weights).tolist():
        filtered = radiation.response[:, trace, None] * windows
        spectra = by_node[:, trace, :, None] * filtered[:, None]
        columns = problem.weights[trace] * radiation.waveforms(spectra.reshape(len(iw), -1))
        normal += columns @ columns.T
        right += columns @ (problem.weights[trace] * problem.observed[trace])
        band_hz = problem.sites[trace // problem.components].band_hz
        independent += 2 * np.ptp(problem.times_s) * np.ptp(band_hz)
        on_progress(1 / np.count_nonzero(problem.weights))
    roughness = basis.roughness()
    roughness *= np.trace(normal) / np.trace(roughness)
    weight, doubts = problem.case.kinematic.smoothing, []
    if weight is None:
        weight, amounts_m = _least_abic(normal, right, roughness, independent)
        if weight in _WEIGHTS[[0, -1]]:
            doubts.append("ABIC found no least within its range; set kinematic.smoothing")
    else:
        amounts_m, _ = non_negative(normal + weight**2 * roughness, right)

    by_window = amounts_m.reshape(-1, basis.shape[2])
    spectra = np.einsum("ftn,nw,fw->ft", by_node, by_window, windows, optimize=True)
    end_s = basis.delays_s.max() + (basis.shape[2] + 1) * basis.apart_s
    end_s += problem.grid.size_m[0] / problem.medium.vs_ms / 2
    plane = held_plane(problem.grid, problem.medium, end_s)
    steps_m = basis.steps_m(amounts_m, plane.dt_s * np.arange(plane.count + 1.0))
    traction_pa = tractions_pa(Spectral(plane), steps_m.reshape(-1, 1, *plane.shape), plane.dt_s)
    history = history_of(problem.grid, plane.dt_s, steps_m, start_s=shift_s)
    maps = {
        "stress_drop_pa": -traction_pa[-1],
        "dc_m": apparent_dc_m(history.slip_m[1:, 0], traction_pa),
    }
    waveforms = radiation.waveforms(radiation.response * spectra)
    figures: dict = {"smoothing": weight, "shift_s": shift_s}
    return Solution(history, waveforms, traction_pa, maps, figures, tuple(doubts))


def _least_abic(
    normal: Floats, right: Floats, roughness: Floats, independent: float
) -> tuple[float, Floats]:
    """The weight of the roughness, and the slip (Yabuki and Matsu'ura 1992). The data's norm is 1.

    Filtered samples are not `independent`; that many are twice the bandwidth times the window. The
    search goes up from the best weight for slip of either sign, since a bound only raises it.
    """
    values, vectors = linalg.eigh(normal, roughness)
    totals = np.maximum(values, 0) + _WEIGHTS[:, None] ** 2
    occam = np.log(totals / _WEIGHTS[:, None] ** 2).sum(axis=1)
    left = np.maximum(1 - np.sum((right @ vectors) ** 2 / totals, axis=1), 1e-12)
    best = (math.inf, 0.0, right)
    for k in range(int(np.argmin(independent * np.log(left) + occam)), len(_WEIGHTS)):
        amounts_m, cost = non_negative(normal + _WEIGHTS[k] ** 2 * roughness, right)
        if (abic := independent * math.log(cost) + occam[k]) > best[0]:
            break
        best = abic, float(_WEIGHTS[k]), amounts_m
    return best[1:]


def tractions_pa(elasticity: Spectral, steps_m: Floats, dt_s: float) -> Floats:
    """The change that given slip makes, by step, x and y (Ide and Takeo 1997)."""
    transfer_pa = [elasticity.advance(step_m)[0] for step_m in (0 * steps_m[0], *steps_m[:-1])]
    return np.array(transfer_pa) - elasticity.impedance * steps_m[:, 0] / dt_s


def apparent_dc_m(slip_m: np.ndarray, traction_pa: Floats) -> Floats:
    """The slip by which traction has made nine tenths of its fall. Smoothing makes it too long."""
    while_slipping = np.where(slip_m < 0.99 * slip_m[-1], traction_pa, traction_pa[-1])
    after_peak = np.arange(len(slip_m))[:, None, None] >= while_slipping.argmax(axis=0)
    high, low = while_slipping.max(axis=0), np.where(after_peak, while_slipping, np.inf).min(axis=0)
    reached = np.argmax(after_peak & (while_slipping <= low + 0.1 * (high - low)), axis=0)
    return np.take_along_axis(slip_m, reached[None], axis=0)[0]
