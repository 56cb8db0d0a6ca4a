"""The pipeline: messages and time go in, events and alerts come out. It has no socket or clock."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain

from yure_aggregator.config import DETECTION_INTENSITY, Limits, Region, Site
from yure_aggregator.errors import InputError
from yure_aggregator.estimation.association.pick_buffer import MEMORY_S
from yure_aggregator.estimation.engine.engine import Engine, Update
from yure_aggregator.estimation.traveltime.default import default_surface_times
from yure_aggregator.estimation.traveltime.table import TravelTimes
from yure_aggregator.geography import Station
from yure_aggregator.messaging.message_filter import DuplicateFilter, MessageFilter, PickLimit
from yure_aggregator.messaging.regions import RegionFilter
from yure_aggregator.pipeline.batch import Batch, Log
from yure_aggregator.pipeline.detections import LocalDetector
from yure_aggregator.pipeline.event_ids import EventIds
from yure_aggregator.pipeline.failures import Failures
from yure_aggregator.pipeline.recorder import Recorder
from yure_aggregator.pipeline.supervisors import AlertSupervisor, EngineSupervisor
from yure_aggregator.store import history
from yure_aggregator.store.store import Store
from yure_aggregator.utc import format_time, parse_time
from yure_shared import topics

_MEMORY_MS = round(1000 * MEMORY_S)
_TIDY_MS, _FORGET_MS = 2000, 60_000
# What was stored this shortly before a crash may never have been published.
_UNPUBLISHED_MS = 60_000
_MOST_EVENT_BYTES = 1 << 20
_LONG_AGO_MS = -(2**62)


def places_of(sites: Sequence[Site]) -> list[Station]:
    """The `sites` that an engine needs, so that these rules get their forecasts."""
    return [Station(site.name, site.lat, site.lon, vs30=site.vs30) for site in sites]


class Pipeline:
    """Checks messages, solves for earthquakes, applies the sites' alert rules, and stores it all.

    Give it deliveries with `receive`, or checked messages with `take`. Four times a second, call
    `advance`, publish the batch that it returns, and call `tidy`.

    The engine must forecast for the `sites`, by name. With no `recorder`, nothing is stored. A
    `region` needs the engine's `times` and `stations`. `on_message` gets each valid message.
    `trials` are other sets of rules for the engine's sites, whose alerts are neither stored nor
    published. Shaking of `detection_intensity` at any one station is a local detection.

    With `failures`, an exception costs one message or one step of a tick, and is reported there;
    without, it is raised. Alert rules that fail are restarted, and so is the engine if there is a
    `new_engine` to call.
    """

    def __init__(
        self,
        engine: Engine,
        sites: Sequence[Site] = (),
        *,
        root: str = topics.LIVE_ROOT,
        limits: Limits | None = None,
        region: Region | None = None,
        times: TravelTimes | None = None,
        stations: Mapping[str, Station] | None = None,
        recorder: Recorder | None = None,
        failures: Failures | None = None,
        new_engine: Callable[[], Engine] | None = None,
        on_message: Callable[[dict, int], None] = lambda message, now_ms: None,
        trials: Sequence[Sequence[Site]] = (),
        detection_intensity: float = DETECTION_INTENSITY,
    ) -> None:
        self._sites, self._recorder = sites, recorder
        self._failures, self._on_message = failures, on_message
        self._engine = EngineSupervisor(engine, new_engine, self._recent_messages, self._fail)
        self._region = RegionFilter(region, root, stations or {})
        times = times or default_surface_times()
        self._event_ids = EventIds(times, region)
        most_first = sorted(sites, key=lambda site: -site.sensor_intensity)
        owned = {code: site.sensor_intensity for site in most_first for code in site.sensors}
        self._detector = LocalDetector(
            detection_intensity, owned, times, stations or {}, engine.exercise
        )
        self._alerter = AlertSupervisor(sites, self._fail)
        self._trials = [AlertSupervisor(rules, self._fail) for rules in trials]
        self._duplicates, self._pick_limit = DuplicateFilter(_MEMORY_MS), PickLimit()
        self._batch = Batch()
        self._now_ms = self._tidy_ms = self._forget_ms = _LONG_AGO_MS
        self._events_topic = f"{root}/v1/events/"
        self.message_filter = MessageFilter(root, engine.exercise, limits or Limits())
        self.counts: Counter[str] = Counter()
        #: Whether a pick is waiting for the next `advance`.
        self.is_urgent = False
        #: The (topic filter, QoS) pairs to subscribe to. It may grow, and the subscriber may empty
        #: it.
        self.filters = self._region.filters

    def resume(self, store: Store, run: int, now_ms: int) -> Batch:
        """Restore the state from the store after a restart, and return what to publish again."""
        self._now_ms, start_ms = now_ms, now_ms - _MEMORY_MS
        self.message_filter.dropped.update(
            dict(store.execute("select reason, count from dropped where run = ?", (run,)))
        )
        since = format_time(start_ms / 1000 - 60)
        recent = history.summaries(store, run, {"start": since})
        events = [event for each in recent if (event := history.version(store, run, each["id"]))]
        alerts = history.alerts(store, run, start_ms)
        self._event_ids.resume(events, history.distant(store, run, since), now_ms / 1000)
        self._alerter = AlertSupervisor(self._sites, self._fail, alerts)
        older = [
            (start_ms, status)
            for received_ms, status in history.statuses(store, run)
            if self._region.includes(status) and received_ms < start_ms
        ]
        self._engine.catch_up(self._admitted(chain(older, store.messages(run, start_ms))), now_ms)
        stored = history.detections(store, run, since) + history.ongoing_detections(store, run)
        self._detector.resume(stored, now_ms)
        since_s = (now_ms - _UNPUBLISHED_MS) / 1000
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
        """Take a delivery from the broker. Peaks at QoS 0 are stored in bulk."""
        try:
            if topic.startswith(self._events_topic):
                self._receive_peer_event(payload)
                return
            message = self.message_filter.admit(topic, payload, now_ms)
            if message is None or not self._region.includes(message):
                return
            kind = message["type"]
            self.counts[kind] += 1
            self._on_message(message, now_ms)
            if kind == "peaks" and not qos:
                self._batch.peaks.append(payload)
                self._pass_to_engine(message, now_ms)
                return
            self._batch.messages.append((message, payload))
            # The store keeps these once, so a rerun agrees only if the engine gets them once.
            if kind != "peaks" or not self._duplicates.has(message):
                self._pass_to_engine(message, now_ms)
        except Exception as error:
            self._fail("a message", error)

    def take(self, message: dict, received_ms: int) -> None:
        """Take a message that has been checked already, as a log's have. It is not stored."""
        try:
            if self._region.includes(message):
                self._pass_to_engine(message, received_ms)
        except Exception as error:
            self._fail("a message", error)

    def advance(self, now_ms: int) -> Batch:
        """Advance to this time, in ms since 1970. The batch is stored, but not yet published."""
        self._now_ms = max(now_ms, self._now_ms)
        update = self._engine.advance(self._now_ms)
        if update is None:
            with self._reporting("an event"):
                self._event_ids.restart(self._now_ms / 1000)
        return self._issue(update or Update())

    def finish(self) -> Batch:
        """End a run: issue what the engine held back, and refuse the picks that are still free."""
        batch = self._issue(self._engine.finish(), final=True)
        if self._recorder:
            self._recorder.tidy(self._now_ms, self.message_filter.dropped)
        return batch

    def tidy(self) -> None:
        """Housekeeping, for after a batch has been published."""
        now_ms = self._now_ms
        if self._recorder and now_ms >= self._tidy_ms:
            self._tidy_ms = now_ms + _TIDY_MS
            with self._reporting("housekeeping"):
                self._recorder.tidy(now_ms, self.message_filter.dropped)
        if now_ms >= self._forget_ms:
            self._forget_ms = now_ms + _FORGET_MS
            with self._reporting("housekeeping"):
                for part in (self.message_filter, self._duplicates, self._pick_limit):
                    part.tidy(now_ms)
                for alerter in (self._alerter, *self._trials):
                    alerter.forget_before(now_ms - _MEMORY_MS)
                self._detector.tidy(now_ms)
                self._event_ids.forget_before((now_ms - _MEMORY_MS) / 1000)

    def _pass_to_engine(self, message: dict, received_ms: int) -> None:
        if self._admit(message, received_ms):
            self._engine.receive(message, received_ms)

    def _admit(self, message: dict, received_ms: int) -> bool:
        """Whether the engine should get this message. If so, tell the detector and the rules."""
        if message["type"] == "pick":
            if self._duplicates.has(message) or self._pick_limit.is_exceeded(message, received_ms):
                return False
            for alerter in (self._alerter, *self._trials):
                alerter.note(message, received_ms)
            self.is_urgent = True
        self._detector.note(message, received_ms)
        return True

    def _admitted(self, log: Log) -> Log:
        return ((ms, m) for ms, m in log if self._region.includes(m) and self._admit(m, ms))

    def _recent_messages(self) -> Log:
        """The stored messages that a replacement engine needs."""
        if recorder := self._recorder:
            limit = PickLimit()
            with suppress(InputError):  # the recorder reports a store that fails
                for ms, message in recorder.store.messages(recorder.run, self._now_ms - _MEMORY_MS):
                    if message["type"] != "pick" or not limit.is_exceeded(message, ms):
                        yield ms, message

    def _receive_peer_event(self, payload: bytes) -> None:
        try:
            self._event_ids.add_peer_event(json.loads(payload[:_MOST_EVENT_BYTES]))
        except (ValueError, RecursionError):
            self.message_filter.dropped["not an event"] += 1

    def _issue(self, update: Update, final: bool = False) -> Batch:
        batch, self._batch, self.is_urgent = self._batch, Batch(), False
        batch.now_ms, batch.refusals, now_s = self._now_ms, update.refusals, self._now_ms / 1000
        batch.trial_alerts = [[] for _ in self._trials]
        for each in update.solutions:
            with self._reporting("an event"):
                if solution := self._event_ids.take(each, now_s):
                    batch.solutions.append(solution)
                    batch.alerts += self._alerter.update(solution, now_s)
                    for alerts, trial in zip(batch.trial_alerts, self._trials, strict=True):
                        alerts += trial.update(solution, now_s)
        with self._reporting("an event"):
            batch.events = self._event_ids.publish(now_s)
        with self._reporting("a distant earthquake"):
            batch.distant = [self._event_ids.number_distant(each) for each in update.distant]
        with self._reporting("a local detection"):
            batch.detections = self._detector.advance(self._now_ms, batch.solutions, final)
        if self._recorder:
            self._recorder.record(batch)
        self.counts["event"] += len(batch.events)
        self.counts["detection"] += sum(each["version"] == 1 for each in batch.detections)
        self.counts["alert"] += len(batch.alerts)
        return batch

    @contextmanager
    def _reporting(self, part: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._fail(part, error)

    def _fail(self, part: str, error: Exception) -> None:
        if self._failures is None:
            raise error
        self._failures.report(part, error, self._now_ms)
