"""A computed or inverted rupture as a source of synthetic records."""

import math
from dataclasses import dataclass, field

import numpy as np

from yure_aggregator.offline.rupture.history import SlipHistory
from yure_sim.scenario.sources import FiniteSource, Subfaults

_SUBFAULTS = 300


@dataclass(frozen=True)
class SolvedSource(FiniteSource):
    """It has the rupture's moment, extent, slip and timing. Its spectrum is still Brune's."""

    history: SlipHistory = field(kw_only=True, repr=False, compare=False)

    @classmethod
    def of(cls, history: SlipHistory, lat: float, lon: float, origin_s: float) -> "SolvedSource":
        """With its hypocentre under that place. Raises `ValueError`."""
        if not history.magnitude:
            raise ValueError("only a 3-D rupture that has slipped can be a source")
        (x_m, y_m), (length_m, width_m) = history.hypocentre_m(), history.size_m
        depth_m = history.top_m + (y_m + width_m / 2) * math.sin(math.radians(history.dip_deg))
        plane = (history.strike_deg, history.dip_deg, length_m / 1000, width_m / 1000)
        point = (lat, lon, depth_m / 1000, history.magnitude, origin_s)
        return cls(*point, *plane, 0.5 + x_m / length_m, history=history)

    def extents_km(self) -> tuple[float, float, float, float]:
        up_km = self.width_km / 2 + self.history.hypocentre_m()[1] / 1000
        return (*super().extents_km()[:2], up_km, self.width_km - up_km)

    def subfaults(self) -> Subfaults:
        side = math.ceil(math.sqrt(self.history.rigidity_pa.size / _SUBFAULTS))
        history, (x_m, y_m) = self.history.coarser(side), self.history.hypocentre_m()
        slip_m = np.linalg.norm(history.slip_m, axis=1)
        i, j = np.nonzero(
            (slip_m[-1] > 0.01 * slip_m[-1].max()) & np.isfinite(history.rupture_time_s)
        )
        energy = (history.rigidity_pa * slip_m[-1])[i, j] ** 2
        return Subfaults(
            *self._place((history.x_m[i] - x_m) / 1000, (history.y_m[j] - y_m) / 1000),
            history.rupture_time_s[i, j],
            energy / energy.sum(),
            history.cell_m / 1000,
            max(float(np.median(history.rise_times_s()[i, j])) / 2, 0.01),
        )
