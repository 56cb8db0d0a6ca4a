"""What lets a delivery in: the limits on size, rate and the number of stations."""

from collections import Counter
from dataclasses import dataclass

from yure_aggregator.intake import accept
from yure_aggregator.service.config import Limits
from yure_shared import messages

TOO_FAST = "over its station's rate"
# A node revises an S pick a few times. The engine is spared any more than this, which are stored.
_PICKS_AT_ONCE, _PICKS_PER_S = 20, 0.2
_LATE_MS = 600_000
# A station that has sent this many messages over its rate, lately, is flooding.
_FLOOD = 5000
_FORGOTTEN_MS = 86_400_000


@dataclass(slots=True)
class _Allowance:
    messages: float
    messages_ms: int
    picks: float = _PICKS_AT_ONCE
    picks_ms: int = 0
    excess: int = 0


class Gate:
    """Stations are known by their topic level. `dropped` counts by reason what went no further."""

    def __init__(self, root: str, exercise: bool, limits: Limits) -> None:
        self._root, self._exercise, self._limits = root, exercise, limits
        self._allowances: dict[str, _Allowance] = {}
        self.dropped: Counter[str] = Counter()
        #: If not None, the only stations that are heard.
        self.allowed: set[str] | None = None
        #: Whoever deals with them takes them out.
        self.flooding: set[str] = set()

    def admit(self, topic: str, payload: bytes, now_ms: int) -> dict | None:
        """The cheapest refusals come first, so that a flood costs little."""
        level, limits = topic.rsplit("/", 2)[-2], self._limits
        allowance = self._allowances.get(level)
        if self.allowed is not None and level not in self.allowed:
            return self._drop("from a station with no valid credential")
        if allowance:
            gained = max(now_ms - allowance.messages_ms, 0) * limits.messages_per_s / 1000
            allowance.messages = min(allowance.messages + gained, limits.burst)
            allowance.messages_ms = now_ms
            if allowance.messages < 1:
                allowance.excess += 1
                if allowance.excess % _FLOOD == 0:
                    self.flooding.add(level)
                return self._drop(TOO_FAST)
            allowance.messages -= 1
        elif len(self._allowances) >= limits.stations:
            return self._drop("over the limit of stations")
        try:
            message = accept(topic, payload, self._root, self._exercise)
        except messages.MessageError as error:
            return self._drop(str(error))
        if not allowance:
            self._allowances[level] = _Allowance(limits.burst - 1, now_ms)
        return message

    def spares_the_engine(self, topic: str, pick: dict, now_ms: int) -> bool:
        """Whether an admitted pick is one too many. An outbox's old ones cost nothing."""
        allowance = self._allowances[topic.rsplit("/", 2)[-2]]
        if now_ms - pick["time"] > _LATE_MS:
            return False
        gained = max(now_ms - allowance.picks_ms, 0) * _PICKS_PER_S / 1000
        allowance.picks, allowance.picks_ms = min(allowance.picks + gained, _PICKS_AT_ONCE), now_ms
        if allowance.picks < 1:
            return True
        allowance.picks -= 1
        return False

    def tidy(self, now_ms: int) -> None:
        """A station that has been silent for a day gives up its place."""
        for level, allowance in list(self._allowances.items()):
            allowance.excess //= 2
            if now_ms - allowance.messages_ms > _FORGOTTEN_MS:
                del self._allowances[level]

    def _drop(self, reason: str) -> dict | None:
        self.dropped[reason] += 1
        return None
