"""Filters from acceleration to displacement and to velocity."""

import math

from yure_edge import filters

_PERIOD_S = 6.0
_DAMPING = 0.55
_BAND_HZ = (0.05, 10.0)
_RIPPLE_DB = 0.1
_UM_PER_CM = 1e4
_VELOCITY_CORNER_HZ = 0.05


def displacement_filter(rate_hz: float) -> tuple:
    """JMA's 1-times strong-motion meter: gal in, µm out.

    A Chebyshev band-pass over periods of 0.1 to 20 s, and a pendulum 1 / (s² + 2hωs + ω²) of
    period 6 s and damping 0.55 (Noda, on a strong-motion monitoring system).
    """
    stretch, damping = _chebyshev_poles()
    w = 2 * math.pi / _PERIOD_S
    pendulum = filters.bilinear((0, 0, _UM_PER_CM), (1, 2 * _DAMPING * w, w * w), rate_hz)
    # The pendulum goes first, or in 32-bit floats it would magnify the band-pass's rounding.
    return (pendulum,) + filters.band_pass(
        _BAND_HZ[0] / stretch, _BAND_HZ[1] * stretch, rate_hz, damping
    )


def velocity_filter(rate_hz: float) -> tuple:
    """Gal in, cm/s out, without periods longer than 20 s.

    The integrator is Al-Alaoui's blend of the rectangle and trapezoid rules, whose gain holds
    up to Nyquist. The trapezoid alone would lose 9% at 5 Hz on a 31 Hz sensor.
    """
    b0, _, _, a1, a2 = filters.high_pass(_VELOCITY_CORNER_HZ, rate_hz)
    scale = b0 / rate_hz
    return ((scale * 7 / 8, -scale * 6 / 8, -scale / 8, a1, a2),)


def _chebyshev_poles() -> tuple[float, float]:
    """Natural frequency, relative to the band's edge, and damping of a two-pole type I filter."""
    inverse = 1 / math.sqrt(10 ** (_RIPPLE_DB / 10) - 1)
    growth = math.sqrt(inverse + math.sqrt(inverse * inverse + 1))
    real, imaginary = (growth - 1 / growth) / math.sqrt(8), (growth + 1 / growth) / math.sqrt(8)
    radius = math.sqrt(real * real + imaginary * imaginary)
    return radius, real / radius
