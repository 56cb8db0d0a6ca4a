"""Plain waveform tables: time,ns,ew,ud in gal, one station a file."""

import math

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.files.table import Row, read_rows
from yure_aggregator.geography import Floats
from yure_sim.records.hints import Hints
from yure_sim.records.record import COMPONENTS, MAX_SAMPLES, Record, differentiate

_SYNTHETIC = "# SYNTHETIC: made by yure scenario. No sensor recorded this.\n"
# A first time smaller than this counts from the start of the record, and not from 1970.
_FROM_ITS_START_S = 1e6
_HEADER = "time,ns,ew,ud\n"


def sample_gal(row: Row) -> list[float]:
    """A row's three components. A blank, NaN or infinite cell is a missing sample."""
    if any(name not in row.cells for name in COMPONENTS):
        raise row.error("truncated: fewer cells than the header has")
    return [
        math.nan
        if row.is_blank(name) or row.cells[name].lower().lstrip("+-") in ("inf", "nan")
        else row.number(name)
        for name in COMPONENTS
    ]


def parse_record(text: str, source: str, code: str, hints: Hints) -> Record:
    """Read one station. The rate comes from the times, and missing rows become gaps."""
    table = _plain_numbers(text)
    if table is None:
        table, lines = _row_by_row(text, source, hints.utc_offset_s)
        if len(table) < 2:
            raise InputError(source, "fewer than two samples")
        if (stalled := np.diff(table[:, 0]) <= 0).any():
            line = lines[int(np.argmax(stalled)) + 1]
            raise InputError(source, f"line {line}: time does not increase; are fractions cut off?")
    index, rate_hz = _sample_grid(np.diff(table[:, 0]), source)
    gal = np.full((3, index[-1] + 1), np.nan)
    gal[:, index] = table[:, 1:].T
    start_us, synthetic = round(table[0, 0] * 1e6), text.startswith(_SYNTHETIC)
    if hints.start_us is not None and abs(table[0, 0]) < _FROM_ITS_START_S:
        start_us += hints.start_us
    if hints.unit:
        gal *= hints.unit.size
    if hints.unit and hints.unit.is_velocity:
        gal = np.array([differentiate(row, rate_hz) for row in gal])
        start_us -= round(0.5e6 / rate_hz)
    return Record(code, start_us, rate_hz, gal, None, source, synthetic=synthetic)


def format_record(record: Record) -> str:
    """The record as a plain table, with times in seconds since 1970."""
    time_s = record.start_us / 1e6 + np.arange(record.gal.shape[1]) / record.rate_hz
    rows = zip(time_s.tolist(), *record.gal.tolist(), strict=True)
    body = "".join(f"{time:.4f},{ns:.4f},{ew:.4f},{ud:.4f}\n" for time, ns, ew, ud in rows)
    return _SYNTHETIC * record.synthetic + _HEADER + body


def _plain_numbers(text: str) -> Floats | None:
    """The table if it is nothing but sound numbers under the usual header, which is read fast."""
    body = text.removeprefix(_SYNTHETIC)
    if not body.startswith(_HEADER) or body.count("\n") < 100:
        return None
    try:
        table = np.loadtxt(body.splitlines()[1:], delimiter=",", comments=None, ndmin=2)
    except ValueError:
        return None
    sound = table.shape[1] == 4 and len(table) > 1 and np.isfinite(table).all()
    sound = (
        sound and (np.diff(table[:, 0]) > 0).all() and table[0, 0] > -2.2e9 and table[-1, 0] < 7.2e9
    )
    return table if sound else None


def _row_by_row(text: str, source: str, utc_offset_s: float) -> tuple[Floats, list[int]]:
    rows, lines = [], []
    for row in read_rows(text, source, ("time", *COMPONENTS)):
        gal = sample_gal(row)
        rows.append([row.time_s("time", utc_offset_s), *gal])
        lines.append(row.line)
    return np.array(rows), lines


def _sample_grid(steps_s: Floats, source: str) -> tuple[np.ndarray, float]:
    """Each row's sample number, and the rate. Times may be rounded, as 1/30 s must be."""
    regular = steps_s < 1.5 * np.median(steps_s)
    period_s = steps_s[regular].mean()
    counts = np.where(regular, 1, np.round(steps_s / period_s))
    if counts.sum() > MAX_SAMPLES:
        raise InputError(source, f"spans more than the limit of {MAX_SAMPLES:,} samples")
    index = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    elapsed_s = np.concatenate([[0], np.cumsum(steps_s)])
    period_s = np.polyfit(index, elapsed_s, 1)[0]
    if np.abs(elapsed_s - index * period_s).max() > max(2 * period_s, 0.05):
        raise InputError(source, "its samples are not evenly spaced in time")
    return index, float(f"{1 / period_s:.6g}")
