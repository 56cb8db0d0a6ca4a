"""The antiplane Green's function of a uniform half space."""

import math

import numpy as np
from scipy import special

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.plane import Medium


def antiplane(
    medium: Medium, omega: np.ndarray, sources_m: Floats, dip_deg: float, stations_m: Floats
) -> np.ndarray:
    """Northward displacement by frequency, station and source, per N·m in each metre of strike.

    The fault strikes north, and its eastern side moves north. Places are as for `layered`. It is
    twice the full space's (iω/2πμVs)·K₁(iωr/Vs)·cos γ, with γ from the fault's normal.
    """
    east_m, depth_m = stations_m[:, 1, None] - sources_m[:, 1], sources_m[:, 2]
    r_m, dip = np.hypot(east_m, depth_m), math.radians(dip_deg)
    cosine = (east_m * math.sin(dip) + depth_m * math.cos(dip)) / r_m
    ik = 1j * omega[:, None, None] / medium.vs_ms
    return ik * special.kv(1, ik * r_m) * cosine / (np.pi * medium.rigidity_pa)
