"""What ulab cannot vectorise, shared with the plain back end. All of it holds in 32-bit floats."""

import heapq
import math
from array import array

from yure_edge import pacing

# A value is ranked as 16 bits: its logarithm in steps of 0.001, from e^-20 up.
_CODES_PER_NEPER, _LEAST_LOG = 1000, -20
_PLACE_BITS = 13


def _zero(values: array) -> None:
    for at in range(len(values)):
        values[at] = 0
    pacing.spend(len(values) // 8)


def repair(block: list, fill: list, limit: float, zeros: bool) -> tuple:
    repaired, counts = [], []
    for series, value in zip(block, fill):
        series = series[:] if type(series) is array else series.copy()
        gone, rest = [], 0.0
        for i in range(len(series)):
            if abs(series[i]) < limit and (not zeros or block[0][i] or block[1][i] or block[2][i]):
                rest += series[i]
            else:
                gone.append(i)
        for i in gone:
            series[i] = rest / max(len(series) - len(gone), 1) if value is None else value
        repaired.append(series)
        counts.append(len(gone))
    return repaired, counts


def two_greatest(series: array) -> float:
    first = second = 0.0
    for x in series:
        if x > second:
            first, second = max(first, x), min(first, x)
    return first + second


class SlidingRank:
    """Exact to 0.05%, in half the memory of floats."""

    def __init__(self, rank: int, length: int) -> None:
        self._rank = rank
        self._codes = array("H", range(rank * length))
        self.clear()

    def clear(self) -> None:
        self._at = 0
        _zero(self._codes)

    def update(self, series: array) -> float:
        rank, codes = self._rank, self._codes
        newest = [0] * rank
        for x in series:
            code = round((math.log(x + 1e-30) - _LEAST_LOG) * _CODES_PER_NEPER)
            if code > newest[0]:
                heapq.heappop(newest)
                heapq.heappush(newest, min(code, 0xFFFF))
        for i in range(rank):
            codes[self._at + rank - 1 - i] = heapq.heappop(newest)
        self._at = (self._at + rank) % len(codes)
        pacing.spend(2 * len(series))
        # Merge the sorted intervals. An entry is a code, negated, with its place in the low bits.
        heads = []
        for at in range(0, len(codes), rank):
            heads.append(-codes[at] << _PLACE_BITS | at)
        heapq.heapify(heads)
        for _ in range(rank - 1):
            at = (heapq.heappop(heads) & (1 << _PLACE_BITS) - 1) + 1
            heapq.heappush(heads, -codes[at] << _PLACE_BITS | at)
        code = -(heads[0] >> _PLACE_BITS)
        return math.exp(code / _CODES_PER_NEPER + _LEAST_LOG) if code else 0.0


def split_by_aic(channels: list, order: int, noise: float, first: int, last: int) -> tuple:
    aic = array("f", range(last - first + 1))
    _zero(aic)
    count = len(channels[0]) - order
    for series in channels:
        _add_costs(aic, series, order, noise, range(last), first - 1)
        _add_costs(aic, series, order, noise, range(count - 1, first - 1, -1), first)
    least, best, near = min(aic), -1, -1
    for i in range(len(aic)):
        near += aic[i] < least + 4
        if best < 0 and aic[i] == least:
            best = i
    return first + best, near


def _add_costs(aic: array, series: array, order: int, noise: float, rows: range, zero: int) -> None:
    """After each row, add n·ln σ² of the n rows so far to `aic[row - zero]`, if there is one.

    Row k predicts sample `order + k` from those before it. The Kalman filter is in Gentleman's
    square-root-free Givens form. The usual covariance form fails in 32-bit floats once the signal
    is a thousand times the noise.
    """
    scales = [noise] * order
    triangle = [[0.0] * (order + 1) for _ in scales]
    errors = 0.0
    for n, row in enumerate(rows, 1):
        x = list(series[row : row + order + 1])
        weight = 1.0
        for i in range(order):
            pivot, upper = x[i], triangle[i]
            weighted = weight * pivot
            scale = scales[i] + weighted * pivot
            sine = weighted / scale
            weight *= scales[i] / scale
            scales[i] = scale
            for j in range(i + 1, order + 1):
                x[j] = rest = x[j] - pivot * upper[j]
                upper[j] += sine * rest
        errors += weight * x[order] * x[order]
        if 0 <= row - zero < len(aic):
            aic[row - zero] += n * math.log(errors / n / noise + 1e-3)
        if not n & 7:
            pacing.spend(24 + 32 * order)
