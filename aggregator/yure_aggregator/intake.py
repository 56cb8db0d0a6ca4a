"""What stands between the broker and the engine: check, store, solve, publish."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache

from yure_aggregator.decoding import decode
from yure_aggregator.engine.engine import Engine, Update
from yure_aggregator.store.store import Store
from yure_shared import messages, topics

_node_topic = lru_cache(maxsize=1 << 16)(topics.node_topic)


def accept(topic: str, payload: bytes, root: str, exercise: bool) -> dict:
    """The node's message in a delivery, or `MessageError`."""
    message = decode(payload)
    if topic != _node_topic(root, message["station"], message["type"]):
        raise messages.MessageError("on another station's or type's topic")
    if message.get("exercise") and not exercise:
        raise messages.MessageError("an exercise on a live topic")
    return message


def event_message(event: dict) -> dict:
    """What is published of an EVENT."""
    brief = {k: v for k, v in event.items() if k not in ("arrivals", "station_magnitudes")}
    return {"v": messages.VERSION, "type": "event", **brief}


class Intake:
    """One run of an engine. `publish` takes (topic, payload, QoS).

    `dropped` counts, by reason, the messages that went no further.
    """

    def __init__(
        self,
        engine: Engine,
        store: Store,
        root: str,
        label: str,
        publish: Callable[[str, bytes, int], None],
    ) -> None:
        self.run = store.start_run(label, root, engine.exercise)
        self.dropped: Counter[str] = Counter()
        self._engine = engine
        self._store = store
        self._root = root
        self._publish = publish
        self._pending: list[tuple[dict, bytes]] = []

    def receive(self, topic: str, payload: bytes) -> dict | None:
        """Take whatever the broker delivers. Returns the message, or None if it was dropped."""
        try:
            message = accept(topic, payload, self._root, self._engine.exercise)
        except messages.MessageError as error:
            self.dropped[str(error)] += 1
            return None
        self._pending.append((message, payload))
        return message

    def advance(self, now_ms: int) -> Update:
        """Store what has come, advance the engine, and store and publish what it gives."""
        pending, self._pending = self._pending, []
        if pending:
            with self._store.transaction():
                for message, payload in pending:
                    if self._store.add_message(self.run, now_ms, message, payload):
                        self._engine.receive(message)
        return self._issue(self._engine.advance(now_ms))

    def finish(self) -> Update:
        """End the run."""
        with self._store.transaction():
            self._store.set_dropped(self.run, self.dropped)
        return self._issue(self._engine.finish())

    def _issue(self, update: Update) -> Update:
        events = [solution.to_json() for solution in update.solutions]
        if events or update.refusals:
            with self._store.transaction():
                self._store.add_events(self.run, events)
                self._store.add_refusals(self.run, update.refusals)
        for event in events:
            payload = messages.encode(event_message(event))
            self._publish(topics.event_topic(self._root, event["id"]), payload, 1)
        return update
