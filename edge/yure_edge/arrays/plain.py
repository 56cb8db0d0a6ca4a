"""The array back end for stock MicroPython. A series is an array of 32-bit floats, or a view."""

from array import array

from yure_edge import pacing
from yure_edge.arrays.loops import SlidingRank, repair, split_by_aic, two_greatest  # noqa: F401

BACK_END = "plain"
Block = list
Series = array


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
        series = array("f", bytes(4 * len(xs)))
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


def squared_norms(block: Block) -> Series:
    xs, ys, zs = block
    norms = array("f", bytes(4 * len(xs)))
    for i in range(len(xs)):
        x, y, z = xs[i], ys[i], zs[i]
        norms[i] = x * x + y * y + z * z
    pacing.spend(len(xs))
    return norms


def squared_jumps(series: Series) -> Series:
    jumps = array("f", bytes(4 * len(series) - 4))
    for i in range(len(jumps)):
        jump = series[i + 1] - series[i]
        jumps[i] = jump * jump
    pacing.spend(len(series))
    return jumps


total = sum
greatest = max


class Tape:
    """Each row is one buffer that slides along, so that a window is a view and costs no memory."""

    def __init__(self, step: int, depths: tuple) -> None:
        self._step = step
        self._rows = [memoryview(array("f", bytes(4 * step * depth))) for depth in depths]

    def add(self, block: Block) -> None:
        step = self._step
        for row, series in zip(self._rows, block):
            row[:-step] = row[step:]
            row[-step:] = series

    def window(self, back: int, count: int, rows: int) -> Block:
        return [row[len(row) - back : len(row) - back + count] for row in self._rows[:rows]]


class FilterBank:
    """A stage is one array: five coefficients, and then the state of each component."""

    def __init__(self, filters: tuple, step: int) -> None:
        self._chains = []
        for sections in filters:
            chain: list = []
            while sections:
                first, second = sections[0], sections[-1]
                if len(sections) == 2 and first[1:3] == (0, -first[0]) and second[:3] == (1, 0, -1):
                    chain.append(array("d", first[:1] + first[3:] + second[3:] + (0,) * 12))
                    break
                chain.append(array("d", first + (0,) * 6))
                sections = sections[1:]
            self._chains.append(chain)

    def run(self, block: Block) -> Block:
        output = []
        for chain in self._chains:
            for component in range(3):
                series = block[component][:]
                for stage in chain:
                    if len(stage) == 11:
                        _biquad(series, stage, 5 + 2 * component)
                    else:
                        _band_pass(series, stage, 5 + 4 * component)
                output.append(series)
                pacing.spend(len(series) * len(chain))
        return output


def _biquad(series: Series, stage: array, at: int) -> None:
    """One section in place, in transposed direct form II."""
    b0, b1, b2, a1, a2 = stage[:5]
    z1, z2, i = stage[at], stage[at + 1], 0
    for x in series:
        series[i] = y = b0 * x + z1
        z1 = b1 * x - a1 * y + z2
        z2 = b2 * x - a2 * y
        i += 1  # noqa: SIM113 (enumerate makes a tuple for each sample)
    stage[at], stage[at + 1] = z1, z2


def _band_pass(series: Series, stage: array, at: int) -> None:
    """The two sections of `filters.band_pass` in place, for little more than the cost of one."""
    gain, a1, a2, c1, c2 = stage[:5]
    w1, w2, y1, y2 = stage[at : at + 4]
    i = 0
    for x in series:
        w = gain * x - a1 * w1 - a2 * w2
        y = w - w2 - c1 * y1 - c2 * y2
        series[i] = y - y2
        w2, w1 = w1, w
        y2, y1 = y1, y
        i += 1  # noqa: SIM113
    stage[at], stage[at + 1], stage[at + 2], stage[at + 3] = w1, w2, y1, y2
