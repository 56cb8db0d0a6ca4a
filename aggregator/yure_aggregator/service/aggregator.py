"""The service with no socket or clock: deliveries and time go in, events and alerts come out."""

import json
from collections import Counter
from collections.abc import Callable

from yure_aggregator.alerts.rules import Alerter
from yure_aggregator.association.pool import MEMORY_S
from yure_aggregator.engine.engine import Engine
from yure_aggregator.service import setup
from yure_aggregator.service.config import Config
from yure_aggregator.service.gate import Gate
from yure_aggregator.service.recorder import Batch, Recorder
from yure_aggregator.service.regions import contains
from yure_aggregator.service.register import Register
from yure_aggregator.store import history
from yure_aggregator.utc import format_time, parse_time
from yure_shared import topics

_MEMORY_MS = round(1000 * MEMORY_S)
_TIDY_MS, _FORGET_MS, _CATCH_UP_MS = 2000, 60_000, 1000
# What was stored this shortly before a crash may never have been published.
_UNSAID_MS = 60_000
_MOST_EVENT_BYTES = 1 << 20


class Aggregator:
    """It takes up from the store whatever was going on. `on_message` hears each valid message.

    With its region's `own_peaks_only`, it adds its own stations' topics to `filters`. Those are at
    QoS 0, since a broker would otherwise keep a queue for each.
    """

    def __init__(
        self,
        config: Config,
        engine: Engine,
        recorder: Recorder,
        now_ms: int,
        on_message: Callable[[dict, int], None] = lambda message, now_ms: None,
    ) -> None:
        self._config, self._engine, self._recorder = config, engine, recorder
        self._on_message = on_message
        self._table = setup.stations_of(config)
        self._is_near: dict[str, bool] = {}
        self._batch = Batch()
        self._now_ms, self._tidy_ms, self._forget_ms = now_ms, 0, 0
        self._events_topic = f"{config.root}/v1/events/"
        self.gate = Gate(config.root, bool(config.exercise), config.limits)
        self.counts: Counter[str] = Counter()
        #: Whether a pick is waiting for the next `advance`.
        self.is_urgent = False
        #: (filter, QoS) to subscribe to. Whoever does so may empty it.
        self.filters = [(topics.all_nodes(config.root), 1)]
        if config.region:
            if config.region.own_peaks_only:
                self.filters = [(f"{config.root}/v1/nodes/+/{k}", 1) for k in ("pick", "status")]
            self.filters.append((f"{self._events_topic}+", 1))
        #: What to publish again at the start.
        self.unsaid = self._resume(now_ms)

    def _resume(self, now_ms: int) -> Batch:
        store, run, start_ms = self._recorder.store, self._recorder.run, now_ms - _MEMORY_MS
        self.gate.dropped.update(
            dict(store.execute("select reason, count from dropped where run = ?", (run,)))
        )
        recent = history.summaries(store, run, {"start": format_time(start_ms / 1000 - 60)})
        events = [event for each in recent if (event := history.version(store, run, each["id"]))]
        alerts = history.alerts(store, run, start_ms)
        config = self._config
        self._register = Register(setup.times_of(config), config.region, events, now_ms / 1000)
        self._alerter = Alerter(config.sites, alerts)
        for received_ms, status in history.statuses(store, run):
            self._is_ours(status)
            if received_ms < start_ms:
                self._engine.receive(status)
        tick_ms = start_ms
        for received_ms, message in store.messages(run, start_ms):
            if received_ms > tick_ms:
                self._engine.catch_up(tick_ms)
                tick_ms = received_ms + _CATCH_UP_MS
            self._engine.receive(message)
            if message["type"] == "pick":
                self._alerter.note(message, received_ms)
        self._engine.catch_up(min(tick_ms, now_ms))
        since_s = (now_ms - _UNSAID_MS) / 1000
        latest = {alert["id"]: alert for alert in reversed(alerts)}.values()
        return Batch(
            events=[
                event
                for event in events
                if event["withdrawn"] and parse_time(event["solution_time"]) > since_s
            ],
            alerts=[alert for alert in latest if parse_time(alert["sent"]) > since_s],
        )

    def receive(self, topic: str, payload: bytes, qos: int, now_ms: int) -> None:
        if topic.startswith(self._events_topic):
            try:
                self._register.hear(json.loads(payload[:_MOST_EVENT_BYTES]))
            except (ValueError, RecursionError):
                self.gate.dropped["not an event"] += 1
            return
        message = self.gate.admit(topic, payload, now_ms)
        if message is None or not self._is_ours(message):
            return
        kind = message["type"]
        self.counts[kind] += 1
        if kind == "peaks" and not qos:
            self._batch.peaks.append(payload)
        else:
            self._batch.messages.append((message, payload))
        self._on_message(message, now_ms)
        if kind == "pick":
            if self.gate.spares_the_engine(topic, message, now_ms):
                return
            self._alerter.note(message, now_ms)
            self.is_urgent = True
        self._engine.receive(message)

    def advance(self, now_ms: int) -> Batch:
        """What it returns is in the store, if that can be written, and is to be published."""
        batch, self._batch, self.is_urgent = self._batch, Batch(), False
        batch.now_ms = self._now_ms = max(now_ms, self._now_ms)
        now_s, update = batch.now_ms / 1000, self._engine.advance(batch.now_ms)
        for each in update.solutions:
            if solution := self._register.take(each, now_s):
                batch.alerts += self._alerter.update(solution, now_s)
        batch.events, batch.refusals = self._register.publish(now_s), update.refusals
        self._recorder.record(batch)
        self.counts.update(event=len(batch.events), alert=len(batch.alerts))
        return batch

    def tidy(self) -> None:
        """Housekeeping, for after the news is out."""
        now_ms = self._now_ms
        if now_ms >= self._tidy_ms:
            self._tidy_ms = now_ms + _TIDY_MS
            self._recorder.tidy(
                now_ms - round(self._config.keep_days * 86_400_000), self.gate.dropped
            )
        if now_ms >= self._forget_ms:
            self._forget_ms = now_ms + _FORGET_MS
            self.gate.tidy(now_ms)
            self._alerter.forget_before(now_ms - _MEMORY_MS)
            self._register.forget_before((now_ms - _MEMORY_MS) / 1000)

    def _is_ours(self, message: dict) -> bool:
        """A station whose place is not yet known is, lest its first picks be lost."""
        region, code = self._config.region, message["station"]
        if region is None:
            return True
        place: tuple = (
            (message.get("lat"), message.get("lon")) if message["type"] == "status" else ()
        )
        if listed := self._table.get(code):
            place = () if code in self._is_near else (listed.lat, listed.lon)
        if place and None not in place:
            is_near = contains(region, place[0], place[1], region.overlap_km)
            if region.own_peaks_only and is_near and not self._is_near.get(code):
                self.filters.append((topics.node_topic(self._config.root, code, "peaks"), 0))
            self._is_near[code] = is_near
        return self._is_near.get(code, True)
