"""A streamed station's latest samples, and those round its last few triggers, kept in memory."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from yure_aggregator.geography import Floats

_RECENT_S, _LEAD_S, _LONGEST_S, _MOST_KEPT = 40.0, 15.0, 90.0, 3


@dataclass
class Samples:
    """Blocks of gal, shaped (3, n), that follow each other with no gap."""

    start_us: int
    rate_hz: float
    blocks: deque[np.ndarray] = field(default_factory=deque)
    count: int = 0

    @property
    def end_us(self) -> int:
        return self.start_us + round(self.count * 1e6 / self.rate_hz)

    def add(self, gal: np.ndarray) -> None:
        self.blocks.append(gal)
        self.count += gal.shape[1]

    def keep_last(self, seconds: float) -> None:
        """Drop the whole blocks that are older than this."""
        while self.blocks and self.count - self.blocks[0].shape[1] >= seconds * self.rate_hz:
            dropped = self.blocks.popleft().shape[1]
            self.start_us += round(dropped * 1e6 / self.rate_hz)
            self.count -= dropped

    def last(self, seconds: float) -> "Samples":
        copy = Samples(self.start_us, self.rate_hz, deque(self.blocks), self.count)
        copy.keep_last(seconds)
        return copy

    def follows(self, start_us: int, rate_hz: float) -> bool:
        return rate_hz == self.rate_hz and abs(start_us - self.end_us) < 1e6 / rate_hz


class Recordings:
    def __init__(self) -> None:
        self.recent: Samples | None = None
        #: Those round triggers, oldest first; and the one of them that is still growing.
        self.held: deque[Samples] = deque(maxlen=_MOST_KEPT)
        self.recording: Samples | None = None
        #: Whatever is put here gets each new block too, until the samples have a gap.
        self.followers: list[Samples] = []
        self._was_shaking = False

    def add(self, start_us: int, rate_hz: float, gal: Floats, is_shaking: bool) -> None:
        if not (self.recent and self.recent.follows(start_us, rate_hz)):
            self.recent, self.recording, self.followers = Samples(start_us, rate_hz), None, []
        if is_shaking and not self._was_shaking:
            self.recording = self.recent.last(_LEAD_S)
            self.held.append(self.recording)
        self._was_shaking, block = is_shaking, gal.astype(np.float32)
        for samples in filter(None, (self.recent, self.recording, *self.followers)):
            samples.add(block)
        self.recent.keep_last(_RECENT_S)
        if self.recording and not (is_shaking and self.recording.count < _LONGEST_S * rate_hz):
            self.recording = None
