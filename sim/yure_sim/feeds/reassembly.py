"""Put a station's records back in order, whether they come late, twice or out of turn."""

import numpy as np

from yure_aggregator.geography import Floats

# After a longer gap, the samples start afresh.
_LONGEST_GAP_S = 120.0
# A channel that is this far behind the others is not waited for.
_DEAD_S = 60.0


class Reassembler:
    """Lays records on one grid of samples, and gives out each span that all channels have filled.

    A hole is given up, as NaN, once the samples run `patience_s` and one record's length past it.
    The very first samples wait as long, since earlier ones may yet come.
    """

    def __init__(self, channels: int, rate_hz: float, patience_s: float) -> None:
        self.rate_hz, self._channels, self._patience_s = rate_hz, channels, patience_s
        #: The most samples that a record has had.
        self.longest = 0
        self._start_afresh(None)

    def _start_afresh(self, anchor_us: int | None) -> None:
        self._anchor_us, self._has_begun = anchor_us, False
        # Samples are numbered from the anchor. `_held` starts at sample `_next`.
        self._next, self._held = 0, np.empty((self._channels, 0))
        self._ends = [0] * self._channels

    def add(self, channel: int, start_us: int, samples: Floats) -> list[tuple[int, Floats]]:
        """Take a record. Returns the spans that are now ready, as (start in µs, rows)."""
        ready, rate_hz = [], self.rate_hz
        place = 0.0 if self._anchor_us is None else (start_us - self._anchor_us) * rate_hz / 1e6
        gap = place - max(self._ends) if self._has_begun or place > 0 else self._next - place
        if self._anchor_us is None or gap > _LONGEST_GAP_S * rate_hz:
            if place < 0:
                return []
            ready = self._take(self._held.shape[1])
            self._start_afresh(start_us)
            place = 0.0
        # A digitiser's clock drifts against its samples, so records may miss the grid slightly.
        end = self._ends[channel]
        at = end if -1 < place - end < 2.5 else round(place)
        if at == end and place - end >= 1:
            samples = np.concatenate([np.full(round(place - end), samples[0]), samples])
        self._write(channel, at, samples)
        return ready + self._take(self._ready())

    def _write(self, channel: int, at: int, samples: Floats) -> None:
        self.longest = max(self.longest, len(samples))
        self._ends[channel] = max(self._ends[channel], at + len(samples))
        before = 0 if self._has_begun else max(self._next - at, 0)
        after = max(at + len(samples) - self._next - self._held.shape[1], 0)
        if before or after:
            held = np.full((self._channels, before + self._held.shape[1] + after), np.nan)
            held[:, before : held.shape[1] - after] = self._held
            self._held, self._next = held, self._next - before
        new = samples[max(self._next - at, 0) :]
        first = max(at - self._next, 0)
        self._held[channel, first : first + len(new)] = new

    def _ready(self) -> int:
        """How many of the samples that are held can be given out."""
        count, newest = self._held.shape[1], max(self._ends)
        overdue = count - round(self._patience_s * self.rate_hz) - self.longest
        if overdue <= 0 and not self._has_begun:
            return 0
        alive = [newest - end < _DEAD_S * self.rate_hz for end in self._ends]
        first = max(overdue, 0)
        holes = np.isnan(self._held[alive, first:]).any(axis=0)
        return first + int(holes.argmax()) if holes.any() else count

    def _take(self, count: int) -> list[tuple[int, Floats]]:
        if not count or self._anchor_us is None:
            return []
        start_us = self._anchor_us + round(self._next * 1e6 / self.rate_hz)
        taken, self._held = self._held[:, :count], self._held[:, count:]
        self._next, self._has_begun = self._next + count, True
        return [(start_us, taken)]
