"""Put the pieces of a sensor's components on one time axis, and part those far apart in time."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import map_coordinates

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_sim.records import spool
from yure_sim.records.levels import Levels
from yure_sim.records.record import MAX_SAMPLES

#: A longer silence ends a record.
APART_S = 300.0
# Where only some components run, this much is dropped unseen; and this much if nothing happens.
_RAGGED_S, _QUIET_SHARE, _LOUD_SHARE = 1.0, 0.1, 0.9
# A cubic spline feels samples this far away.
_SPLINE_REACH = 12
_T = TypeVar("_T")


class Piece(NamedTuple):
    start_us: int
    rate_hz: float
    samples: Floats

    @property
    def end_us(self) -> int:
        return self.start_us + round(1e6 * len(self.samples) / self.rate_hz)


@dataclass(frozen=True)
class LaidOut:
    """`rows` are the components, with NaN in their gaps."""

    start_us: int
    rate_hz: float
    rows: Floats
    notes: list[str]


def split_apart(
    things: Iterable[_T], span_s: Callable[[_T], tuple[float, float]]
) -> list[list[_T]]:
    """In order of time, the groups of things that no long silence parts."""
    groups: list[list[_T]] = []
    latest_s = -math.inf
    for thing in sorted(things, key=span_s):
        start_s, end_s = span_s(thing)
        if start_s > latest_s + APART_S:
            groups.append([])
        groups[-1].append(thing)
        latest_s = max(latest_s, end_s)
    return groups


def lay_out(components: Sequence[Sequence[Piece]], names: Sequence[str], source: str) -> LaidOut:
    """Pieces at other rates are resampled. Ends that only some components cover stay if they
    matter.
    """
    rates_hz = sorted(piece.rate_hz for pieces in components for piece in pieces)
    fastest = [rate_hz for rate_hz in rates_hz if rate_hz > 0.95 * rates_hz[-1]]
    rate_hz, notes = fastest[(len(fastest) - 1) // 2], []
    if rates_hz[-1] / rates_hz[0] - 1 > 1e-4:
        notes.append(
            f"its rates run from {rates_hz[0]:g} to {rates_hz[-1]:g} Hz, "
            f"and are resampled to {rate_hz:g} Hz"
        )
    zero_us = max(min(piece.start_us for piece in pieces) for pieces in components)
    placed = [[_Placed(piece, zero_us, rate_hz) for piece in pieces] for pieces in components]
    firsts = [min(each.first for each in pieces) for pieces in placed]
    stops = [max(each.stop for each in pieces) for pieces in placed]
    if min(stops) <= 0:
        raise InputError(source, "the components do not overlap in time")
    if max(stops) - (first := min(firsts)) > MAX_SAMPLES:
        raise InputError(source, f"spans more than the limit of {MAX_SAMPLES:,} samples")
    rows = spool.blank(len(placed), max(stops) - first)
    for row, pieces in zip(rows, placed, strict=True):
        for each in pieces:
            each.copy_to(row[each.first - first : each.stop - first])
            if len(row) > spool.SPAN:
                spool.release()
    start, stop = -first, min(stops) - first
    if _matters(rows, slice(0, start), rate_hz):
        start = 0
        notes.append(f"its {names[firsts.index(0)]} starts late, so its peaks may read low")
    if _matters(rows, slice(stop, rows.shape[1]), rate_hz):
        stop = rows.shape[1]
        notes.append(f"its {names[stops.index(min(stops))]} ends early, so its peaks may read low")
    start_us = zero_us + round(1e6 * (first + start) / rate_hz)
    return LaidOut(start_us, rate_hz, rows[:, start:stop], notes)


def interpolate(samples: Floats, positions: Floats) -> Floats:
    """By a cubic spline, at increasing fractional sample numbers. A gap stays a gap."""
    first = max(int(positions[0]) - _SPLINE_REACH, 0)
    part, at = samples[first : int(positions[-1]) + _SPLINE_REACH].astype(float), positions - first
    known = np.isfinite(part)
    if not known.any():
        return np.full(len(at), np.nan)
    numbers = np.arange(len(part))
    values = map_coordinates(np.interp(numbers, numbers[known], part[known]), [at], mode="nearest")
    return np.where(np.interp(at, numbers, known) > 0.99, values, np.nan)


class _Placed:
    """A piece, and the sample numbers that it covers on the common axis."""

    def __init__(self, piece: Piece, zero_us: int, rate_hz: float) -> None:
        self._samples, self._stretch = piece.samples, rate_hz / piece.rate_hz
        count = len(piece.samples)
        if abs(self._stretch - 1) * count < 0.5:
            self._stretch = 1
        self.first = round((piece.start_us - zero_us) * rate_hz / 1e6)
        self.stop = self.first + int((count - 1) * self._stretch) + 1

    def copy_to(self, room: Floats) -> None:
        for span in spool.spans(len(room)):
            if self._stretch == 1:
                room[span] = self._samples[span]
            else:
                positions = np.arange(span.start, span.stop) / self._stretch
                room[span] = interpolate(self._samples, positions)


def _matters(rows: Floats, end: slice, rate_hz: float) -> bool:
    """Whether an end of the record is long, or holds a component's peak."""
    length = end.stop - end.start
    if length <= _RAGGED_S * rate_hz:
        return False
    if length > max(_QUIET_SHARE * rows.shape[1], 10 * rate_hz):
        return True
    pairs = ((Levels.of(row[end], rate_hz), Levels.of(row, rate_hz)) for row in rows)
    return any(whole.has_signal and part.peak > _LOUD_SHARE * whole.peak for part, whole in pairs)
