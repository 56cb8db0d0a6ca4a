"""The node's messages, put into UTC and sent each in its own way.

The node runs on uptime, so that nothing which the clock learns can disturb it.
"""

import json

from yure_edge.uplink.uplink import Uplink
from yure_shared import messages, peaks, topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from yure_edge.interfaces import Clock

_MOST_UNTIMED = 12
_SUMMARY_MS, _SHAKING_OVER_MS = 10_000, 4000


class Dispatcher:
    """A pick goes through the outbox. Only the newest status waits for the link.

    Peaks go out each second, if they can, and a summary of every ten goes through the outbox in
    case they were lost. It has the number of the last of them.
    Until the clock is set, picks and summaries wait in memory. `describe` adds to each status.
    """

    def __init__(self, uplink: Uplink, clock: "Clock", root: str, describe: "Callable") -> None:
        self._uplink, self._clock, self._root, self._describe = uplink, clock, root, describe
        self._boot_ms = clock.utc_us(0) // 1000
        self._link_ms = 0
        self._is_timed = False
        self._untimed: list = []
        self._status: dict | None = None
        self._summary: dict | None = None

    def last_will(self, message: dict) -> tuple:
        """(topic, payload) for a connection that opens now."""
        self._link_ms = self._clock.utc_us(1000 * message["t"]) // 1000
        return self._packet(message)

    def post(self, message: dict) -> None:
        if message["type"] == "status":
            self._status = message
        elif message["type"] == "pick":
            self._keep(message)
        else:
            if self._is_timed:
                self._uplink.publish(*self._packet(message) + (0,))
            message.update(peaks.merge(self._summary, message))
            self._summary = message
            if message["span_ms"] >= _SUMMARY_MS - 500:
                self.close_summary()

    def poll(self, now_ms: int) -> None:
        if self._clock.is_set and not self._is_timed:
            # Only now is it known when the node started. The broker's will has the guess.
            self._is_timed, self._boot_ms = True, self._clock.utc_us(0) // 1000
            if self._link_ms:
                self._uplink.drop()
            while self._untimed:
                self._keep(json.loads(self._untimed.pop(0)))
        if self._summary and now_ms - self._summary["t"] > _SHAKING_OVER_MS:
            self.close_summary()
        if self._status and self._uplink.is_up:
            self._describe(self._status)
            if self._uplink.publish(*self._packet(self._status) + (1,)):
                self._status = None

    def close_summary(self) -> None:
        if self._summary:
            self._keep(self._summary)
            self._summary = None

    def _keep(self, message: dict) -> None:
        if self._is_timed:
            self._uplink.outbox.add(*self._packet(message))
            return
        self._untimed.append(messages.encode(message))
        if len(self._untimed) > _MOST_UNTIMED:
            self._untimed.pop(0)
            self._uplink.outbox.dropped += 1

    def _packet(self, message: dict) -> tuple:
        clock, stamped = self._clock, message.copy()
        for name in ("t", "time", "since"):
            if name in message:
                stamped[name] = (clock.utc_us(1000 * message[name]) + 500) // 1000
        stamped["boot"] = self._boot_ms
        if "link" in message:
            stamped["link"] = self._link_ms
        if self._is_timed:
            stamped["clock_error_ms"] = clock.error_ms(1000 * message["t"])
        topic = topics.node_topic(self._root, message["station"], message["type"])
        return topic, messages.encode(stamped)
