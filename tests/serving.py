"""Helpers for the tests of the service."""

import json
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from support import T0, T0_MS
from yure_aggregator.config import Config, Site
from yure_aggregator.estimation.association.distant import DistantEarthquake
from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.estimation.engine.ticks import tick_at_or_after
from yure_aggregator.pipeline import setup
from yure_aggregator.pipeline.recorder import BufferedRecorder
from yure_aggregator.store import history
from yure_shared import messages, topics
from yure_sim.scenario.sources import PointSource
from yure_sim.traffic.earthquake import Traffic, square_network

STATIONS = square_network(30, 70, 35, 135)
HOME = Site(name="Home", lat=35.25, lon=135.2, intensity=3)
HOME_TOML = '[[sites]]\nname = "Home"\nlat = 35.25\nlon = 135.2\nintensity = 3\n'


def event_messages(
    magnitude=6.0,
    start_s=int(T0),
    seconds=30,
    stations=STATIONS,
    lon=135.0,
    **options,
):
    """Its messages. The origin is 5 s in."""
    traffic = Traffic(
        PointSource(35, lon, 10, magnitude, start_s + 5), stations, start_s, **options
    )
    return [each for second in range(seconds) for each in traffic.second(second)]


def event_messages_now(**options):
    return event_messages(start_s=round(time.time() + 1), **options)


class DistantEngine(Engine):
    """Whatever it hears, it tells of one distant earthquake, at `T0` + 2 s and again 1 s later."""

    def advance(self, now_ms):
        update = super().advance(now_ms)
        if version := {T0_MS + 2000: 1, T0_MS + 3000: 2}.get(now_ms):
            direction = (None, None, None) if version == 1 else (47.0, 6.0, 14.2)
            found = ("far-1", version, now_ms / 1000, T0 + 1, 35.0, 135.0, *direction, 6 * version)
            update.distant.append(DistantEarthquake(*found, self.exercise))
        return update


class Core:
    """A server's `Pipeline` in simulated time, and all that it has said."""

    def __init__(self, store, now_s=T0, failures=None, new_engine=None, **fields):
        self.config = Config(**{"sites": [HOME]} | fields)
        run = history.service_run(store, self.config.root, False)
        self.recorder = BufferedRecorder(store, run, self.config.keep_days)
        self.now_ms = round(1000 * now_s)
        self.core = setup.pipeline_of(
            self.config, new_engine, recorder=self.recorder, failures=failures
        )
        self.unsaid = self.core.resume(store, run, self.now_ms)
        self.detections = []
        self.events, self.alerts, self.distant, self.peers = [], [], [], []

    def deliver(self, message, topic=None):
        topic = topic or topics.node_topic(self.config.root, message["station"], message["type"])
        payload = message if isinstance(message, bytes) else messages.encode(message)
        self.core.receive(topic, payload, b'span_ms":1000,' not in payload, self.now_ms)

    def until(self, time_ms):
        while self.now_ms < time_ms:
            self.now_ms = tick_at_or_after(self.now_ms + 1)
            batch = self.core.advance(self.now_ms)
            self.core.tidy()
            self.events += batch.events
            self.alerts += batch.alerts
            self.detections += batch.detections
            self.distant += batch.distant
            for peer, event in ((p, e) for p in self.peers for e in batch.events):
                peer.deliver(
                    messages.encode(event), topics.event_topic(self.config.root, event["id"])
                )

    def play(self, sent, delay_ms=0):
        for message in sent:
            self.until(message["t"] + delay_ms - 250)
            self.deliver(message)
        self.until(self.now_ms + 1000)
        return self


@contextmanager
def web_hook(statuses=()):
    """A server of our own that answers with these, and then with 200. Gives its URL and posts."""
    posts, left = [], list(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(left.pop(0) if left else 200)
            self.send_header("Location", self.path)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/s3cret", posts
        finally:
            server.shutdown()


def taken(link, heard):
    """Add what a `Subscription` has to a list, as (topic, JSON or bytes), and return that."""
    deliveries = link.take()
    link.acknowledge(deliveries)
    heard += [
        (d.topic, json.loads(d.payload) if d.payload[:1] == b"{" else d.payload) for d in deliveries
    ]
    return heard
