"""Raw samples made fit to filter: offsets removed, gaps filled, dead and clipped channels noted."""

import math

from yure_edge import arrays

_OFFSET_S = 60.0
_LARGEST_SAMPLE = 1e10
_CLIPPED_SAMPLES = 3
# A channel that stands still this far from its offset is stuck, not merely coarse.
_STUCK_GAL = 5.0
_LAST_BITS_GAL = 0.15


class Conditioner:
    """After each `run`, the attributes describe that step.

    The offset (gravity, tilt, bias) is the mean of all samples so far, and after a minute a running
    mean of that length. So it is right from the first step, with no filter to settle.
    """

    def __init__(self, step_s: float) -> None:
        self._memory = round(_OFFSET_S / step_s)
        self._offsets: list = [None, None, None]
        self._counts = [0, 0, 0]
        self._still_gal, self._still_steps = [0.0, 0.0, 0.0], [0, 0, 0]
        self._raw: arrays.Block | None = None
        #: The least raw sample of each component, and the greatest.
        self.extremes: tuple = ([0.0, 0.0, 0.0],) * 2
        #: By component: the greatest absolute acceleration in gal; the signal is missing or stuck;
        #: the samples are present and not all alike.
        self.peak_gal = [0.0, 0.0, 0.0]
        self.missing = [False, False, False]
        self.alive = [False, False, False]
        #: By component, in gal: the mean; and how far that is from the offset, or 0 unless alive.
        self.mean_gal = [0.0, 0.0, 0.0]
        self.shift_gal = [0.0, 0.0, 0.0]

    def run(self, raw: arrays.Block) -> arrays.Block:
        """One step of acceleration in gal, about zero."""
        lows, highs = arrays.extremes(raw)
        missing = [0, 0, 0]
        padded = self._looks_padded(lows, highs)
        sound = not padded and max(highs) < _LARGEST_SAMPLE and min(lows) > -_LARGEST_SAMPLE
        means = arrays.means(raw) if sound else []
        if not sound or math.isnan(sum(means)):  # the extremes may not show a NaN
            raw, missing = arrays.repair(raw, self._offsets, _LARGEST_SAMPLE, padded)
            lows, highs = arrays.extremes(raw)
            means = arrays.means(raw)
        length, self.mean_gal = len(raw[0]), means[:]
        for i in range(3):
            stuck = lows[i] == highs[i] and abs(lows[i] - (self._offsets[i] or 0.0)) > _STUCK_GAL
            self.missing[i] = 3 * missing[i] > length or (stuck and self._counts[i] > 0)
            self.alive[i] = lows[i] < highs[i] and not self.missing[i]
            if not self._counts[i] and not self.missing[i]:
                self._note_stillness(i, lows[i], highs[i])
            if self.alive[i]:
                self._counts[i] = min(self._counts[i] + 1, self._memory)
                offset = self._offsets[i] or 0.0
                means[i] = self._offsets[i] = offset + (means[i] - offset) / self._counts[i]
            # A flat channel keeps its own mean, and so reads 0 whatever it is stuck at.
            self.peak_gal[i] = max(highs[i] - means[i], means[i] - lows[i])
            self.shift_gal[i] = self.mean_gal[i] - means[i]
        self._raw, self.extremes = raw, (lows, highs)
        return arrays.centre(raw, means)

    def offset_gal(self) -> list:
        return [offset or 0.0 for offset in self._offsets]

    def swing_gal(self) -> float:
        """The widest swing on any component. Unlike the peak, a new tilt does not raise it."""
        lows, highs = self.extremes
        return max(highs[0] - lows[0], highs[1] - lows[1], highs[2] - lows[2])

    def is_clipped(self, above_gal: float) -> bool:
        """Whether a channel rests at an extreme, farther than this from its offset."""
        for i in range(3):
            if self._raw is None or not self.alive[i] or self.peak_gal[i] <= above_gal:
                continue
            for extremes in self.extremes:
                far = abs(extremes[i] - self._offsets[i]) > above_gal
                if far and arrays.count_equal(self._raw[i], extremes[i]) >= _CLIPPED_SAMPLES:
                    return True
        return False

    def _note_stillness(self, i: int, low: float, high: float) -> None:
        """A coarse sensor may not stir until an earthquake. Its wait counts towards its offset."""
        if low == high:
            self._still_gal[i] = low
            self._still_steps[i] += 1
        elif low <= self._still_gal[i] <= high and high - low < _LAST_BITS_GAL:
            self._offsets[i], self._counts[i] = self._still_gal[i], self._still_steps[i]

    def _looks_padded(self, lows: list, highs: list) -> bool:
        """Loggers pad gaps with zeros, which on an offset would be a violent step."""
        off_centre = False
        for low, high, offset in zip(lows, highs, self._offsets):
            if not low <= 0 <= high:
                return False
            if offset and (low == 0 or high == 0) and abs(offset) > 0.7 * (high - low):
                off_centre = True
        return off_centre
