"""The rupture solver against SCEC's benchmarks, and its speed on them."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from yure_aggregator.offline.rupture.case_files import read_job
from yure_aggregator.offline.rupture.direct import direct_sum
from yure_aggregator.offline.rupture.job import plane_of
from yure_aggregator.offline.rupture.solve import solve
from yure_aggregator.offline.rupture.spectral import Spectral
from yure_tools.bench.common.figures import Figure, within
from yure_tools.bench.common.timing import best_s, memory_bandwidth, run_yure, use_threads

_POINTS_M = ((7450, -50), (-50, 5950))
# As measured elsewhere on this kind of machine. It is C++, and is not run here.
_UGUCA_CPU_S = 30.0


def tpv3(data: Path, cell_m: float) -> Iterator[Figure]:
    """The reference has cells of 100 m, and is interpolated to others."""
    is_fine, name = cell_m <= 100, f"TPV3 at {cell_m:g} m"
    found = solve(read_job("tpv3", {"cell_m": cell_m}), frames=1)
    axes = found.history.x_m, found.history.y_m

    def load(what: str) -> np.ndarray:
        return np.load(data / "solvers" / "tpv3" / f"TPV3-BI-{what}.npy").astype(float)

    theirs = RegularGridInterpolator(
        [100 * (np.arange(n) - (n - 1) / 2) for n in (300, 150)], load("Rupture-Time")
    )(tuple(np.meshgrid(*axes, indexing="ij")))
    rms = np.sqrt(np.mean((found.history.rupture_time_s - theirs) ** 2)) / theirs.mean()
    yield Figure(f"{name}: rupture time, RMS", 100 * rms, "%", 1 if is_fine else 3.5)
    for k, point in enumerate(_POINTS_M, 1):
        for what, ours, value, most in (
            ("slip", found.slip_m, load(f"P{k}-Slip")[-1], 1.5),
            ("peak slip rate", found.peak_rate_ms, load(f"P{k}-Slip-Velocity").max(), 7),
        ):
            off = 100 * (RegularGridInterpolator(axes, ours)(point).item() / value - 1)
            yield within(f"{name}: {what} at P{k}", off, most if is_fine else None, "%")


def tpv205(data: Path, cell_m: float = 50) -> Iterator[Figure]:
    """An arrival is when the slip passes 1 cm, since the reference is sampled only each 0.05 s."""
    job = read_job("tpv205-2d", {"cell_m": cell_m})
    history, slips, arrivals = solve(job, frames=job.count).history, [], []
    at = RegularGridInterpolator([history.x_m], history.slip_m[:, 0, :, 0].T.astype(float))
    for (x_m,) in job.case.receivers_m:
        path = data / "solvers" / "tpv205_2d" / f"pylith_strike{x_m / 1000:.1f}_dip-7.5.txt"
        (time_s, theirs), ours = np.loadtxt(path, usecols=(0, 1)).T, at([x_m])[0]
        slips.append(abs(np.interp(time_s[-1], history.time_s, ours) / theirs[-1] - 1))
        ours_s, theirs_s = np.interp(0.01, ours, history.time_s), np.interp(0.01, theirs, time_s)
        arrivals.append(abs(ours_s - theirs_s))
    yield Figure("TPV205 2-D: slip, at the worst station", 100 * max(slips), "%", 2)
    yield Figure("TPV205 2-D: arrival, at the worst station", max(arrivals), "s", 0.1)


def tpv205_3d(data: Path, cell_m: float) -> Iterator[Figure]:
    """Against DRDG3D with cells of 100 m. A station at the surface takes the top row of cells."""
    found = solve(read_job("tpv205", {"cell_m": cell_m}), frames=1)
    table = np.loadtxt(data / "solvers" / "tpv205_3d" / "drdg3d_100m_summary.txt")
    axes = found.history.x_m, found.history.y_m
    places_m = np.c_[1000 * table[:, 0], np.maximum(1000 * table[:, 1] - 7500, axes[1][0])]
    slip_m, time_s = (
        RegularGridInterpolator(axes, each)(places_m)
        for each in (found.slip_m, found.history.rupture_time_s)
    )
    name = f"TPV205 at {cell_m:g} m"
    errors, late_s = 100 * abs(slip_m / table[:, 4] - 1), abs(time_s - table[:, 2])
    yield Figure(f"{name}: slip, at the worst station", errors.max(), "%", 5)
    yield Figure(f"{name}: arrival, at the worst station", late_s.max(), "s", 0.1)


def scec(data: Path) -> Iterator[Figure]:
    yield from tpv3(data, 100)
    yield from tpv3(data, 300)
    yield from tpv205(data)
    yield from tpv205_3d(data, 250)


def _timed(cell_m: float, threads: int) -> tuple[float, float, Spectral, int]:
    """Seconds and CPU-seconds of TPV3, kernels included."""
    use_threads(threads)
    job, start = read_job("tpv3", {"cell_m": cell_m}), (time.perf_counter(), time.process_time())
    solver = Spectral(plane_of(job.case, job.dt_s, job.count))
    solve(job, solver)
    return time.perf_counter() - start[0], time.process_time() - start[1], solver, job.count


def speed() -> Iterator[Figure]:
    _timed(500, 1)  # compiles
    coarse_s, cpu_s, *_ = _timed(300, 1)
    yield Figure("TPV3 at 300 m", cpu_s, "CPU-s")
    yield Figure("Over uguca's 30 CPU-s, which is not run here", cpu_s / _UGUCA_CPU_S, "×", 0.2)
    alone_s, _, solver, count = _timed(150, 1)
    yield Figure("Cost of halving the cells, 300 to 150 m", alone_s / coarse_s, "×")
    yield Figure("At 150 m: share in FFTs", 100 * solver.seconds["fft"] / alone_s, "%")
    yield Figure("Share in the convolution", 100 * solver.seconds["convolution"] / alone_s, "%")
    moving_s = solver.traffic_bytes * count / memory_bandwidth(1)
    yield Figure("Its memory traffic, at the measured bandwidth", 100 * moving_s / alone_s, "%")
    yield Figure("Gain from the second core", alone_s / _timed(150, 2)[0], "×")

    job = read_job("tpv3", {"cell_m": 750, "duration_s": 8, "fault": {"dc_m": 0.6}})
    plane = plane_of(job.case, job.dt_s, job.count)
    seconds = [best_s(partial(solve, job, each)) for each in (Spectral(plane), direct_sum(plane))]
    yield Figure("The direct sum's time over ours, at 750 m", seconds[1] / seconds[0], "×")
    with tempfile.TemporaryDirectory() as folder:
        whole_s, peak_gb = run_yure("rupture", "tpv3", "--out", folder)
    yield Figure("The whole command at 100 m", whole_s, "s", 300)
    yield Figure("Its peak memory", peak_gb, "GB", 4)
