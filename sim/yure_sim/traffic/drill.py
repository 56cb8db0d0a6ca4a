"""A drill: an earthquake solved here in real time, as an exercise, and sent to a running server."""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from yure_aggregator.config import Config
from yure_aggregator.errors import InputError
from yure_aggregator.estimation.engine.solution import Solution, standing
from yure_aggregator.geography import LocalFrame
from yure_aggregator.messaging.session import Session
from yure_aggregator.pipeline import setup
from yure_aggregator.pipeline.batch import Batch, event_message
from yure_aggregator.pipeline.message_log import Issued, batches
from yure_aggregator.service.drills import ID_PREFIX
from yure_aggregator.service.remote.commands import parse_reply
from yure_aggregator.service.security.addresses import own_addresses
from yure_aggregator.utc import parse_time
from yure_shared import intensity, messages, topics
from yure_sim.records.record import Record
from yure_sim.replay.measure import log_of
from yure_sim.replay.network_model import shifted

Log = list[tuple[int, dict]]
# A drill begins this long before its earthquake's first solution. It goes on until this long after
# S has reached the last site that it warned, but no longer than the last.
_LEAD_S, _AFTER_S, _LONGEST_S = 3.0, 8.0, 180.0
_ANSWER_S, _DELIVERY_S = 5.0, 15.0


def moved(records: Sequence[Record], start: LocalFrame, end: LocalFrame) -> list[Record]:
    """The records with their stations carried from round one place to round another."""
    result = []
    for record, at in ((each, each.station) for each in records if each.station):
        (east_km,), (north_km,) = start.to_km([at.lat], [at.lon])
        lat, lon = end.to_degrees(east_km, north_km)
        result.append(replace(record, station=replace(at, lat=round(lat, 5), lon=round(lon, 5))))
    return result


class Drill:
    """Making one solves it once at full speed, which gives its `largest` event and its `alerts`."""

    def __init__(self, records: Sequence[Record], server: Config) -> None:
        # Its stations are not the server's, even if their codes are.
        unused = dict.fromkeys(("stations", "calibration", "region"))
        self._server, self._config = (
            server,
            server.model_copy(update=unused | {"exercise": "drill"}),
        )
        self._new_engine, self._log = setup.engine_factory(self._config), log_of(records)
        self._places = {r.code: (r.station.lat, r.station.lon) for r in records if r.station}
        issued = Issued()
        for batch in self._batches(self._log):
            issued.add(batch)
        events = standing(issued.versions)
        self.largest: Solution | None = max(
            events, key=lambda each: each.magnitude.value if each.magnitude else 0, default=None
        )
        self.alerts = issued.alerts

    def _batches(self, log: Log) -> Iterator[Batch]:
        return batches(log, setup.pipeline_of(self._config, self._new_engine))

    def run(self, sites: Sequence[str], on_batch: Callable[[Batch], None]) -> dict[str, Any]:
        """Play it now. Returns the `alerts` that went to these `sites`, and their `deliveries`."""
        assert self.largest
        first_s = self.largest.first_time_s or 0.0
        s_waves_s = [parse_time(a["s_wave_time"]) for a in self.alerts if a["s_wave_time"]]
        last_s = min(max([first_s + _AFTER_S, *s_waves_s]) + _AFTER_S, first_s + _LONGEST_S)
        # By whole seconds, so that the engine's ticks fall as they did.
        shift_s = round(time.time() + _LEAD_S - first_s)
        log = [(ms + 1000 * shift_s, shifted(each, 1000 * shift_s)) for ms, each in self._log]
        log = [entry for entry in log if entry[0] <= 1000 * (last_s + shift_s)]
        link, state, heard = _Link(self._server), _State(list(sites), self._places), 0
        try:
            link.send(state.to_json(), wait=True)
            for batch in self._batches(log):
                while heard < len(log) and log[heard][0] <= batch.now_ms:
                    state.note(log[heard][1])
                    heard += 1
                if batch.now_ms >= 1000 * (first_s + shift_s - _LEAD_S):
                    link.serve_until(batch.now_ms / 1000)
                    state.add(batch)
                    link.send(state.to_json())
                    on_batch(batch)
            end_s = time.time() + _DELIVERY_S
            link.send(state.to_json(), wait=True)
            while any(each["problem"] != "" for each in link.deliveries) and time.time() < end_s:
                link.serve_until(time.time() + 0.5)
                link.send(state.to_json(), wait=True)
        finally:
            link.close()
        return {"id": state.id, "alerts": state.sent, "deliveries": link.deliveries}


@dataclass
class _State:
    """All that the server needs to show, sent whole each time so that none of it can be missed."""

    sites: list[str]
    places: dict[str, tuple[float, float]]
    id: str = field(default_factory=lambda: ID_PREFIX + secrets.token_hex(4))
    events: dict[str, dict] = field(default_factory=dict)
    alerts: dict[str, dict] = field(default_factory=dict)
    levels: dict[str, float] = field(default_factory=dict)
    sent: list[dict] = field(default_factory=list)

    def note(self, message: dict) -> None:
        if message["type"] == "peaks":
            self.levels[message["station"]] = intensity.reported(message["intensity"])

    def add(self, batch: Batch) -> None:
        for event in batch.events:
            self.events[event["id"]] = event_message(event) | {"id": ID_PREFIX + event["id"]}
        for alert in batch.alerts:
            marked = alert | {name: ID_PREFIX + alert[name] for name in ("id", "event")}
            self.alerts[alert["id"]] = marked
            self.sent += [marked] * (alert["site"] in self.sites)

    def to_json(self) -> dict[str, Any]:
        return {
            "v": messages.VERSION,
            "id": self.id,
            "exercise": True,
            "sites": self.sites,
            "events": list(self.events.values())[-3:],
            "alerts": list(self.alerts.values()),
            "stations": [(code, *at, self.levels.get(code)) for code, at in self.places.items()],
        }


class _Link:
    """The drill's connection to the server's broker. A refusal, or silence, raises `InputError`."""

    def __init__(self, server: Config) -> None:
        self._root, self._id = server.root, ""
        self._session = Session(
            own_addresses(server), f"yure{secrets.token_hex(8)}", self._on_reply, True
        )
        self._session.subscribe([(topics.drill_topic(server.root, "reply"), 0)])
        try:
            self._session.connect_once()
        except InputError as error:
            raise InputError(error.source, f"{error.cause}; is `yure serve` running?") from None
        self._answered_s = time.time()
        self.deliveries: list[dict] = []

    def send(self, state: dict[str, Any], wait: bool = False) -> None:
        self._id, asked_s = state["id"], time.time()
        self._session.publish_now(topics.drill_topic(self._root), messages.encode(state))
        while wait and self._answered_s < asked_s:
            self.serve_until(time.time() + 0.02)

    def serve_until(self, end_s: float) -> None:
        self._session.serve(0.0, 0.02)
        while (left_s := end_s - time.time()) > 0:
            self._session.serve(min(left_s, 0.1), 0.02)
        if time.time() - self._answered_s > _ANSWER_S:
            raise InputError(self._session.address, "no server answers; is `yure serve` running?")

    def close(self) -> None:
        self._session.close(0.5)

    def _on_reply(self, topic: str, payload: bytes, qos: int) -> None:
        if (reply := parse_reply(payload, len(payload))).get("id") == self._id:
            if "error" in reply:
                raise InputError("the server", f"refused the drill: {reply['error']}")
            self._answered_s, self.deliveries = time.time(), reply["deliveries"]
