"""Linear slip weakening (Ida 1972), solved for one step's slip rate."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from yure_aggregator.geography import Floats

#: A cell has ruptured once it slips this fast, as SCEC defines it.
RUPTURED_MS = 1e-3


@dataclass(frozen=True, eq=False)
class Fault:
    """Arrays by cell, shaped (x, y). The initial shear traction is along the first component.

    Strength falls from the peak to the residual over a slip of `dc_m`, or at once at `forced_s`.
    """

    shear_pa: Floats
    peak_pa: Floats
    residual_pa: Floats
    dc_m: Floats
    forced_s: Floats

    def work_jm2(self, path_m: Floats) -> Floats:
        """The fracture energy that so much slip has spent, above the residual friction."""
        spent_m = np.minimum(path_m, self.dc_m)
        return (self.peak_pa - self.residual_pa) * spent_m * (1 - spent_m / (2 * self.dc_m))


@njit(cache=True, inline="always")
def slip_speed_ms(
    load_pa: float,
    peak_pa: float,
    residual_pa: float,
    dc_m: float,
    path_m: float,
    impedance: float,
    dt_s: float,
) -> float:
    """Solves load − impedance·V = strength(path + V·dt/2). It is continuous in every argument.

    `load_pa` is the traction that the cell would bear if it stuck.
    """
    slope = (peak_pa - residual_pa) / dc_m
    weakening = (load_pa - peak_pa + slope * path_m) / (impedance - slope * dt_s / 2)
    return max(min(weakening, (load_pa - residual_pa) / impedance), 0.0)


@njit(cache=True)
def slide(
    transfer_pa: np.ndarray,
    properties: Floats,
    time_s: float,
    dt_s: float,
    state: Floats,
    rate_ms: Floats,
    traction_pa: Floats,
) -> None:
    """One step from `time_s`, for every cell. It fills the last two, by component and cell.

    The rows of `properties` are a `Fault`'s and the impedance. Those of `state` are the slip's path
    length, the peak speed, the rupture time, and the last step's load over the strength.
    """
    last = len(transfer_pa) - 1
    for i in range(transfer_pa.shape[1]):
        shear, peak, residual = properties[0, i], properties[1, i], properties[2, i]
        dc, forced, impedance = properties[3, i], properties[4, i], properties[5, i]
        along, across = shear + transfer_pa[0, i], transfer_pa[last, i] if last else 0.0
        load = math.sqrt(along * along + across * across)
        speed = slip_speed_ms(load, peak, residual, dc, state[0, i], impedance, dt_s)
        # A forced cell is weak for part of a step, so that its slip varies smoothly with the time.
        share = min(max((time_s + dt_s - forced) / dt_s, 0.0), 1.0)
        speed += share * (max(load - residual, 0.0) / impedance - speed)
        if math.isnan(state[2, i]):
            excess = load - peak - impedance * RUPTURED_MS
            if speed > RUPTURED_MS and (share or not time_s):
                state[2, i] = forced if share else 0.0
            elif speed > RUPTURED_MS:
                since = excess / (excess - state[3, i]) if excess > 0 > state[3, i] else 0.0
                state[2, i] = time_s + dt_s * (0.5 - since)
            state[3, i] = excess
        state[0, i] += speed * dt_s
        state[1, i] = max(state[1, i], speed)
        per_pa = speed / load if speed else 0.0
        rate_ms[last, i], traction_pa[last, i] = per_pa * across, across * (1 - impedance * per_pa)
        rate_ms[0, i], traction_pa[0, i] = per_pa * along, along * (1 - impedance * per_pa)
