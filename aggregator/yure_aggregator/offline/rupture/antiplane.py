"""The full space's antiplane kernel for cells of uniform slip (Cochard & Madariaga 1994)."""

import numpy as np

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.plane import Medium


def edge_response(medium: Medium, x_m: Floats, time_s: Floats) -> Floats:
    """The traction in Pa at x, of slip at 1 m/s on all of x < 0 since time 0, less the radiation.

    It is the time integral of (μ/2πx)·√(1 − (x/Vs·t)²), a sudden screw dislocation's.
    """
    arrival_s = np.abs(x_m) / medium.vs_ms
    time_s = np.maximum(time_s, arrival_s)
    integral_s = np.sqrt(time_s**2 - arrival_s**2) - arrival_s * np.arccos(arrival_s / time_s)
    return medium.rigidity_pa / (2 * np.pi * x_m) * integral_s


def cell_kernel(medium: Medium, cell_m: float, dt_s: float, cells: int, count: int) -> Floats:
    """As a `DirectSum` takes it, for cells in a row. No wave may leave a cell in half a step."""
    edges_m, times_s = cell_m * (np.arange(cells + 1) - 0.5), dt_s * np.arange(0.5, count + 1)
    by_offset = -np.diff(np.diff(edge_response(medium, edges_m[:, None], times_s), axis=0)) / dt_s
    offsets = np.abs(np.arange(cells)[:, None] - np.arange(cells))
    return by_offset.astype(np.float32)[offsets].transpose(0, 2, 1).copy()
