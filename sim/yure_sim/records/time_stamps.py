"""From rows that each carry a time to evenly spaced samples."""

from collections.abc import Iterator

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_sim.records import spool
from yure_sim.records.record import MAX_SAMPLES
from yure_sim.records.time_axis import APART_S, LaidOut, interpolate

# Stamps this near an even spacing are taken to be rounded or jittered, and the samples even.
_NEAR_EVEN_S = 0.05
_FASTEST_HZ = 50_000


def split_at_silences(tables: list[Floats]) -> list[list[Floats]]:
    """Each table's first column is the time in s."""
    groups: list[list[Floats]] = []
    for table in tables:
        for part in np.split(table, np.flatnonzero(np.diff(table[:, 0]) > APART_S) + 1):
            if not groups or part[0, 0] - groups[-1][-1][-1, 0] > APART_S:
                groups.append([])
            groups[-1].append(part)
        spool.release()
    return groups


def evenly_spaced(tables: list[Floats], source: str) -> LaidOut:
    """Missing rows are gaps. A rate that wanders is resampled, by the rows' own times."""
    if sum(map(len, tables)) < 2:
        raise InputError(source, "fewer than two samples")
    longest_s, period_s = _spacing(np.diff(np.concatenate([t[:, 0] for t in tables[:2]])), source)
    zero_s = tables[0][0, 0]

    def numbered() -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each table, with its rows' sample numbers and their seconds since the first."""
        number, last_s = -1.0, zero_s
        for table in tables:
            steps_s = np.diff(table[:, 0], prepend=last_s)
            index = number + np.where(steps_s < longest_s, 1, np.round(steps_s / period_s)).cumsum()
            yield table, index, table[:, 0] - zero_s
            number, last_s = index[-1], table[-1, 0]
            spool.release()

    sums = np.zeros(5)
    for _, n, t in numbered():
        sums += np.array([len(n), n.sum(), t.sum(), n @ n, n @ t])
    if n[-1] > MAX_SAMPLES:
        raise InputError(source, f"spans more than the limit of {MAX_SAMPLES:,} samples")
    _, mean_n, mean_t, mean_nn, mean_nt = sums / sums[0]
    fitted_s = (mean_nt - mean_n * mean_t) / (mean_nn - mean_n**2)
    rows, stray_s = spool.blank(tables[0].shape[1] - 1, int(n[-1]) + 1), 0.0
    for table, n, t in numbered():
        stray_s = max(stray_s, np.abs(t - n * fitted_s).max())
        rows[:, n.astype(np.int64)] = table[:, 1:].T
    rate_hz, notes = float(f"{1 / fitted_s:.6g}"), []
    if stray_s > _NEAR_EVEN_S:
        rows = _resampled(rows, ((n, t) for _, n, t in numbered()), t[-1], rate_hz)
        notes.append(f"its rows are unevenly spaced in time, and are resampled to {rate_hz:.4g} Hz")
    return LaidOut(round(zero_s * 1e6), rate_hz, rows, notes)


def _spacing(steps_s: Floats, source: str) -> tuple[float, float]:
    """The longest step that is no gap, and the mean of the steps below it."""
    usual_s = np.median(steps_s)
    jitter_s = np.median(abs(steps_s - usual_s))
    longest_s = usual_s + max(0.5 * usual_s, 7 * jitter_s)
    if (steps_s < 0.6 * usual_s).mean() > 0.01:  # late stamps make short steps, as gaps never do
        longest_s = max(longest_s, 2.5 * usual_s)
    is_gap = steps_s >= longest_s
    if is_gap.sum() > 10 and np.median(steps_s[is_gap]) * is_gap.mean() > usual_s:
        cause = "its rows come in bursts, so their times are not those of the samples"
        raise InputError(source, f"{cause}; stamp each row with the time that it was sampled")
    period_s = steps_s[~is_gap].mean()
    if period_s < 1 / _FASTEST_HZ:
        raise InputError(source, "its times are too close together to be seconds; are they days?")
    return longest_s, period_s


def _resampled(
    rows: Floats, stamps: Iterator[tuple[Floats, Floats]], last_s: float, rate_hz: float
) -> Floats:
    """`stamps` give the rows' sample numbers and times, a table at a time."""
    even = spool.blank(len(rows), int(last_s * rate_hz) + 1)
    numbers, times_s, done = np.zeros(1), np.zeros(1), 0
    for n, t in stamps:
        numbers, times_s = np.r_[numbers[-1], n], np.r_[times_s[-1], t]
        wanted = np.arange(done, int(times_s[-1] * rate_hz) + 1)
        if len(wanted):
            positions, done = np.interp(wanted / rate_hz, times_s, numbers), wanted[-1] + 1
            even[:, wanted] = [interpolate(row, positions) for row in rows]
    return even
