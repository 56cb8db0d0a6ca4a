"""A streamed station: its records go in, and its node's messages come out. It has no socket."""

import math
from collections.abc import Callable

import numpy as np

from yure_aggregator.geography import Floats
from yure_edge.node import Node
from yure_edge.reporter import Site
from yure_edge.settings import Settings, check_rate
from yure_shared import messages, peaks
from yure_sim.feeds.reassembly import Reassembler
from yure_sim.feeds.recordings import Recordings
from yure_sim.feeds.sensors import StreamedSensor
from yure_sim.records.directions import rotate
from yure_sim.records.record import differentiate

# A record may end this far ahead of our clock, and be this old.
_AHEAD_S, _OLDEST_S = 5.0, 600.0
# A station is faulty once its samples are this late, plus twice the length of its records.
_OVERDUE_S = 25.0
# The delay that a status states has this much room, so that few statuses are needed.
_DELAY_MARGIN, _DELAY_MARGIN_S = 1.2, 0.5
_SUMMARY_MS = 10_000
# A seismometer clips in strong shaking, near the limit of its 24-bit digitiser.
_RAILS = (0.9 * 2**23, 2**23)


class FeedStation:
    """`send` takes each message and its QoS. Times are in seconds since 1970, by our own clock.

    Each status says how late the samples may be. One is sent as soon as they are later than that,
    so that the engine never takes a late station for a silent one.
    """

    def __init__(
        self,
        code: str,
        sensor: StreamedSensor,
        feed: str,
        patience_s: float,
        send: Callable[[dict, int], None],
        now_s: float,
        exercise: bool = False,
    ) -> None:
        place = sensor.place
        self.sensor, self.site = sensor, Site(code, place.lat, place.lon, place.elevation_m)
        self.settings, self.recordings = Settings(), Recordings()
        self._feed, self._patience_s, self._send, self._exercise = feed, patience_s, send, exercise
        self._boot_ms, self._seq = round(1000 * now_s), 0
        self._parts: tuple[Reassembler, Node] | None = None
        self._status: dict = {"state": "warming"}
        self._summary: dict | None = None
        self._tail: tuple[int, Floats] | None = None
        self._is_clipped = self.is_overdue = False
        self._problem = ""
        # The end of the samples that the node has had; and when a sound record last came.
        self._heard_s, self._arrived_s = now_s, now_s
        self._stated_s = self._worst_s = 0.0
        self._said_s = -math.inf

    def add(self, channel: str, start_us: int, rate_hz: float, counts: Floats, now_s: float) -> str:
        """Take a record of one of the sensor's channels. Returns why it is refused, if it is."""
        self._problem = self._refusal(start_us / 1e6, rate_hz, counts, now_s)
        if self._problem:
            return self._problem
        if not self._parts or abs(rate_hz / self._parts[0].rate_hz - 1) > 1e-3:
            self._start(rate_hz, start_us)
        assert self._parts
        self._arrived_s, (reassembler, node) = now_s, self._parts
        for at_us, rows in reassembler.add(self.sensor.channels.index(channel), start_us, counts):
            self._process(node, at_us, rows, reassembler.rate_hz, now_s)
        return ""

    def check(self, now_s: float) -> None:
        """Call this a few times a second, to send a status if the delay has outgrown the last."""
        delay_s = self.delay_s(now_s)
        is_overdue = delay_s > _OVERDUE_S + 2 * self.record_s
        is_listening = self._status["state"] == "listening" and not is_overdue
        if is_listening:
            self._worst_s = max(self._worst_s, delay_s)
        if is_overdue and self._summary:
            self._close_summary()
        if (
            is_overdue != self.is_overdue
            or (is_listening and delay_s > self._stated_s)
            or now_s - self._said_s > 1.5 * self.settings.heartbeat_s
        ):
            self.is_overdue = is_overdue
            self._send_status(self._status, now_s)

    def delay_s(self, now_s: float) -> float:
        """How far the node is behind the present."""
        return max(now_s - self._heard_s, 0.0)

    @property
    def record_s(self) -> float:
        """The length of its longest record."""
        return self._parts[0].longest / self._parts[0].rate_hz if self._parts else 0.0

    @property
    def is_streaming(self) -> bool:
        return bool(self._parts) and not self.is_overdue

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        if self._parts:
            self._parts[1].configure(settings)

    def repeat_status(self, now_s: float) -> None:
        self._send_status(self._status, now_s)

    def health(self) -> dict:
        sensor = self.sensor
        health: dict = {"feed": self._feed, "sensor": f"{sensor.name}.{sensor.location}."}
        health["sensor"] += sensor.channels[0][:2] + ("?" if len(sensor.channels) > 1 else "Z")
        if self._parts:
            health |= self._parts[1].health() | {"noise_gal": round(self._parts[1].noise_gal(), 4)}
        if self.is_overdue:
            is_late = self._arrived_s - self._heard_s > _OVERDUE_S
            lack = "its samples come too late" if is_late else "its feed sends no samples of it"
            health["problem"] = self._problem or lack
        return health

    def _refusal(self, start_s: float, rate_hz: float, counts: Floats, now_s: float) -> str:
        try:
            check_rate(rate_hz)
        except ValueError as error:
            return str(error)
        if not (len(counts) and np.isfinite(counts).all()):
            return "its records hold no numbers"
        if (ahead_s := start_s + len(counts) / rate_hz - now_s) > _AHEAD_S:
            return f"its records are dated {ahead_s:.0f} s in the future"
        if now_s - start_s > _OLDEST_S:
            return f"its records are {now_s - start_s:.0f} s old"
        is_new_rate = self._parts and abs(rate_hz / self._parts[0].rate_hz - 1) > 1e-3
        return "its records differ in rate" if is_new_rate and not self.is_overdue else ""

    def _start(self, rate_hz: float, start_us: int) -> None:
        self._boot_ms += 1  # a new node numbers its picks from 0 again
        node = Node(self.site, rate_hz, start_us, self.settings, self._exercise)
        self._parts = Reassembler(len(self.sensor.channels), rate_hz, self._patience_s), node
        self._heard_s, self._status = start_us / 1e6, {"state": "warming"}

    def _process(self, node: Node, at_us: int, rows: Floats, rate_hz: float, now_s: float) -> None:
        end_us = at_us + round(rows.shape[1] * 1e6 / rate_hz)
        self._heard_s = end_us / 1e6
        if self.sensor.is_velocity:
            self._is_clipped |= bool(_RAILS[0] < np.fmax.reduce(np.abs(rows), None) <= _RAILS[1])
            # The difference needs the last three samples, and is for 1.5 samples earlier.
            follows = self._tail and abs(self._tail[0] - at_us) < 1000
            before = self._tail[1] if self._tail and follows else rows[:, [0, 0, 0]]
            joined = np.hstack([before, rows])
            self._tail, rows = (end_us, joined[:, -3:]), differentiate(joined, rate_hz)[:, 2:-1]
            at_us -= round(1.5e6 / rate_hz)
        gal = rotate(self.sensor.matrix, rows)
        sent = node.process(gal, at_us)
        self.recordings.add(at_us, rate_hz, gal, node.is_shaking())
        for message in sent:
            if message["type"] == "status":
                self._send_status(message, now_s, is_heartbeat=True)
            elif message["type"] == "pick":
                self._send(self._numbered(message), 1)
            else:
                self._send_peaks(message | ({"clipped": True} if self._is_clipped else {}))
        if not node.is_shaking():
            self._close_summary()
        if not node.is_shaking() or any(message["type"] == "peaks" for message in sent):
            self._is_clipped = False

    def _send_peaks(self, message: dict) -> None:
        """As the firmware does, it adds a summary of every ten at QoS 1."""
        self._send(message := self._numbered(message), 0)
        self._summary = message | peaks.merge(self._summary, message)
        if self._summary["span_ms"] >= _SUMMARY_MS - 500:
            self._close_summary()

    def _close_summary(self) -> None:
        if self._summary:
            self._send(self._summary, 1)
        self._summary = None

    def _send_status(self, status: dict, now_s: float, is_heartbeat: bool = False) -> None:
        """The node's own, or else its last one again with the present delay."""
        self._status = {name: value for name, value in status.items() if name != "quiet"}
        delay_s, site = self.delay_s(now_s), self.site
        self._stated_s = round(_DELAY_MARGIN * max(self._worst_s, delay_s) + _DELAY_MARGIN_S, 1)
        self._worst_s, self._said_s = (0.0 if is_heartbeat else self._worst_s), now_s
        time_ms = round(1000 * self._heard_s)
        fields = {"v": messages.VERSION, "type": "status", "station": site.code, "t": time_ms}
        fields |= {"lat": site.lat, "lon": site.lon, "elevation_m": site.elevation_m}
        fields |= {"link": self._boot_ms, "data_delay_s": self._stated_s}
        fields |= {"health": self.health(), "settings": self.settings.to_json()}
        fields |= {"state": "faulty", "since": time_ms} if self.is_overdue else {}
        fields |= {"exercise": True} if self._exercise else {}
        self._send(self._numbered(status | fields), 1)

    def _numbered(self, message: dict) -> dict:
        """The node's numbers leave no room for the statuses that are added here."""
        self._seq += 1
        return message | {"boot": self._boot_ms, "seq": self._seq}
