"""What ulab cannot vectorise, shared with the plain back end. All of it holds in 32-bit floats."""

import heapq
import math
from array import array

from yure_edge import pacing

# A value is ranked by a code: its logarithm in steps of 0.008, from e^-20 up.
_CODES_PER_NEPER, _LEAST_LOG = 125, -20
_PLACE_BITS = 13
_PIECE = 32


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
    """Exact to 0.4%, in a quarter of the memory of floats.

    It keeps each series' greatest code, and in a byte how far each next one falls below the last.
    """

    def __init__(self, rank: int, length: int) -> None:
        self._rank, self._slot = rank, 0
        self._falls = bytearray(rank * length)
        self.clear()

    def clear(self) -> None:
        self._greatest = array("H", bytes(2 * (len(self._falls) // self._rank)))

    def update(self, series: array) -> float:
        rank, falls = self._rank, self._falls
        newest: list = [0] * rank
        for x in series:
            if x > newest[0]:
                heapq.heappop(newest)
                heapq.heappush(newest, x)
        for i, x in enumerate(newest):
            newest[i] = max(round((math.log(x + 1e-30) - _LEAST_LOG) * _CODES_PER_NEPER), 0)
        newest.sort(reverse=True)
        slot = self._slot = (self._slot + 1) % len(self._greatest)
        code = self._greatest[slot] = newest[0]
        for i in range(1, rank):
            fall = falls[slot * rank + i] = min(code - newest[i], 255)
            code -= fall
        pacing.spend(3 * len(series))
        # Merge the sorted series. An entry is a code, negated, with its place in the low bits.
        heads = [0] * len(self._greatest)
        for slot, code in enumerate(self._greatest):
            heads[slot] = -code << _PLACE_BITS | slot * rank
        heapq.heapify(heads)
        for _ in range(rank - 1):
            head = heapq.heappop(heads) + 1
            heapq.heappush(heads, head + (falls[head & (1 << _PLACE_BITS) - 1] << _PLACE_BITS))
        code = -(heads[0] >> _PLACE_BITS)
        return math.exp(code / _CODES_PER_NEPER + _LEAST_LOG) if code > 0 else 0.0


def split_by_aic(channels: list, order: int, noise: float, first: int, last: int) -> tuple:
    # In pieces, since a small heap may have no room for it whole.
    length, count = last - first + 1, len(channels[0]) - order
    aic = [array("f", bytes(4 * min(_PIECE, length - at))) for at in range(0, length, _PIECE)]
    for series in channels:
        _add_costs(aic, series, order, noise, range(last), first - 1)
        _add_costs(aic, series, order, noise, range(count - 1, first - 1, -1), first)
    least, best, near = min(map(min, aic)), -1, -1
    for i in range(length):
        cost = aic[i // _PIECE][i % _PIECE]
        near += cost < least + 4
        if best < 0 and cost == least:
            best = i
    pacing.spend(length)
    return first + best, near


def _add_costs(aic: list, series: array, order: int, noise: float, rows: range, zero: int) -> None:
    """After each row, add n·ln σ² of the n rows so far to place `row - zero` of `aic`, if any.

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
        piece, at = (row - zero) // _PIECE, (row - zero) % _PIECE
        if 0 <= piece < len(aic) and at < len(aic[piece]):
            aic[piece][at] += n * math.log(errors / n / noise + 1e-3)
        if not n & 7:
            pacing.spend(24 + 32 * order)
