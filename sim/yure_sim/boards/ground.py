"""What a chip feels: a record at any instant, with gravity, in the chip's own axes."""

import numpy as np
from scipy.signal import resample_poly

from yure_aggregator.geography import Floats
from yure_edge.sensors.chip import GAL_PER_G
from yure_sim.records.record import Record

_FINER = 8
_LOOP_S = 2.0
#: A chip that lies flat with x to the north has y to the west.
FLAT = np.diag([1.0, -1.0, 1.0])


class Ground:
    """Before and after the record, its first or last two seconds are played back and forth.

    The rows of `mounting` are the chip's x, y and z as (north, east, up). With no record the ground
    is at rest. With `period_s`, the record comes round again and again.
    """

    def __init__(
        self, record: Record | None = None, mounting: Floats = FLAT, period_s: float | None = None
    ) -> None:
        self.mounting = mounting
        self._record, self._period_s = record, period_s
        if record:
            lead = record.gal[:, : round(_LOOP_S * record.rate_hz)].mean(axis=1, keepdims=True)
            self._gal = resample_poly(record.gal - lead, _FINER, 1, axis=1)

    def gal(self, times_us: Floats) -> Floats:
        """Shaped (3, n)."""
        felt = np.zeros((3, len(times_us)))
        if record := self._record:
            per_s, last = _FINER * record.rate_hz, self._gal.shape[1] - 2 * _FINER
            at, loop = (times_us - record.start_us) / 1e6 * per_s, _LOOP_S * per_s
            if self._period_s:
                at = np.where(at > 0, at % (self._period_s * per_s), at)
            inside = np.clip(at, 0, last)
            bounce = loop - np.abs(np.abs(at - inside) % (2 * loop) - loop)
            at = inside - np.sign(at - inside) * bounce
            below = at.astype(int)
            felt = self._gal[:, below] + (at - below) * (
                self._gal[:, below + 1] - self._gal[:, below]
            )
        felt[2] += GAL_PER_G
        return self.mounting @ felt
