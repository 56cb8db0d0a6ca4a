"""Green's functions of flat layers, by discrete wavenumbers (Bouchon 1981)."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, as_completed

import numpy as np
from scipy import special

from yure_aggregator.geography import Floats
from yure_aggregator.offline.greens import plane_waves
from yure_aggregator.offline.greens.frequencies import Frequencies
from yure_aggregator.offline.greens.strata import Strata

_DEPTHS_AT_ONCE, _PAIRS_AT_ONCE = 6, 1000
_MOST_TERMS = 300_000_000


def layered(
    strata: Strata,
    frequencies: Frequencies,
    sources_m: Floats,
    tensors: Floats,
    stations_m: Floats,
    *,
    executor: Executor | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> np.ndarray:
    """Displacement per N·m, by frequency, station, component (north, east, up), tensor and source.

    Sources are rows of north, east and depth; stations, of north and east on the surface; and the
    moment tensors are in north, east and down. Raises `ValueError` for a job that is too large.
    """
    depths_m, levels = np.unique(sources_m[:, 2].round(6), return_inverse=True)
    shape = (len(frequencies.omega), len(stations_m), 3, len(tensors), len(sources_m))
    greens, batch = np.empty(shape, np.complex64), levels // _DEPTHS_AT_ONCE
    # The source repeats in rings, whose waves must come too late.
    reach_m = np.linalg.norm(sources_m[:, None, :2] - stations_m, axis=2).max()
    ring_m = max(reach_m + strata.column("vp_ms").max() * frequencies.end_s * 1.2, 4 * reach_m)
    step_k = 2 * np.pi / ring_m
    count = _wavenumbers(strata, frequencies, step_k, max(depths_m[0], 1e-3))
    if count * shape[0] * len(plane_waves.ORDERS) > _MOST_TERMS:
        raise ValueError(
            f"a source {depths_m[0]:.0f} m deep needs {count:,} wavenumbers at each of "
            f"{shape[0]:,} frequencies, which is past the limit; put it deeper, or shorten the "
            "window or the band"
        )
    groups = [np.flatnonzero(batch == k) for k in range(batch.max() + 1)]
    jobs = [(strata, frequencies, step_k, sources_m[at], tensors, stations_m) for at in groups]
    if executor:
        futures = {executor.submit(_batch, *job): at for job, at in zip(jobs, groups, strict=True)}
        results = ((futures.pop(done), done.result()) for done in as_completed(list(futures)))
    else:
        results = ((at, _batch(*job)) for job, at in zip(jobs, groups, strict=True))
    for at, result in results:
        greens[..., at] = result
        on_progress(1 / len(groups))
    return greens


def _wavenumbers(strata: Strata, frequencies: Frequencies, step_k: float, depth_m: float) -> int:
    slowest_ms = strata.column("vs_ms")[: int(strata.index_at(depth_m)) + 1].min()
    highest = 1.05 * frequencies.omega[-1].real / slowest_ms
    return math.ceil(math.hypot(highest, plane_waves.DECAY / depth_m) / step_k) + 1


def _batch(
    strata: Strata,
    frequencies: Frequencies,
    step_k: float,
    sources_m: Floats,
    tensors: Floats,
    stations_m: Floats,
) -> np.ndarray:
    depths_m, levels = np.unique(sources_m[:, 2].round(6), return_inverse=True)
    omega, orders = frequencies.omega, np.array(plane_waves.ORDERS)
    speeds = np.stack([strata.speeds_ms(wave, omega) for wave in "ps"], axis=2)
    moduli = strata.column("density_kgm3")[:, None] * speeds**2
    counts = [_wavenumbers(strata, frequencies, step_k, depth_m) for depth_m in depths_m]
    terms = np.zeros((len(depths_m), max(counts), len(orders), len(omega)), np.complex64)
    squares = (omega[:, None, None] / speeds) ** 2
    plane_waves.strains(step_k, strata.column("top_m"), squares, moduli, depths_m, terms)

    greens = np.empty((len(sources_m), len(stations_m), 3, len(tensors), len(omega)), np.complex64)
    for level, count in enumerate(counts):
        here = np.flatnonzero(levels == level)
        for at in np.array_split(here, math.ceil(len(here) * len(stations_m) / _PAIRS_AT_ONCE)):
            north, east = (sources_m[at, None, :2] - stations_m).reshape(-1, 2).T
            summed = _hankel(terms[level, :count], step_k, np.hypot(north, east))
            patterns = _patterns(tensors, np.arctan2(east, north)).astype(np.float32)
            greens[at] = (patterns @ summed).view(np.complex64).reshape(-1, *greens.shape[1:])
    return greens.transpose(4, 1, 2, 3, 0)


def _hankel(terms: np.ndarray, step_k: float, distances_m: Floats) -> np.ndarray:
    """(1/2π)∫term·Jₘ(kr)·k dk, by distance, term, and frequency's real and imaginary parts."""
    x = np.outer(distances_m, step_k * np.arange(len(terms)))
    bessel = [special.j0(x), special.j1(x)]
    # Upward recurrence is poor for a small argument, where two terms of the series serve.
    is_small, over_x = x < 0.05, 1 / np.maximum(x, 0.05)
    for m in (2, 3):
        bessel.append(2 * (m - 1) * over_x * bessel[-1] - bessel[-2])
        half = x[is_small] / 2
        bessel[m][is_small] = half**m / math.factorial(m) * (1 - half**2 / (m + 1))
    # The weight at k = 0 is Euler and Maclaurin's correction to the trapezium rule.
    weights = np.maximum(np.arange(len(terms)), 1 / 12).astype(np.float32)
    orders, real, parts = np.array(plane_waves.ORDERS), terms.view(np.float32), []
    for m, table in enumerate(bessel):
        first, last = np.flatnonzero(orders == m)[[0, -1]]
        parts.append(
            (table.astype(np.float32) * weights) @ real[:, first : last + 1].reshape(len(real), -1)
        )
    return np.hstack(parts).reshape(len(x), len(orders), -1) * np.float32(step_k**2 / (2 * np.pi))


def _patterns(tensors: Floats, azimuths: Floats) -> Floats:
    """By pair, component and tensor together, and term. An azimuth is from station to source."""
    c, s, zero = np.cos(azimuths), np.sin(azimuths), np.zeros(len(azimuths))
    turn = np.array([[c, s, zero], [-s, c, zero], [zero, zero, zero + 1]])
    m = np.einsum("aip,tij,bjp->abtp", turn, tensors, turn, optimize=True)
    mean, half, o = (m[0, 0] + m[1, 1]) / 2, (m[0, 0] - m[1, 1]) / 2, 0 * m[0, 0]
    down = np.array([mean, m[2, 2], o, m[0, 2], o, o, o, half, o, o])
    radial = np.array([o, o, m[0, 2], o, mean, m[2, 2], half, o, -m[0, 2], -half])
    across = np.array([o, o, m[1, 2], o, o, o, m[0, 1], o, m[1, 2], m[0, 1]])
    patterns = np.array([c * radial - s * across, s * radial + c * across, -down])
    return patterns.transpose(3, 0, 2, 1).reshape(len(azimuths), -1, len(down))
