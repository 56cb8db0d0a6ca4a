"""Real-time seismic intensity, after Kunugi and others (2008, 2013).

JMA's definition filters a whole record in the frequency domain. Here a recursive filter stands in
for that one, and the level exceeded for 0.3 s is taken over the last 60 s.
"""

import math

from yure_edge import arrays, filters
from yure_shared import intensity

_WINDOW_S = 60.0
# (a, b, f) of the stages (s + aω) / (bs + ω), and (f, h) of the low-passes.
_FIRST_ORDER = ((0, 1, 0.45), (1, 2, 7), (4, 8, 7), (0.25, 0.5, 7))
_LOW_PASSES = ((12, 0.9), (20, 0.6), (30, 0.6))
_GAIN = 1.262
# The published 30 Hz stage is unstable below 77 Hz, and rings at Nyquist some way above that.
_PUBLISHED_FROM_HZ = 95


def intensity_filter(rate_hz: float) -> tuple:
    """The 2013 filter; on slow sensors, its low-passes give way to two sections made to fit."""
    first = []
    for a, b, frequency_hz in _FIRST_ORDER:
        w = 2 * math.pi * frequency_hz
        first.append(filters.bilinear((0, 1, a * w), (0, b, w), rate_hz))
    correction = filters.normalised(_factor(0.5, 1, rate_hz), _factor(0.5, 0.75, rate_hz))
    sections: tuple = (_product(first[0], first[1]), _product(first[2], first[3]), correction)
    if rate_hz < _PUBLISHED_FROM_HZ:
        return sections + _high_cut(sections, rate_hz)
    for frequency_hz, damping in _LOW_PASSES:
        w2 = (2 * math.pi * frequency_hz) ** 2
        sections += (
            filters.normalised((w2, 10 * w2, w2), _factor(frequency_hz, damping, rate_hz)),
        )
    return sections[:-1] + (filters.scaled(sections[-1], _GAIN),)


def _factor(frequency_hz: float, damping: float, rate_hz: float) -> tuple:
    """s² + 2hωs + ω², discretised as published."""
    w = 2 * math.pi * frequency_hz
    inertia, friction = 12 * rate_hz * rate_hz, 12 * damping * w * rate_hz
    return (inertia + friction + w * w, 10 * w * w - 2 * inertia, inertia - friction + w * w)


def _product(x: tuple, y: tuple) -> tuple:
    """Two first-order sections as one section."""
    return (x[0] * y[0], x[0] * y[1] + x[1] * y[0], x[1] * y[1], x[3] + y[3], x[3] * y[3])


def _high_cut(sections: tuple, rate_hz: float) -> tuple:
    """What completes `sections` at any rate.

    The poles are those of the 12 and 20 Hz low-passes mapped by z = exp(s·dt), so always stable.
    The two zeros make the whole filter's gain equal the definition's at three frequencies.
    """
    poles = []
    for frequency_hz, damping in _LOW_PASSES[:2]:
        angle = 2 * math.pi * frequency_hz / rate_hz
        radius = math.exp(-damping * angle)
        turn = min(angle * math.sqrt(1 - damping * damping), math.pi / 2)
        poles.append((1.0, 0.0, 0.0, -2 * radius * math.cos(turn), radius * radius))

    # |b0 + b1/z + b2/z²| is b0 + b1 + b2 at rest, b0 − b1 + b2 at Nyquist, and
    # hypot(b0 − b2, b1) half way. 1 Hz stands in for rest, where the whole gain is 0.
    low, middle, high = [
        intensity.filter_gain(hz) / filters.gain(sections + tuple(poles), hz, rate_hz)
        for hz in (1.0, rate_hz / 4, rate_hz / 2)
    ]
    b1, outer = (low - high) / 2, (low + high) / 2
    difference = math.sqrt(max(0.0, middle * middle - b1 * b1))
    return (poles[0], ((outer + difference) / 2, b1, (outer - difference) / 2) + poles[1][3:])


class SlidingIntensity:
    """The intensity of the last minute, updated once an interval of about a second."""

    def __init__(self, rate_hz: float, interval_s: float) -> None:
        rank = round(intensity.EXCEEDANCE_S * rate_hz)
        self._level = arrays.SlidingRank(rank, round(_WINDOW_S / interval_s))
        self.clear = self._level.clear

    def update(self, squares: arrays.Series) -> float:
        """Take an interval's series of the filtered vector's squared length, in gal²."""
        return intensity.from_level(math.sqrt(self._level.update(squares)))
