"""The levels of a component's samples: at rest, in quiet and at their peak. NaN is passed over."""

from dataclasses import dataclass

import numpy as np

from yure_aggregator.geography import Floats
from yure_sim.records import spool


@dataclass(frozen=True)
class Levels:
    """All are in the samples' own unit, and are 0 if there are none.

    `quiet` is the swing within a quiet second. `step` is the least change between samples.
    """

    rest: float
    low: float
    high: float
    quiet: float
    step: float
    is_whole: bool

    @property
    def peak(self) -> float:
        return max(self.high - self.rest, self.rest - self.low)

    @property
    def has_signal(self) -> bool:
        """Noise alone swings about as far in its quietest second as it ever peaks."""
        return self.peak > 2.5 * max(self.quiet, 2 * self.step)

    @classmethod
    def of(cls, samples: Floats, rate_hz: float) -> "Levels":
        """`is_whole` says that the samples differ by whole numbers, as a digitiser's counts do."""
        second = int(np.clip(rate_hz, 2, 1000))
        parts = []
        for span in spool.spans(len(samples), second):
            if len(known := samples[span][np.isfinite(samples[span])]):
                size = min(second, len(known))
                swings = np.ptp(known[: len(known) // size * size].reshape(-1, size), axis=1)
                steps = np.abs(np.diff(known))
                parts.append(
                    (
                        np.median(known),
                        known.min(),
                        known.max(),
                        np.quantile(swings, 0.1),
                        steps.min(initial=np.inf, where=steps > 0),
                        np.abs(steps - steps.round()).max(initial=0),
                    )
                )
        if not parts:
            return NO_SAMPLES
        rests, lows, highs, quiets, steps, fractions = np.array(parts).T
        step = np.nan_to_num(steps.min(), posinf=0)
        found = (np.median(rests), lows.min(), highs.max(), np.median(quiets), step)
        rest, low, high, quiet, step = map(float, found)
        return cls(rest, low, high, quiet, step, bool(step > 0.5 and fractions.max() < 0.01))


NO_SAMPLES = Levels(0.0, 0.0, 0.0, 0.0, 0.0, False)
