"""Find the samples that are not ground motion: gaps that a logger filled, and clipping."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from yure_aggregator.geography import Floats
from yure_sim.records import spool
from yure_sim.records.levels import NO_SAMPLES, Levels

_SHORTEST_FILL, _NEIGHBOURS = 5, 20
_LARGEST_SAMPLE, _LARGEST_INTEGER, _FULL_SCALE_24_BITS = 1e15, 2.0**31, 2.0**23


@dataclass(frozen=True)
class Cleaned:
    """`levels` are by component. `clipped_at_s` is from the first sample to the first clipped."""

    levels: list[Levels]
    clipped_at_s: float | None
    notes: list[str]


def clean(rows: Floats, rate_hz: float, names: Sequence[str]) -> Cleaned:
    """Turn filled gaps into NaN, in place. The samples must not yet be scaled or rotated."""
    levels, fills, clips = [], defaultdict[float, dict[str, None]](dict), {}
    for row, name in zip(rows, names, strict=True):
        for start, stop in _beyond(row, _LARGEST_SAMPLE):
            fills[float(row[start])][name] = None
            row[start:stop] = np.nan
        found = Levels.of(row, rate_hz)
        if values := _blank_fills(row, found):
            found = Levels.of(row, rate_hz)
        for value in values:
            fills[value][name] = None
        if (first := _first_clipped(row, found)) is not None:
            clips[name] = first / rate_hz
        levels.append(found)
    notes = [
        f"a run of {value:.10g} in {', '.join(where)} is a filled gap, and is left out"
        for value, where in list(fills.items())[:3]
    ]
    if empty := [name for name, found in zip(names, levels, strict=True) if found is NO_SAMPLES]:
        notes.append(f"it has no samples in {', '.join(empty)}, so its peaks may read low")
    if clips:
        notes.append(f"it clipped in {', '.join(clips)}, so its peaks and intensity read low")
    return Cleaned(levels, min(clips.values(), default=None), notes)


def _runs(count: int, holds: Callable[[slice], np.ndarray], shortest: int) -> np.ndarray:
    """Rows of (start, stop) for each run of at least so many samples where something holds."""
    found, open_at = [np.empty((0, 2), int)], list[int]()
    for span in spool.spans(count):
        mask = np.r_[bool(len(open_at)), holds(span), np.zeros(int(span.stop == count), bool)]
        edges = np.r_[open_at, span.start + np.flatnonzero(np.diff(mask))].astype(int)
        open_at = edges[len(edges) // 2 * 2 :].tolist()
        pairs = edges[: len(edges) // 2 * 2].reshape(-1, 2)
        found.append(pairs[pairs[:, 1] - pairs[:, 0] >= shortest])
    return np.vstack(found)


def _blank_fills(row: Floats, levels: Levels) -> list[float]:
    """A fill is a constant that the signal jumps to, or zeros in the midst of a live signal."""
    fills = []
    if max(levels.high, -levels.low) >= _LARGEST_INTEGER - 128:
        fills += list(_runs(len(row), lambda at: abs(abs(row[at]) - _LARGEST_INTEGER) <= 128, 1))
    flats = _runs(len(row) - 1, lambda at: row[1:][at] == row[at], _SHORTEST_FILL - 1)
    flats[:, 1] += 1
    for at in range(0, len(flats), 1000):
        some = flats[at : at + 1000]
        fills += list(some[_are_fills(row, some, levels.step)])
    values = dict.fromkeys(float(row[start]) + 0.0 for start, _ in fills)
    for start, stop in fills:
        row[start:stop] = np.nan
    return list(values)


def _are_fills(row: Floats, flats: np.ndarray, step: float) -> np.ndarray:
    outwards = np.arange(_NEIGHBOURS)
    at = np.array([flats[:, :1] - 1 - outwards, flats[:, 1:] + outwards])
    # By side, run and neighbour; NaN beyond the record's ends.
    beside = np.where((at >= 0) & (at < len(row)), row[np.clip(at, 0, len(row) - 1)], np.nan)
    value, is_edge = row[flats[:, 0]], np.isnan(beside[..., 0])
    beside[beside == value[:, None]] = np.nan  # the next fill may be near
    swing = np.fmax.reduce(beside, axis=2) - np.fmin.reduce(beside, axis=2)
    jumps = (swing > 0) & (abs(beside[..., 0] - value) > 3 * swing + 5 * step)
    is_live = (abs(beside) > 5 * step).mean(axis=2) > 0.7
    are_zeros = (value == 0) & is_live.all(axis=0) & (np.diff(flats)[:, 0] >= 2 * _SHORTEST_FILL)
    return are_zeros | ((jumps | is_edge).all(axis=0) & ~is_edge.all(axis=0))


def _first_clipped(row: Floats, levels: Levels) -> int | None:
    """Clipping cuts a steep swing off flat, or nearly flat after a digitiser's filter."""
    firsts = []
    for extreme in (levels.low, levels.high):
        reach = abs(extreme - levels.rest)
        if reach <= 200 * levels.step or not levels.has_signal:
            continue
        is_full = levels.is_whole and 0.98 < abs(extreme) / _FULL_SCALE_24_BITS < 1.05
        # Samples within so much of the extreme, so many in a row, after so steep a step, so often.
        signs = [(0.0, 3, 0.003, 1), (0.0, 2, 0.003, 3), (0.015, 4, 0.08, 3)]
        for within, length, steep, times in signs + [(0.0, 1, 0.0, 1)] * is_full:
            starts = _near(row, extreme, within * reach, length)
            least_step = steep and max(steep * reach, 10 * levels.step)
            starts = starts[abs(row[starts] - row[starts - 1]) >= least_step]
            firsts += starts[:1].tolist() * (len(starts) >= times)
    return min(firsts, default=None)


def _beyond(row: Floats, size: float) -> np.ndarray:
    return _runs(len(row), lambda at: abs(row[at]) > size, 1)


def _near(row: Floats, level: float, within: float, shortest: int) -> np.ndarray:
    return _runs(len(row), lambda at: abs(row[at] - level) <= within, shortest)[:, 0]
