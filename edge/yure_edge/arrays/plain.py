"""The array back end for stock MicroPython. A series is an array of 32-bit floats, or a view.

An array is made from a range, whatever it is to hold: bytes would take twice the memory at once.
Loops count by hand, since `enumerate` makes a tuple for each sample.
"""
# ruff: noqa: SIM113

from array import array
from math import sqrt

from yure_edge import pacing
from yure_edge.arrays.loops import SlidingRank, repair, split_by_aic, two_greatest  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

BACK_END = "plain"
Block = list
Series = array
_WHOLE = 255 * 255


def as_block(samples: list) -> Block:
    if len(samples) != 3 or not len(samples[0]) == len(samples[1]) == len(samples[2]):
        raise ValueError("samples must be three sequences of one length: north, east and up")
    return [each if type(each) is array else array("f", each) for each in samples]


def join(blocks: list) -> Block:
    joined = [series[:] for series in blocks[0]]
    for block in blocks[1:]:
        for series, more in zip(joined, block):
            series.extend(more)
    return joined


def cut(block: Block, start: int, stop: int) -> Block:
    return [series[start:stop] for series in block]


def combine(block: Block, matrix: list) -> Block:
    xs, ys, zs = block
    combined = []
    for a, b, c in matrix:
        series = array("f", range(len(xs)))
        if (a == 0) + (b == 0) + (c == 0) == 2:
            gain, source = a + b + c, xs if a else ys if b else zs
            for i in range(len(xs)):
                series[i] = gain * source[i]
        else:
            for i in range(len(xs)):
                series[i] = a * xs[i] + b * ys[i] + c * zs[i]
        combined.append(series)
    pacing.spend(len(xs))
    return combined


def means(block: Block) -> list:
    return [sum(series) / len(series) for series in block]


def mean_squares(block: Block) -> list:
    found = []
    for series in block:
        power = 0.0
        for x in series:
            power += x * x
        found.append(power / len(series))
        pacing.spend(len(series) // 4)
    return found


def extremes(block: Block) -> tuple:
    return [min(series) for series in block], [max(series) for series in block]


def count_equal(series: Series, value: float) -> int:
    count = 0
    for x in series:
        count += x == value
    return count


def centre(block: Block, offsets: list) -> Block:
    centred = join([block])
    for series, offset in zip(centred, offsets):
        for i in range(len(series)):
            series[i] -= offset
    return centred


def squared_jumps(series: Series) -> "memoryview[float]":
    jumps = array("f", range(len(series) - 1))
    for i in range(len(jumps)):
        jump = series[i + 1] - series[i]
        jumps[i] = jump * jump
    pacing.spend(len(series))
    return memoryview(jumps)


total = sum


class Interval:
    """Each step is reduced as it comes, which spares memory and spreads the work."""

    def __init__(self, length: int) -> None:
        self._squares = memoryview(array("f", range(length)))
        self.clear()

    def clear(self) -> None:
        self._count = 0
        # The least of six rows, their greatest, and the greatest and the sum of the first norms.
        self._found = array("f", [1e30] * 6 + [-1e30] * 6 + [0, 0])

    def add(self, block: Block) -> None:
        found, squares, at = self._found, self._squares, self._count
        for i in range(6):
            found[i], found[6 + i] = min(found[i], min(block[i])), max(found[6 + i], max(block[i]))
        xs, ys, zs, _, _, _, us, vs, ws = block
        greatest, power = found[12:]
        for i in range(len(xs)):
            x, y, z = xs[i], ys[i], zs[i]
            norm = x * x + y * y + z * z
            power += norm
            if norm > greatest:
                greatest = norm
            x, y, z = us[i], vs[i], ws[i]
            squares[at + i] = x * x + y * y + z * z
        found[12], found[13] = greatest, power
        self._count += len(xs)
        pacing.spend(4 * len(xs))

    def summary(self) -> tuple:
        found, count = self._found, self._count
        return found[:6], found[6:12], found[12], found[13] / count, self._squares[:count]


class Tape:
    """Each row is one buffer that slides along, so that a window is a view and costs no memory."""

    def __init__(self, step: int, depth: int) -> None:
        self._step = step
        self._rows = [memoryview(array("f", range(step * depth))) for _ in range(3)]

    def add(self, block: Block) -> None:
        step = self._step
        for row, series in zip(self._rows, block):
            row[:-step] = row[step:]
            row[-step:] = series

    def window(self, back: int, count: int) -> Block:
        return [row[len(row) - back : len(row) - back + count] for row in self._rows]


class Energies:
    """For each sample, a byte: the square root of the share of its step's energy before it."""

    def __init__(self, step: int, depth: int) -> None:
        self._step, self._depth, self._added = step, depth, 0
        self._shares = [bytearray(step * depth) for _ in range(6)]
        self._totals = array("f", range(6 * depth))

    def add(self, block: Block) -> list:
        step, slot = self._step, self._added % self._depth
        self._added += 1
        found, before = [], [0.0] * step
        for row, shares in enumerate(self._shares):
            energy, i = 0.0, 0
            for x in block[row]:
                before[i] = energy
                energy += x * x
                i += 1
            self._totals[6 * slot + row] = energy
            found.append(energy / step)
            scale, at = _WHOLE / (energy + 1e-30), slot * step
            for x in before:
                shares[at] = round(sqrt(x * scale))
                at += 1
        pacing.spend(6 * step)
        return found

    def over(self, back: int, count: int) -> list:
        step, start, found = self._step, self._added * self._step - back, []
        for row, shares in enumerate(self._shares):
            energy, at, stop = 0.0, start, start + count
            while at < stop:
                end = min(at - at % step + step, stop)
                share = shares[end % len(shares)] ** 2 if end % step else _WHOLE
                share -= shares[at % len(shares)] ** 2
                energy += self._totals[at // step % self._depth * 6 + row] * share
                at = end
            found.append(energy / _WHOLE / count)
        pacing.spend(count)
        return found


class FilterBank:
    """MicroPython spends longer making a number than working it out, and a complex one costs no
    more. So north and east go through together, as its real and its imaginary part.

    A stage is a function and an array: its coefficients, and then the state of north, east and up.
    Each section is scaled so that b0 is 1, and the last stage of a filter makes up the gain.
    """

    def __init__(self, filters: tuple, step: int) -> None:
        self._chains = []
        for sections in filters:
            is_band = len(sections) > 1 and sections[-1][:3] == (1, 0, -1) and not sections[-2][1]
            chain, gain = [], 1.0
            for b0, b1, b2, a1, a2 in sections[: -2 if is_band else -1]:
                gain *= b0
                chain.append((_monic, array("f", (1, b1 / b0, b2 / b0, a1, a2) + (0,) * 6)))
            if is_band:
                both = (gain * sections[-2][0],) + sections[-2][3:] + sections[-1][3:]
                chain.append((_band_pass, array("f", both + (0,) * 12)))
            else:
                b0, b1, b2, a1, a2 = sections[-1]
                last = (gain * b0, gain * b1, gain * b2, a1, a2)
                chain.append((_biquad, array("f", last + (0,) * 6)))
            self._chains.append(chain)

    def run(self, block: Block) -> Block:
        output: list = [None] * (3 * len(self._chains))
        for is_up in (False, True):
            source: list = list(block[2] if is_up else map(complex, block[0], block[1]))
            for row in range(0, len(output), 3):
                lane, chain = source[:], self._chains[row // 3]
                for function, stage in chain:
                    _filter(lane, function, stage, is_up)
                if is_up:
                    output[row + 2] = array("f", lane)
                else:
                    north = output[row] = block[0][:]
                    east = output[row + 1] = block[0][:]
                    i = 0
                    for z in lane:
                        north[i] = z.real
                        east[i] = z.imag
                        i += 1
                pacing.spend(len(lane) * (len(chain) + 1))
        return output


def _filter(lane: list, function: "Callable", stage: array, is_up: bool) -> None:
    """The state rests in the array. As objects, it would lie all over a small heap."""
    state, at = [], 5
    while at < len(stage):
        state.append(stage[at + 2] if is_up else complex(stage[at], stage[at + 1]))
        at += 3
    at = 5
    for z in function(lane, stage, state):
        if is_up:
            stage[at + 2] = z
        else:
            stage[at], stage[at + 1] = z.real, z.imag
        at += 3


def _biquad(lane: list, stage: array, state: list) -> tuple:
    """One section in place, in transposed direct form II. Returns the new state."""
    b0, b1, b2, a1, a2 = stage[0], stage[1], stage[2], stage[3], stage[4]
    z1, z2 = state
    i = 0
    for x in lane:
        lane[i] = y = x * b0 + z1
        z1 = x * b1 - y * a1 + z2
        z2 = x * b2 - y * a2
        i += 1
    return z1, z2


def _monic(lane: list, stage: array, state: list) -> tuple:
    """The same where b0 is 1. In a low-pass, so is b2."""
    b1, b2, a1, a2 = stage[1], stage[2], stage[3], stage[4]
    z1, z2 = state
    is_low_pass, i = b2 == 1, 0
    for x in lane:
        lane[i] = y = x + z1
        z1 = x * b1 - y * a1 + z2
        z2 = (x if is_low_pass else x * b2) - y * a2
        i += 1
    return z1, z2


def _band_pass(lane: list, stage: array, state: list) -> tuple:
    """The two sections of `filters.band_pass`, for little more than the cost of one."""
    gain, a1, a2, c1, c2 = stage[0], stage[1], stage[2], stage[3], stage[4]
    w1, w2, y1, y2 = state
    i = 0
    for x in lane:
        w = x * gain - w1 * a1 - w2 * a2
        y = w - w2 - y1 * c1 - y2 * c2
        lane[i] = y - y2
        w2, w1 = w1, w
        y2, y1 = y1, y
        i += 1
    return w1, w2, y1, y2
