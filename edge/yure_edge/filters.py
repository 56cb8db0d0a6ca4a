"""Design of recursive filters, in plain arithmetic: MicroPython has no design routines.

A section is (b0, b1, b2, a1, a2): (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²).
An analogue polynomial is (c2, c1, c0): c2·s² + c1·s + c0.
"""

import math

Section = tuple


def bilinear(numerator: tuple, denominator: tuple, rate_hz: float) -> Section:
    """The section for an analogue filter of the first or second order."""
    k = 2 * rate_hz
    if denominator[0] == 0:
        b, a = [(c1 * k + c0, c0 - c1 * k, 0.0) for _, c1, c0 in (numerator, denominator)]
    else:
        b, a = [
            (c2 * k * k + c1 * k + c0, 2 * (c0 - c2 * k * k), c2 * k * k - c1 * k + c0)
            for c2, c1, c0 in (numerator, denominator)
        ]
    return normalised(b, a)


def normalised(b: tuple, a: tuple) -> Section:
    """The section with these three numerator and three denominator coefficients."""
    return (b[0] / a[0], b[1] / a[0], b[2] / a[0], a[1] / a[0], a[2] / a[0])


def warped(frequency_hz: float, rate_hz: float) -> float:
    """The analogue frequency, in rad/s, that the bilinear transform carries to this one."""
    return 2 * rate_hz * math.tan(math.pi * frequency_hz / rate_hz)


def high_pass(corner_hz: float, rate_hz: float, damping: float = 0.7071) -> Section:
    """Two poles; Butterworth by default."""
    w = warped(corner_hz, rate_hz)
    return bilinear((1, 0, 0), (1, 2 * damping * w, w * w), rate_hz)


def low_pass(corner_hz: float, rate_hz: float, damping: float = 0.7071) -> Section:
    """Two poles; Butterworth by default. The corner is held below Nyquist."""
    w = warped(min(corner_hz, 0.42 * rate_hz), rate_hz)
    return bilinear((0, 0, w * w), (1, 2 * damping * w, w * w), rate_hz)


def band_pass(low_hz: float, high_hz: float, rate_hz: float, damping: float = 0.7071) -> tuple:
    """`high_pass` and then `low_pass`, with their zeros dealt out again, one of each to each.

    The response is the same, and numerators of 1 − 1/z² need no multiplication.
    """
    high, low = high_pass(low_hz, rate_hz, damping), low_pass(high_hz, rate_hz, damping)
    gain = high[0] * low[0]
    return (gain, 0.0, -gain) + high[3:], (1.0, 0.0, -1.0) + low[3:]


def scaled(section: Section, factor: float) -> Section:
    b0, b1, b2, a1, a2 = section
    return (b0 * factor, b1 * factor, b2 * factor, a1, a2)


def gain(sections: tuple, frequency_hz: float, rate_hz: float) -> float:
    """The amplitude response of sections in series."""
    angle = 2 * math.pi * frequency_hz / rate_hz
    cosine, sine = math.cos(angle), math.sin(angle)
    power = 1.0
    for b0, b1, b2, a1, a2 in sections:
        power *= ((b0 + b2) * cosine + b1) ** 2 + ((b0 - b2) * sine) ** 2
        power /= ((1 + a2) * cosine + a1) ** 2 + ((1 - a2) * sine) ** 2
    return math.sqrt(power)
