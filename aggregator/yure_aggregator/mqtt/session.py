"""The service's lasting MQTT session, served from the engine's own thread.

A second thread would spend its time waiting for the interpreter's lock.
"""

import contextlib
import select
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import paho.mqtt.client as paho

from yure_aggregator.mqtt.address import Address
from yure_aggregator.mqtt.client import new_client, refusal, unreachable

_KEEPALIVE_S = 10
_CONNECT_S, _ANSWER_S, _RETRY_S = 2.0, 15.0, 0.5
_MOST_UNSENT = 2000
_FILTERS_A_PACKET = 200


class Session:
    """It tries `addresses` in turn, for ever, and the broker keeps what it has not acknowledged.

    `on_message` takes (topic, payload, QoS). `problem` is empty only while it is subscribed.
    """

    def __init__(
        self, addresses: Sequence[Address], name: str, on_message: Callable[[str, bytes, int], None]
    ) -> None:
        self._addresses, self._on_message = addresses, on_message
        self._filters: dict[str, int] = {}
        self._unanswered: set[int | None] = set()
        self._receipts: list[tuple[int, int]] = []
        self._attempts = self._heard = 0
        self._tried_s = -_RETRY_S
        self.address = addresses[0]
        self.problem = "not yet connected"
        self.connections = 0
        client = self._client = new_client(self.address, name, clean=False)
        client.manual_ack_set(True)
        client.connect_timeout = _CONNECT_S
        client.max_inflight_messages_set(0)
        client.max_queued_messages_set(_MOST_UNSENT)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._take

    def subscribe(self, filters: Iterable[tuple[str, int]]) -> None:
        """Now, and on each new connection."""
        new = [each for each in filters if each[0] not in self._filters]
        self._filters.update(new)
        if self._client.is_connected():
            self._request(new)

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload, 1)

    def receipts(self) -> list[tuple[int, int]]:
        """What `acknowledge` takes, for all that has come since the last call."""
        taken, self._receipts = self._receipts, []
        return taken

    def acknowledge(self, receipts: Iterable[tuple[int, int]]) -> None:
        for attempt, number in receipts:
            if attempt == self._attempts:  # on a later connection the number is another message's
                self._client.ack(number, 1)

    def serve(self, wait_s: float, reading_s: float) -> None:
        """Wait so long for something to come, and then read what there is for at most so long."""
        client = self._client
        link: Any = client.socket()
        if link is None:
            time.sleep(wait_s)
            self._connect()
            return
        is_buffered = self.address.tls and link.pending()
        select.select([link], [link] * client.want_write(), (), 0 if is_buffered else wait_s)
        end_s, failed = time.monotonic() + reading_s, 0
        while not failed:
            heard = self._heard
            failed = client.loop_read()
            if heard == self._heard or time.monotonic() > end_s:
                break
        if not failed and client.want_write():
            failed = client.loop_write()
        failed = failed or client.loop_misc()
        if failed or (self.problem and time.monotonic() - self._tried_s > _ANSWER_S):
            self.problem = self.problem or "the broker closed the connection"
            if not failed:
                client.disconnect()

    def close(self, patience_s: float) -> None:
        end_s = time.monotonic() + patience_s
        while self._client.socket() and self._client.want_write() and time.monotonic() < end_s:
            self._client.loop_write()
        with contextlib.suppress(OSError):
            self._client.disconnect()

    def _connect(self) -> None:
        if time.monotonic() - self._tried_s < _RETRY_S:
            return
        self.address = self._addresses[self._attempts % len(self._addresses)]
        self._attempts += 1
        self._tried_s = time.monotonic()
        self.problem = self.problem or "the broker closed the connection"
        self._client.username_pw_set(self.address.username, self.address.password)
        try:
            self._client.connect(self.address.host, self.address.port, _KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            self.problem = unreachable(self.address, error).cause

    def _request(self, filters: list[tuple[str, int]]) -> None:
        for at in range(0, len(filters), _FILTERS_A_PACKET):
            self._unanswered.add(self._client.subscribe(filters[at : at + _FILTERS_A_PACKET])[1])

    def _on_connect(self, _: Any, __: Any, ___: Any, reason: Any, ____: Any) -> None:
        if reason.is_failure:
            self.problem = refusal(reason)
        else:
            self._unanswered.clear()
            self._request(list(self._filters.items()))

    def _on_subscribe(self, _: Any, __: Any, number: int, reasons: Any, ___: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self.problem = "the broker refused a subscription"
            self._tried_s = time.monotonic() - _ANSWER_S + 1
            return
        self._unanswered.discard(number)
        if self.problem and not self._unanswered:
            self.problem = ""
            self.connections += 1

    def _take(self, _: Any, __: Any, got: paho.MQTTMessage) -> None:
        self._heard += 1
        if got.qos:
            self._receipts.append((self._attempts, got.mid))
        try:
            topic = got.topic
        except UnicodeDecodeError:
            return
        if not got.retain:  # nothing of ours is retained, and it would come again at each start
            self._on_message(topic, bytes(got.payload), got.qos)
