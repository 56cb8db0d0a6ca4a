"""A three-component accelerogram, whatever file it came from."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats, Station
from yure_sim.records import spool

COMPONENTS = ("ns", "ew", "ud")
MAX_SAMPLES = 50_000_000
# The anti-alias filter reaches this many samples each way, at the lower of two rates.
_FILTER_REACH = 10


@dataclass(frozen=True)
class HeaderHypocentre:
    """The agency's solution from a file's header. It is only ever printed beside ours."""

    lat: float
    lon: float
    depth_km: float
    magnitude: float


@dataclass(frozen=True)
class WrongClock:
    """`offset_s` is how far ahead it was. With an `error_ms`, the record's times are corrected."""

    offset_s: float
    evidence: str
    error_ms: int | None = None

    @property
    def corrected(self) -> bool:
        return self.error_ms is not None


@dataclass(frozen=True)
class Provenance:
    """How a record was read: its file's format, its units and why, and which channels it uses."""

    format: str = ""
    units: str = "gal"
    channels: tuple[str, ...] = COMPONENTS
    #: The station's other sensors, each with why it was not used.
    passed_over: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Record:
    """Acceleration in gal, shaped (3, n): north, east, up. NaN marks a missing sample.

    A node needs no north, so an agency's horizontals are left as they were recorded: the first at
    `azimuth_deg`, if that is known, and the second 90° clockwise. `notes` say what was assumed.
    """

    code: str
    start_us: int
    rate_hz: float
    gal: Floats
    station: Station | None = None
    source: str = ""
    header: HeaderHypocentre | None = None
    synthetic: bool = False
    azimuth_deg: float | None = 0.0
    #: If not, its file gave no time, and it starts in 1970.
    is_timed: bool = True
    clock: WrongClock | None = None
    notes: tuple[str, ...] = ()
    #: When it first clipped, if it did, in seconds from its start.
    clipped_at_s: float | None = None
    provenance: Provenance = Provenance()

    @property
    def end_us(self) -> int:
        """The time just after the last sample."""
        return self.time_us(self.gal.shape[1])

    def time_us(self, index: int) -> int:
        """The time of a sample, in microseconds since 1970."""
        return self.start_us + round(index * 1e6 / self.rate_hz)

    @property
    def is_long(self) -> bool:
        """Whether the record is so long that its samples are kept on disk."""
        return self.gal.shape[1] > spool.SPAN

    def resting_gal(self) -> Floats:
        """Each component's steady offset, as a column: its median, or that of its spans'."""
        spans = spool.spans(self.gal.shape[1])
        medians = np.array([[_median(row) for row in self.gal[:, span]] for span in spans])
        return np.nan_to_num([[_median(row)] for row in medians.T])

    def at_rest(self) -> "Record":
        """The record without gravity or any other steady offset."""
        return replace(self, gal=self.gal - self.resting_gal())

    def turned_north(self) -> "Record":
        """The record with its horizontals rotated to north and east."""
        if self.azimuth_deg is None:
            raise InputError(self.source, f"station {self.code}: its azimuth is unknown")
        if not self.azimuth_deg:
            return self
        level = (self.gal[0] + 1j * self.gal[1]) * np.exp(1j * np.radians(self.azimuth_deg))
        return replace(self, gal=np.array([level.real, level.imag, self.gal[2]]), azimuth_deg=0.0)

    def differentiated(self) -> "Record":
        """The acceleration, of a record that so far holds velocity in cm/s."""
        note = "its velocity is differentiated; periods past its own read low"
        gal, start_us = (
            differentiate(self.gal, self.rate_hz),
            self.time_us(0) - round(0.5e6 / self.rate_hz),
        )
        return replace(self, gal=gal, start_us=start_us, notes=(*self.notes, note))

    def resampled(self, rate_hz: float) -> "Record":
        """The record as a sensor at another rate would have taken it, anti-alias filter and all."""
        ratio = Fraction(rate_hz / self.rate_hz).limit_denominator(2000)
        if ratio == 1:
            return self
        up, down, count = ratio.numerator, ratio.denominator, self.gal.shape[1]
        offset, gal = self.resting_gal(), spool.blank(3, -(-count * up // down))
        margin = down * (_FILTER_REACH // min(up, down) + 1)
        for span in spool.spans(count, down):
            first = max(span.start - margin, 0)
            centred = self.gal[:, first : span.stop + margin] - offset
            missing = np.isnan(centred)
            part = resample_poly(np.where(missing, 0.0, centred), up, down, axis=1) + offset
            part[missing[:, np.arange(part.shape[1]) * down // up]] = np.nan
            start, stop = span.start * up // down, -(-span.stop * up // down)
            gal[:, start:stop] = part[:, start - first * up // down :][:, : stop - start]
        return replace(self, gal=gal, rate_hz=self.rate_hz * up / down)


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def placed_at(code: str, lat: float, lon: float, elevation_m: float = 0.0) -> Station | None:
    """A station from a header's coordinates; None for the blanks and (0, 0) that mean unknown."""
    if not (abs(lat) <= 90 and abs(lon) <= 180) or (lat == 0 and lon == 0):
        return None
    return Station(code, lat, lon, elevation_m if -12e3 <= elevation_m <= 9e3 else 0.0)


def differentiate(velocity: Floats, rate_hz: float) -> Floats:
    """Along the last axis, by a staggered difference of fourth order, within 1% up to a fifth of
    the rate. Each result is for half a sample before its input.
    """
    rows, count = np.atleast_2d(velocity), velocity.shape[-1]
    result = spool.blank(*rows.shape)
    for span in spool.spans(count):
        v = rows[:, np.clip(np.arange(span.start - 2, span.stop + 1), 0, count - 1)]
        result[:, span] = 9 / 8 * (v[:, 2:-1] - v[:, 1:-2]) - (v[:, 3:] - v[:, :-3]) / 24
        result[:, span] *= rate_hz
    return result.reshape(velocity.shape)
