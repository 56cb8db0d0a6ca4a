"""OpenEEW's JSON lines: packets of x, y and z in gal, stamped at their last sample.

A packet's stated rate is only nominal, so the true one is fitted to the stamps. The time at which
the server received each shows whether the device's clock was right.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_sim.records import spool
from yure_sim.records.cleaning import clean
from yure_sim.records.hints import Hints
from yure_sim.records.record import Provenance, Record, WrongClock
from yure_sim.records.time_axis import APART_S, Piece, lay_out

# A stamp further than this from where it is due is a gap.
_SLIP_S = 0.3
_MOST_PACKETS_IN_A_ROW = 300
_WRONG_S, _RATE_SLACK = 2.0, 0.1
# The server's clock, less the quickest deliveries' unknown delay, is good to this.
_CORRECTED_MS = 300
_NO_PACKET = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)
# `lag_s` is the server's time less the device's, or NaN. The samples start `at` in their `batch`.
_PACKET = np.dtype(
    [(name, "f8") for name in ("time_s", "lag_s", "rate_hz")]
    + [(name, "i4") for name in ("count", "batch", "at", "is_bundled")]
)


def detect(head: str) -> bool:
    return head.startswith("{") and '"device_id"' in head and ('"x"' in head or '"y"' in head)


class Packets:
    """Gathered from many files, in any order."""

    def __init__(self) -> None:
        self._spool = spool.Spool()
        self._by_device: dict[str, list[np.ndarray]] = defaultdict(list)
        self._batches: list[tuple[str, Floats]] = []

    def add(self, texts: Iterable[str], source: str) -> InputError | None:
        """Take one file's pieces. Returns what was wrong with it; its sound lines are kept."""
        bad, number = [], 0
        for text in texts:
            found: dict[str, list] = defaultdict(list)
            for line in text.removesuffix("\n").split("\n"):
                number += 1
                try:
                    for code, *packet in _packets(json.loads(line)) if line.strip() else ():
                        found[code].append(packet)
                except _NO_PACKET:
                    bad.append(number)
            for code, packets in found.items():
                self._keep(code, packets, source)
        if not bad:
            return None
        others = f", nor are {len(bad) - 1} more" if len(bad) > 1 else ""
        return InputError(source, f"line {bad[0]} is no whole OpenEEW packet{others}")

    def _keep(self, code: str, packets: list[list], source: str) -> None:
        table = np.zeros(len(packets), _PACKET)
        xyz, table["time_s"], table["lag_s"], table["rate_hz"], table["is_bundled"] = zip(
            *packets, strict=True
        )
        table["count"], table["batch"] = [each.shape[1] for each in xyz], len(self._batches)
        table["at"] = table["count"].cumsum() - table["count"]
        self._batches.append((source, self._spool.keep(np.hstack(xyz))))
        self._by_device[code].append(self._spool.keep(table))

    def assemble(self, hints: Hints) -> Iterator[Record | InputError]:
        for code, tables in self._by_device.items():
            packets = np.concatenate(tables)
            times_s, firsts = np.unique(packets["time_s"], return_index=True)
            for span in np.split(firsts, np.flatnonzero(np.diff(times_s) > APART_S) + 1):
                try:
                    source = self._batches[packets["batch"][span[0]]][0]
                    yield _record(code, source, packets[span], self._samples, hints)
                except InputError as error:
                    yield error

    def _samples(self, packets: np.ndarray) -> Floats:
        places = packets[["batch", "at", "count"]].tolist()
        parts = [self._batches[batch][1][:, at : at + count] for batch, at, count in places]
        return self._spool.keep(np.hstack(parts))


def _packets(sent: dict) -> Iterator[tuple[str, Floats, float, float, float, bool]]:
    traces = sent.get("traces") or [sent | {"t": sent["device_t"]}]
    lag_s = float(sent.get("cloud_t") or math.nan) - float(traces[-1]["t"])
    for trace in traces:
        xyz = np.array([trace[axis] for axis in "xyz"], float)
        time_s, rate_hz = float(trace["t"]), float(trace["sr"])
        if not (xyz.ndim == 2 and xyz.size and 0 <= time_s < 7.2e9 and 1 <= rate_hz <= 4000):
            raise ValueError
        yield str(sent["device_id"]), xyz, time_s, lag_s, rate_hz, "traces" in sent


def _record(
    code: str,
    source: str,
    packets: np.ndarray,
    samples: Callable[[np.ndarray], Floats],
    hints: Hints,
) -> Record:
    first, notes, counts = packets[0], [], packets["count"]
    times_s = packets["time_s"] - first["time_s"]
    rate_hz = _true_rate(np.diff(times_s), counts[1:], float(first["rate_hz"]))
    clock = _clock(packets["lag_s"])
    zero_us = round(1e6 * (first["time_s"] - (clock.offset_s if clock and clock.corrected else 0)))

    is_break = np.abs(np.diff(times_s) - counts[1:] / rate_hz) > _SLIP_S
    is_break[_MOST_PACKETS_IN_A_ROW::_MOST_PACKETS_IN_A_ROW] = True
    runs = []
    for run in np.split(np.arange(len(packets)), np.flatnonzero(is_break) + 1):
        start_s = np.median(times_s[run] - (np.cumsum(counts[run]) - 1) / rate_hz)
        runs.append((zero_us + round(1e6 * start_s), samples(packets[run])))

    vertical = (hints.vertical or "x").lower()
    if vertical not in ("x", "y", "z"):
        raise InputError(source, "for OpenEEW, --vertical is x, y or z")
    if first["is_bundled"] and not hints.vertical:
        notes.append("its x is taken to be up, as on a wall; --vertical says otherwise")
    rows = [("xyz".index(vertical) + turn) % 3 for turn in (1, 2, 3)]
    pieces = [[Piece(at_us, rate_hz, xyz[row]) for at_us, xyz in runs] for row in rows]
    names = tuple("xyz"[row] for row in rows)
    laid = lay_out(pieces, names, source)
    cleaned = clean(laid.rows, rate_hz, names)
    return Record(
        code,
        laid.start_us,
        rate_hz,
        laid.rows,
        source=source,
        azimuth_deg=None,
        clock=clock,
        notes=(*notes, *cleaned.notes),
        clipped_at_s=cleaned.clipped_at_s,
        provenance=Provenance("OpenEEW", "gal, by its format", names),
    )


def _true_rate(steps_s: Floats, counts: np.ndarray, nominal_hz: float) -> float:
    """From the steps between packets with none lost."""
    usual = np.abs(steps_s * nominal_hz / counts - 1) < _RATE_SLACK
    if not usual.any():
        return nominal_hz
    return float(f"{counts[usual].sum() / steps_s[usual].sum():.6g}")


def _clock(lags_s: Floats) -> WrongClock | None:
    """A slow link only ever adds to the lag, so it is the least that tells of the clock."""
    lags_s = lags_s[np.isfinite(lags_s)]
    if not len(lags_s):
        return None
    least_s, usual_s = np.percentile(lags_s, [2, 50]).tolist()
    if abs(least_s) > _WRONG_S and abs(least_s) < 7.2e9:
        return WrongClock(-least_s, "by the times at which the server received it", _CORRECTED_MS)
    if usual_s > _WRONG_S:
        return WrongClock(-usual_s, "or else its link was that slow")
    return None
