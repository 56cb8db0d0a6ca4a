"""Any source as moment tensors at points, each with its own history."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal, special
from scipy.interpolate import make_interp_spline

from yure_aggregator.geography import Floats
from yure_aggregator.offline.greens.frequencies import POLES
from yure_aggregator.offline.rupture.history import SlipHistory

_MOST_POINTS = 6000
# The low-pass has rung down after so many periods.
_RINGING = 4


@dataclass(frozen=True, eq=False)
class Source:
    """`places_m` are rows of north, east and depth. `moments_nm` is by time and point, and
    multiplies that point's tensor.
    """

    places_m: Floats
    tensors: Floats
    time_s: Floats
    moments_nm: Floats

    @classmethod
    def point(
        cls, place_m: Sequence[float], tensor_nm: Floats, sigma_s: float, delay_s: float = 0
    ) -> "Source":
        """Its moment rate is a Gaussian, centred six sigmas after `delay_s`."""
        sigmas = np.linspace(-6, 6, 601)
        time_s, moments = delay_s + sigma_s * (sigmas + 6), special.ndtr(sigmas)[:, None]
        return cls(np.array([place_m], float), tensor_nm[None], time_s, moments)

    @classmethod
    def of(
        cls, history: SlipHistory, north_m: float, east_m: float, delay_s: float = 0
    ) -> "Source":
        """A 3-D rupture, with its hypocentre under that place."""
        start_m = history.places_m(*np.array(history.hypocentre_m())[:, None]).ravel() * [1, 1, 0]
        if (side := math.ceil(math.sqrt(history.rigidity_pa.size / _MOST_POINTS))) > 1:
            history = history.coarser(side)
        moments_nm = history.slip_m * history.rigidity_pa * history.cell_size
        moments_nm = moments_nm.reshape(len(history.time_s), -1)
        sizes = np.abs(moments_nm).max(axis=0)
        kept = np.flatnonzero(sizes > 1e-3 * sizes.max())
        component, cell = np.divmod(kept, history.rigidity_pa.size)
        places_m = history.places_m().reshape(3, -1).T[cell] - start_m + [north_m, east_m, 0]
        tensors = history.unit_tensors()[component]
        # An inversion's slip may begin before its origin time, but the grid's clock starts at 0.
        time_s = history.time_s - min(history.time_s[0], 0) + delay_s
        return cls(places_m, tensors, time_s, moments_nm[:, kept])

    def steps_nm(self, dt_s: float, count: int, corner_hz: float) -> np.ndarray:
        """By step and point, for as long as it lasts, through a causal Butterworth low-pass."""
        count = min(count, math.ceil((self.time_s[-1] + _RINGING / corner_hz) / dt_s))
        ends_s = np.clip(dt_s * np.arange(count + 1), *self.time_s[[0, -1]])
        steps = np.diff(make_interp_spline(self.time_s, self.moments_nm, 1)(ends_s), axis=0)
        sos = signal.butter(POLES, corner_hz, fs=1 / dt_s, output="sos")
        return signal.sosfilt(sos, steps, axis=0).astype(np.float32)
