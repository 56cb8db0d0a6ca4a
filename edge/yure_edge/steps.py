"""Blocks of any size, cut again into steps of one size.

Every decision on the node is taken at the end of a step. That is what makes its results the same
however the sensor's reads, or a replay's blocks, happen to fall.
"""

from yure_edge import arrays

STEP_S = 0.25
# Stamps closer than this to the count of samples are rounding, not news about the clock.
_ROUNDING_US = 500


class Stepper:
    """Holds back the samples of an unfinished step, and times each step in integers."""

    def __init__(self, rate_hz: float) -> None:
        self.length = max(8, int(rate_hz * STEP_S))
        self.period_ns = round(1e9 / rate_hz)
        self._held: arrays.Block | None = None
        self._anchor_us: int | None = None
        self._since_anchor = 0

    def now_us(self) -> int | None:
        """When the next sample is due; None before the first."""
        if self._anchor_us is None:
            return None
        return self._anchor_us + self._since_anchor * self.period_ns // 1000

    def follows(self, time_us: int) -> bool:
        """Whether a block starting then carries on from the last, to within a step."""
        due_us = self.now_us()
        return due_us is not None and abs(time_us - due_us) * 1000 <= self.length * self.period_ns

    def forget(self) -> None:
        """Drop the unfinished step, after a gap."""
        self._held = self._anchor_us = None

    def wanted(self) -> int:
        return self.length - (0 if self._held is None else len(self._held[0]))

    def retune(self, rate_hz: float) -> None:
        self._anchor_us, self._since_anchor = self.now_us(), 0
        self.period_ns = round(1e9 / rate_hz)

    def push(self, block: arrays.Block, time_us: int) -> list:
        """The steps that this block completes, each as (block, time just after its end in µs)."""
        due_us = self.now_us()
        if due_us is None or self._anchor_us is None or abs(time_us - due_us) > _ROUNDING_US:
            self._anchor_us, self._since_anchor = time_us, 0
        self._since_anchor += len(block[0])
        if self._held is not None:
            block = arrays.join([self._held, block])
        count, steps, at = len(block[0]), [], 0
        while at + self.length <= count:
            at += self.length
            end_us = self._anchor_us + (self._since_anchor - count + at) * self.period_ns // 1000
            steps.append((arrays.cut(block, at - self.length, at), end_us))
        # A copy, since the caller may fill its buffer again.
        self._held = arrays.join([arrays.cut(block, at, count)]) if at < count else None
        return steps
