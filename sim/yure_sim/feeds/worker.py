"""The process that runs a server's feeds, and publishes their stations' messages to its broker."""

import asyncio
import logging
import secrets
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from multiprocessing.connection import Connection

import structlog

from yure_aggregator import config
from yure_aggregator.broker_address import Address
from yure_aggregator.errors import InputError
from yure_aggregator.messaging.session import Session
from yure_aggregator.service import logs
from yure_shared import messages, topics
from yure_sim.feeds import datacast, seedlink
from yure_sim.feeds.commands import answer
from yure_sim.feeds.feed import Feed, FeedError, FloodError
from yure_sim.feeds.metadata import sensors_from_service
from yure_sim.feeds.sensors import StreamedSensor
from yure_sim.feeds.station import FeedStation

# The waits before a feed is opened again: the first, the longest while the failure is recent, and
# the longest after that. A feed that floods waits the last.
_FIRST_WAIT_S, _SHORT_WAIT_S, _LONG_WAIT_S, _RECENT_S = 1.0, 5.0, 60.0, 300.0
_TURN_S, _TURNS_A_REPORT = 0.25, 4
_MOST_COMMANDS, _COMMAND_S, _REPLIES_A_TURN = 32, 60.0, 50
_log = structlog.get_logger()


def run_feeds(
    from_files: Mapping[int, list[StreamedSensor]],
    logs_as_json: bool,
    settings: config.Config,
    brokers: Sequence[Address],
    server: Connection,
) -> None:
    """Run for ever. `from_files` has the sensors of those feeds, by number, that name a file.

    `yure_aggregator.service.feed_process` says what goes to and from the `server`.
    """
    logs.configure(logs_as_json)
    logging.getLogger("seedlink_client").setLevel(logging.CRITICAL)  # it quotes the server
    asyncio.run(_Worker(settings, brokers, server).run(from_files))


class _Worker:
    def __init__(
        self, settings: config.Config, brokers: Sequence[Address], server: Connection
    ) -> None:
        self._settings, self._server, self._root = settings, server, settings.root
        self._session = Session(brokers, f"yure{secrets.token_hex(8)}", self._on_command, True)
        self._session.subscribe([(f"{self._root}/v1/commands/+", 0)])
        self._feeds, uses = list[Feed](), Counter[str]()
        for each in settings.feeds:
            uses[each.label] += 1
            self._feeds.append(Feed(each.label + f" ({uses[each.label]})" * (uses[each.label] > 1)))
        #: By NETWORK.STATION, and by their topic for commands.
        self._stations: dict[str, FeedStation] = {}
        self._commanded: dict[str, FeedStation] = {}
        #: Each command's topic for replies, its replies, and when it is given up.
        self._answers: list[tuple[str, Iterator[dict | None], float]] = []

    async def run(self, from_files: Mapping[int, list[StreamedSensor]]) -> None:
        for number, sensors in from_files.items():
            self._adopt(number, sensors)
        self._announce()
        async with asyncio.TaskGroup() as group:
            for number in range(len(self._feeds)):
                group.create_task(self._keep_open(number))
            await self._tend()

    def _adopt(self, number: int, sensors: list[StreamedSensor]) -> None:
        """Two feeds may carry one station. Its node then takes each sample from the sooner."""
        feed, exercise = self._feeds[number], bool(self._settings.exercise)
        patience_s = (datacast if self._settings.feeds[number].is_datacast else seedlink).PATIENCE_S
        new = [sensor for sensor in sensors if sensor.name not in self._stations]
        uses = Counter(s.place.code for s in (*new, *(e.sensor for e in self._stations.values())))
        for sensor in new:
            code = sensor.place.code if uses[sensor.place.code] == 1 else sensor.name
            station = FeedStation(
                code, sensor, feed.name, patience_s, self._send, time.time(), exercise
            )
            self._stations[sensor.name] = station
            self._commanded[topics.command_topic(self._root, code)] = station
        feed.stations = {sensor.name: self._stations[sensor.name] for sensor in sensors}

    def _announce(self) -> None:
        self._server.send(("codes", [station.site.code for station in self._stations.values()]))
        self._server.recv()

    async def _keep_open(self, number: int) -> None:
        settings, feed = self._settings.feeds[number], self._feeds[number]
        kind = datacast.DatacastSource if settings.is_datacast else seedlink.SeedLinkSource
        source, wait_s, started_s = kind(settings, feed), 0.0, time.monotonic()
        while True:
            opened_s = time.monotonic()
            try:
                if not feed.stations:
                    asked = (settings, self._settings.state, _log.warning)
                    self._adopt(number, await asyncio.to_thread(sensors_from_service, *asked))
                    self._announce()
                await source.run()
            except Exception as error:  # whatever it is, it must cost only this feed
                is_known = isinstance(error, FeedError | InputError)
                feed.failure = str(error) if is_known else f"it failed with {type(error).__name__}"
                sound_s = feed.sound_s or started_s
                most_s = _SHORT_WAIT_S if time.monotonic() - sound_s < _RECENT_S else _LONG_WAIT_S
                wait_s = _FIRST_WAIT_S if sound_s > opened_s else min(2 * wait_s + 1, most_s)
                if isinstance(error, FloodError | InputError):
                    wait_s = _LONG_WAIT_S
            await asyncio.sleep(wait_s)

    async def _tend(self) -> None:
        session, turns, connections = self._session, 0, 1
        while True:
            session.serve(0.0, 0.05)
            now_s = time.time()
            for station in self._stations.values():
                station.check(now_s)
                if session.connections > connections:
                    station.repeat_status(now_s)
            connections = max(session.connections, 1)
            self._answers = [each for each in self._answers if self._reply(*each)]
            if (turns := turns + 1) % _TURNS_A_REPORT == 0:
                reports = [feed.report() for feed in self._feeds]
                self._server.send(("report", {"feeds": reports, "cpu_s": time.process_time()}))
            await asyncio.sleep(_TURN_S)

    def _send(self, message: dict, qos: int) -> None:
        topic = topics.node_topic(self._root, message["station"], message["type"])
        if qos:
            self._session.publish(topic, messages.encode(message))
        elif not self._session.problem:
            self._session.publish_now(topic, messages.encode(message))

    def _on_command(self, topic: str, payload: bytes, qos: int) -> None:
        if (station := self._commanded.get(topic)) and len(self._answers) < _MOST_COMMANDS:
            replies_topic = topics.reply_topic(self._root, station.site.code)
            end_s = time.monotonic() + _COMMAND_S
            self._answers.append((replies_topic, answer(station, payload), end_s))

    def _reply(self, topic: str, replies: Iterator[dict | None], end_s: float) -> bool:
        """Send the replies that are ready. Returns whether more are to come."""
        for sent, reply in enumerate(replies):
            if reply:
                self._session.publish(topic, messages.encode(reply))
            if reply is None or sent == _REPLIES_A_TURN:
                return time.monotonic() < end_s
        return False
