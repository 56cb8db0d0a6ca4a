"""The result of a kinematic or a dynamic inversion."""

from dataclasses import dataclass, field

import numpy as np

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.fault_grid import FaultGrid
from yure_aggregator.offline.rupture.history import SlipHistory

# Slip under this share of the greatest is no rupture.
_SLIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Solution:
    """`waveforms` are by trace and time, and the change `traction_pa` by step, x and y.

    `maps` are by x and y, named with their units. `figures` are further numbers for the summary,
    and `doubts` are signs that it did not converge.
    """

    history: SlipHistory
    waveforms: Floats
    traction_pa: Floats
    maps: dict[str, Floats]
    figures: dict[str, float | None] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()


def history_of(
    grid: FaultGrid,
    dt_s: float,
    steps_m: Floats,
    times_s: Floats | None = None,
    start_s: float = 0.0,
) -> SlipHistory:
    """From slip by step and cell, which begins `start_s` after the origin time.

    By default a cell breaks once it has a twentieth of its slip.
    """
    slip_m = np.vstack([np.zeros_like(steps_m[:1]), steps_m.cumsum(axis=0)])
    if times_s is None:
        times_s = dt_s * np.argmax(slip_m > 0.05 * slip_m[-1], axis=0)
    has_slipped = slip_m[-1] > _SLIGHT * slip_m[-1].max()
    return SlipHistory(
        **vars(grid),
        time_s=start_s + dt_s * np.arange(len(slip_m), dtype=float),
        slip_m=slip_m.reshape(-1, 1, *grid.shape).astype(np.float32),
        rupture_time_s=np.where(has_slipped, start_s + times_s, np.nan).reshape(grid.shape),
    )
