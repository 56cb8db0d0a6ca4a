"""Drop messages that are invalid, repeated, over a rate limit or from too many stations."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from yure_aggregator.config import Limits
from yure_aggregator.messaging.decoding import decode
from yure_shared import messages, topics

TOO_FAST = "over its station's rate"
# The engine takes picks from a station up to this burst and this rate. The rest are only stored.
_PICKS_AT_ONCE, _PICKS_PER_S = 20, 0.2
_LATE_MS = 600_000
# A station that has sent this many messages over its rate, lately, is flooding.
_FLOOD = 5000
_MOST_REMEMBERED = 200_000
_FORGOTTEN_MS = 86_400_000
_node_topic = lru_cache(maxsize=1 << 16)(topics.node_topic)


@dataclass(slots=True)
class _TokenBucket:
    messages: float
    messages_ms: int
    excess: int = 0


class MessageFilter:
    """Identifies stations by their topic level. `dropped` counts dropped messages by reason."""

    def __init__(self, root: str, exercise: bool, limits: Limits) -> None:
        self._root, self._exercise, self._limits = root, exercise, limits
        self._buckets: dict[str, _TokenBucket] = {}
        self.dropped: Counter[str] = Counter()
        #: If not None, only these stations are accepted.
        self.allowed: set[str] | None = None
        #: The stations that are flooding. The broker's supervisor suspends them and clears this.
        self.flooding: set[str] = set()

    def admit(self, topic: str, payload: bytes, now_ms: int) -> dict | None:
        """The decoded message, or None. The cheapest checks come first, so a flood costs little."""
        level, limits = topic.rsplit("/", 2)[-2], self._limits
        bucket = self._buckets.get(level)
        if self.allowed is not None and level not in self.allowed:
            return self._drop("from a station with no valid credential")
        if bucket:
            gained = max(now_ms - bucket.messages_ms, 0) * limits.messages_per_s / 1000
            bucket.messages = min(bucket.messages + gained, limits.burst)
            bucket.messages_ms = now_ms
            if bucket.messages < 1:
                bucket.excess += 1
                if bucket.excess % _FLOOD == 0:
                    self.flooding.add(level)
                return self._drop(TOO_FAST)
            bucket.messages -= 1
        elif len(self._buckets) >= limits.stations:
            return self._drop("over the limit of stations")
        try:
            message = decode(payload)
        except messages.MessageError as error:
            return self._drop(str(error))
        if topic != _node_topic(self._root, message["station"], message["type"]):
            return self._drop("on another station's or type's topic")
        # A played record is shown as a station, but no live engine takes it, as it is an exercise.
        if message.get("exercise") and not (self._exercise or message.get("played")):
            return self._drop("an exercise on a live topic")
        if not bucket:
            self._buckets[level] = _TokenBucket(limits.burst - 1, now_ms)
        return message

    def tidy(self, now_ms: int) -> None:
        """Forget stations that have been silent for a day, to make room for others."""
        for level, bucket in list(self._buckets.items()):
            bucket.excess //= 2
            if now_ms - bucket.messages_ms > _FORGOTTEN_MS:
                del self._buckets[level]

    def _drop(self, reason: str) -> dict | None:
        self.dropped[reason] += 1
        return None


class PickLimit:
    """How many picks the engine takes from each station."""

    def __init__(self) -> None:
        #: By station: how many more it may send at once, as of what time in ms.
        self._left: dict[str, tuple[float, int]] = {}

    def is_exceeded(self, pick: dict, now_ms: int) -> bool:
        """Whether this pick is over the limit. Old picks from a node's outbox are not counted."""
        if now_ms - pick["time"] > _LATE_MS:
            return False
        left, then_ms = self._left.get(pick["station"], (_PICKS_AT_ONCE, now_ms))
        left = min(left + max(now_ms - then_ms, 0) * _PICKS_PER_S / 1000, _PICKS_AT_ONCE)
        self._left[pick["station"]] = (left - 1 if left >= 1 else left), now_ms
        return left < 1

    def tidy(self, now_ms: int) -> None:
        refilled_ms = now_ms - 1000 * _PICKS_AT_ONCE / _PICKS_PER_S
        self._left = {code: each for code, each in self._left.items() if each[1] > refilled_ms}


class DuplicateFilter:
    """Remembers each message for at least `memory_ms`, unless a flood fills its memory."""

    def __init__(self, memory_ms: int) -> None:
        self._memory_ms, self._renew_ms = memory_ms, -(2**62)
        self._newer: set[int] = set()
        self._older: set[int] = set()

    def has(self, message: dict) -> bool:
        """Whether this message was seen before. It is remembered from now on."""
        identity = (message["station"], message["boot"], message["seq"])
        key = hash((*identity, message["t"], message.get("time")))
        if key in self._newer or key in self._older:
            return True
        if len(self._newer) >= _MOST_REMEMBERED:
            self._older, self._newer = self._newer, set()
        self._newer.add(key)
        return False

    def tidy(self, now_ms: int) -> None:
        if now_ms >= self._renew_ms:
            self._renew_ms = now_ms + self._memory_ms
            self._older, self._newer = self._newer, set()
