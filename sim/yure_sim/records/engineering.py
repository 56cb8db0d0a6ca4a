"""What engineers take from a record: response spectra, Arias intensity, duration, CAV and SI."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import signal

from yure_aggregator.geography import Floats
from yure_aggregator.tables.units import GAL_PER_G
from yure_sim.records import spool
from yure_sim.records.record import Record

#: Those of the NGA-West2 ground-motion models.
PERIODS_S = (
    0.01,
    0.02,
    0.03,
    0.05,
    0.075,
    0.1,
    0.15,
    0.2,
    0.25,
    0.3,
    0.4,
    0.5,
    0.75,
    1.0,
    1.5,
    2.0,
    3.0,
    4.0,
    5.0,
    7.5,
    10.0,
)
DAMPING = 0.05
#: Of a longer record, this much is measured, about its peak.
LONGEST_S = 1800.0
_SI_PERIODS_S, _SI_DAMPING = np.linspace(0.1, 2.5, 25), 0.2
_ANGLES = np.radians(np.arange(180))
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)]).T
# An oscillator is stepped this often in its period, or at this many times the record's rate.
_STEPS_A_PERIOD, _MOST_UPSAMPLING = 25, 8


@dataclass(frozen=True)
class EngineeringMeasures:
    """Each tuple of three is the two horizontals and the vertical. NaN is not measurable.

    `spectra_gal` is pseudo-spectral acceleration by `PERIODS_S`. Its keys are rotd50 and rotd100,
    the median and the greatest over all horizontal directions (Boore 2010), and h1, h2 and ud.
    """

    pga_gal: tuple[float, ...]
    pga_rotd50_gal: float
    #: π/2g times the integral of acceleration squared (Arias 1970).
    arias_ms: tuple[float, ...]
    #: From 5% to 95% of that integral (Trifunac and Brady 1975).
    duration_s: tuple[float, ...]
    #: Cumulative absolute velocity: the integral of acceleration's size (EPRI 1988).
    cav_cms: tuple[float, ...]
    #: Japan's SI: the mean of the velocity spectrum from 0.1 to 2.5 s at 20% damping (after
    #: Housner 1952), in the horizontal direction where it is greatest.
    si_cms: float
    spectra_gal: dict[str, Floats]


def engineering_measures(record: Record) -> EngineeringMeasures:
    """Only each component's steady offset is removed. A gap counts as no motion."""
    gal, step_s = np.nan_to_num(_strongest_part(record).at_rest().gal), 1 / record.rate_hz
    live = np.where(gal.any(axis=1), 1.0, math.nan)
    both = live[0] * live[1]
    energy = np.cumsum(gal**2, axis=1) * step_s
    bounds = [np.searchsorted(row, row[-1] * np.array([0.05, 0.95])) for row in energy]
    ground = _Ground(gal, record.rate_hz)
    responses = (ground.response(period_s, DAMPING) for period_s in PERIODS_S)
    peaks = [(abs(rows).max(axis=1), _by_direction(rows[:2])) for rows in responses]
    along, around = (np.array(each) for each in zip(*peaks, strict=True))
    spectra = {"rotd50": both * np.median(around, axis=1), "rotd100": both * around.max(axis=1)}
    spectra |= dict(zip(("h1", "h2", "ud"), (live * along).T, strict=True))
    velocities = [_by_direction(ground.response(s, _SI_DAMPING, True)[:2]) for s in _SI_PERIODS_S]
    si_cms = np.trapezoid(velocities, _SI_PERIODS_S, axis=0).max() / np.ptp(_SI_PERIODS_S)
    return EngineeringMeasures(
        pga_gal=tuple(live * abs(gal).max(axis=1)),
        pga_rotd50_gal=both * np.median(_by_direction(gal[:2])),
        arias_ms=tuple(live * math.pi / (2 * GAL_PER_G) * energy[:, -1] / 100),
        duration_s=tuple(live * np.diff(bounds)[:, 0] * step_s),
        cav_cms=tuple(live * abs(gal).sum(axis=1) * step_s),
        si_cms=both * si_cms,
        spectra_gal=spectra,
    )


class _Ground:
    """Acceleration, followed by enough stillness for the slowest oscillator to reach its peak."""

    def __init__(self, gal: Floats, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._upsampled = {1: np.pad(gal, ((0, 0), (0, round(PERIODS_S[-1] / 2 * rate_hz))))}

    def response(self, period_s: float, damping: float, is_velocity: bool = False) -> Floats:
        """An oscillator's pseudo-acceleration in gal, or its relative velocity in cm/s."""
        wanted = _STEPS_A_PERIOD / (period_s * self._rate_hz)
        factor = min(2 ** max(math.ceil(math.log2(wanted)), 0), _MOST_UPSAMPLING)
        if factor not in self._upsampled:
            self._upsampled[factor] = signal.resample_poly(self._upsampled[1], factor, 1, axis=1)
        oscillator = _oscillator(period_s, damping, is_velocity, factor * self._rate_hz)
        return signal.lfilter(*oscillator, self._upsampled[factor])


@lru_cache(maxsize=512)
def _oscillator(
    period_s: float, damping: float, is_velocity: bool, rate_hz: float
) -> tuple[Floats, Floats]:
    """The exact filter for motion that is linear between samples (Nigam and Jennings 1969)."""
    omega = 2 * math.pi / period_s
    system = ([1.0, 0.0] if is_velocity else [omega**2], [1.0, 2 * damping * omega, omega**2])
    numerator, denominator, _ = signal.cont2discrete(system, 1 / rate_hz, "foh")
    return numerator.ravel(), denominator


def _by_direction(level: Floats) -> Floats:
    """The peak of two horizontals along each whole degree.

    No direction's peak is less than its peak over a few extreme samples, so samples that are
    nearer to rest than the least of those are passed over.
    """
    extremes = abs(_DIRECTIONS[::45] @ level).argmax(axis=1)
    peaks = abs(_DIRECTIONS @ level[:, extremes]).max(axis=1)
    far = level[:, level[0] ** 2 + level[1] ** 2 > peaks.min() ** 2]
    for at in range(0, far.shape[1], 5000):
        peaks = np.maximum(peaks, abs(_DIRECTIONS @ far[:, at : at + 5000]).max(axis=1))
    return peaks


def _strongest_part(record: Record) -> Record:
    count, wanted = record.gal.shape[1], round(LONGEST_S * record.rate_hz)
    if count <= wanted:
        return record
    rest, best = record.resting_gal(), (0.0, 0)
    for span in spool.spans(count):
        sizes = np.nan_to_num(abs(record.gal[:, span] - rest)).max(axis=0)
        best = max(best, (sizes.max(), span.start + int(sizes.argmax())))
    first = min(max(best[1] - wanted // 3, 0), count - wanted)
    return replace(record, gal=record.gal[:, first : first + wanted])
