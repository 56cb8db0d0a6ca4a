"""`yure serve`: start the broker, the pipeline and the dashboard, and run the main loop."""

import fcntl
import gc
import os
import signal
import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

import structlog

from yure_aggregator.alerts.rules import as_of
from yure_aggregator.config import Config
from yure_aggregator.errors import InputError
from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.estimation.engine.rupture_search import Background
from yure_aggregator.estimation.engine.ticks import TICK_MS
from yure_aggregator.estimation.engine.warm_up import warm_up
from yure_aggregator.gazetteer.towns import place_names
from yure_aggregator.messaging.session import Session
from yure_aggregator.pipeline import setup
from yure_aggregator.pipeline.failures import Failures
from yure_aggregator.pipeline.recorder import BufferedRecorder, make_durable
from yure_aggregator.service.broker_supervisor import BrokerSupervisor
from yure_aggregator.service.disk_space import DiskReserve
from yure_aggregator.service.drills import DrillRelay
from yure_aggregator.service.feed_process import FeedProcess, RunFeeds
from yure_aggregator.service.publishers import Publishers
from yure_aggregator.service.receivers import Receivers
from yure_aggregator.service.rupture_worker import RuptureWorker
from yure_aggregator.service.security.addresses import own_addresses
from yure_aggregator.service.web.dashboard import Dashboard
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.store import history
from yure_aggregator.store.store import FILE_NAME, Store

# A pick brings the next tick forward, to this long after the last, which leaves time for reading.
_BETWEEN_TICKS_S = 0.01
_READING_S = 0.05
_SHUTDOWN_S = 5.0
_log = structlog.get_logger()


def serve(config: Config, run_feeds: RunFeeds | None = None) -> None:
    """Run until SIGTERM or SIGINT. A configuration with feeds needs `run_feeds`."""
    with ExitStack() as stack:
        enter, receivers = stack.enter_context, Receivers(config)
        enter(_lock_state(config))
        background = Background(enter(RuptureWorker()), wait=False)
        new_engine = setup.engine_factory(config, background, _log.warning)
        store = enter(Store(config.state / FILE_NAME, create=True))
        run = history.service_run(store, config.root, bool(config.exercise)) or 0
        broker = enter(closing(BrokerSupervisor(config)))
        addresses = own_addresses(config)
        settings = WebSettings(config, store.path, run, addresses, broker.credentials.token)
        dashboard = enter(closing(Dashboard(settings)))
        _log.info("loading the engine; the first start compiles it")
        feeds = run_feeds and enter(closing(FeedProcess(run_feeds, config, addresses)))
        warm_up()
        place_names(0, 0)  # or the first alert would wait for the towns to be read
        recorder = BufferedRecorder(store, run, config.keep_days)
        service = _Service(config, broker, dashboard, recorder, enter(ThreadPoolExecutor(1)))
        service.start(new_engine, addresses, receivers, feeds)
        service.run()


def _now_ms() -> int:
    return time.time_ns() // 1_000_000


class _Service:
    def __init__(
        self,
        config: Config,
        broker: BrokerSupervisor,
        dashboard: Dashboard,
        recorder: BufferedRecorder,
        syncer: ThreadPoolExecutor,
    ) -> None:
        self._config, self._broker, self._dashboard = config, broker, dashboard
        self._recorder, self._syncer, self._disk = recorder, syncer, DiskReserve(config.state)
        self._syncing: tuple[Future[str], list] | None = None
        self._unsynced: list = []
        self._sync_problem = ""
        self._failures = Failures()
        self._problems: dict[str, str] = {}
        self._longest_tick_s = 0.0
        self._is_stopping = self._is_ready = False

    def start(
        self,
        new_engine: Callable[[], Engine],
        addresses: list,
        receivers: Receivers,
        feeds: FeedProcess | None,
    ) -> None:
        self._receivers, self._feeds = receivers, feeds
        config, recorder, started_s = self._config, self._recorder, time.monotonic()
        recorder.store.execute("pragma wal_autocheckpoint = 0")
        self._pipeline = setup.pipeline_of(
            config,
            new_engine,
            recorder=recorder,
            failures=self._failures,
            on_message=self._dashboard.note,
        )
        unpublished = self._pipeline.resume(recorder.store, recorder.run, _now_ms())
        self._resumed_s = time.monotonic() - started_s
        purpose = f"{config.root} {config.region and config.region.name}"
        name = self._broker.credentials.secret_name(purpose)
        self._session = Session(addresses, name, self._receive)
        outputs = (self._session, self._dashboard, receivers)
        self._publishers = Publishers(config, *outputs, self._failures)
        self._drills = DrillRelay(config, *outputs)
        self._session.subscribe([(self._drills.topic, 0)])
        receivers.open()
        unpublished.alerts = [as_of(alert, time.time()) for alert in unpublished.alerts]
        self._publishers.send(unpublished, _now_ms())
        self._broker.check(self._pipeline.message_filter)
        gc.collect()
        gc.freeze()  # or each full collection would go through numba's objects, for 100 ms
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(self, "_is_stopping", True))

    def run(self) -> None:
        ticked_s = checked_s = 0.0
        while not self._is_stopping:
            self._session.subscribe(self._pipeline.filters)
            self._pipeline.filters.clear()
            due_s = ticked_s + (_BETWEEN_TICKS_S if self._pipeline.is_urgent else TICK_MS / 1000)
            wait_s = min(max(due_s - time.monotonic(), 0), 0.02 if self._syncing else 1)
            self._session.serve(wait_s, _READING_S)
            due_s = ticked_s + (_BETWEEN_TICKS_S if self._pipeline.is_urgent else TICK_MS / 1000)
            is_checking = False
            if time.monotonic() >= due_s:
                self._tick()
                ticked_s = time.monotonic()
                if is_checking := ticked_s - checked_s >= 1:
                    checked_s = ticked_s
                    self._check()
            self._acknowledge(is_checking)
        self._stop()

    def _receive(self, topic: str, payload: bytes, qos: int) -> None:
        if topic != self._drills.topic:
            self._pipeline.receive(topic, payload, qos, _now_ms())
            return
        try:
            if not self._drills.receive(payload):
                self._pipeline.message_filter.dropped["not a drill"] += 1
        except Exception as error:
            self._failures.report("a drill", error, _now_ms())

    def _tick(self) -> None:
        started_s = time.monotonic()
        self._unsynced += self._session.receipts()
        self._publishers.send(batch := self._pipeline.advance(_now_ms()), _now_ms())
        self._drills.note_real(batch)
        self._longest_tick_s = max(self._longest_tick_s, time.monotonic() - started_s)
        self._pipeline.tidy()
        self._dashboard.tick(_now_ms())
        if self._feeds:
            allow = partial(self._broker.allow_feeds, self._pipeline.message_filter)
            self._feeds.collect(allow, not self._session.problem)

    def _acknowledge(self, always_sync: bool) -> None:
        """Acknowledge messages once they are on disk, or if the store fails, so that more come."""
        if self._syncing and self._syncing[0].done():
            self._sync_problem = self._syncing[0].result()
            self._session.acknowledge(self._syncing[1])
            self._syncing = None
        is_catching_up = self._recorder.is_behind() and not self._recorder.problem
        if not self._syncing and (self._unsynced or always_sync) and not is_catching_up:
            job = self._syncer.submit(make_durable, self._recorder.store.path)
            self._syncing, self._unsynced = (job, self._unsynced), []

    def _check(self) -> None:
        """Check each part's health, and report it. This runs once a second."""
        pipeline, session, recorder = self._pipeline, self._session, self._recorder
        self._disk.check()
        recorder.blocked_by = "the disk is full" if self._disk.is_full else ""
        self._broker.check(pipeline.message_filter)
        problems = {
            "broker": self._broker.problem or session.problem,
            "store": recorder.blocked_by or recorder.problem or self._sync_problem,
            "dashboard": self._dashboard.restart_if_ended(),
            "pipeline": self._failures.problem(_now_ms()),
            **self._receivers.check(),
            **(self._feeds.problems() if self._feeds else {}),
        }
        problems = {part: cause for part, cause in problems.items() if cause}
        for part, cause in problems.items() - self._problems.items():
            if self._is_ready or cause != "not yet connected":
                _log.error("problem", part=part, cause=cause)
        for part in self._problems.keys() - problems.keys() if self._is_ready else ():
            _log.info("recovered", part=part)
        self._problems = problems
        figures = {
            "messages": {kind: pipeline.counts[kind] for kind in ("pick", "peaks", "status")},
            "dropped": dict(pipeline.message_filter.dropped),
            "solutions": pipeline.counts["event"],
            "detections": pipeline.counts["detection"],
            "alerts": pipeline.counts["alert"],
            "failures": dict(self._failures.counts),
            "unstored": recorder.lost,
            "broker_connections": session.connections,
            "disk_free_bytes": self._disk.free_bytes,
            "longest_tick_s": round(self._longest_tick_s, 4),
            "cpu_s": round(time.process_time(), 2),
            **self._receivers.figures(),
            **(self._feeds.figures() if self._feeds else {}),
        }
        self._dashboard.tell("revoked", self._broker.revoked())
        self._dashboard.tell("health", {"problems": problems, **figures})
        self._longest_tick_s = 0.0
        if not self._is_ready and not session.problem:
            self._is_ready = True
            where = {"broker": str(session.address), "dashboard": self._dashboard.url}
            _log.info(
                "ready", **where, root=self._config.root, resumed_in_s=round(self._resumed_s, 2)
            )
        _notify_systemd(b"READY=1\nWATCHDOG=1")

    def _stop(self) -> None:
        _log.info("stopping")
        self._tick()
        while self._recorder.is_behind() and not self._recorder.problem:
            self._tick()
        while self._syncing or self._unsynced:
            self._acknowledge(False)
            time.sleep(0.005)
        self._session.close(_SHUTDOWN_S)
        self._receivers.close(_SHUTDOWN_S)


@contextmanager
def _lock_state(config: Config) -> Iterator[None]:
    config.state.mkdir(0o700, parents=True, exist_ok=True)
    with (config.state / "serve.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(config.state, "another `yure serve` is using it") from None
        yield


def _notify_systemd(state: bytes) -> None:
    if name := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state, "\0" + name[1:] if name[0] == "@" else name)
