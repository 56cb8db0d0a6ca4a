"""Restart the embedded broker if it stops, and reload its users when credentials change."""

import json
import time
from typing import Any

import structlog

from yure_aggregator.config import Config, split_listen
from yure_aggregator.errors import InputError
from yure_aggregator.messaging.broker import Nats, allow_open_files
from yure_aggregator.messaging.message_filter import MessageFilter
from yure_aggregator.private_files import write_private
from yure_aggregator.service.security import credentials, permissions
from yure_aggregator.service.security.addresses import PORTS_FILE
from yure_shared import topics

_SUSPENSION_S = 600.0
_log = structlog.get_logger()


class BrokerSupervisor:
    """With an external broker, it only tells the message filter which stations may send."""

    def __init__(self, config: Config) -> None:
        self._config, self._folder = config, config.state / "broker"
        self._listen = split_listen(config.broker.listen)
        self._suspended_until_s: dict[str, float] = {}
        self._read_ns = 0
        self._nats: Nats | None = None
        self.credentials = credentials.load(config.state)
        self.problem = ""
        self._feed_codes: set[str] = set()
        if not config.broker.urls:
            allow_open_files(config.limits.stations + 1000)
            self._nats = Nats(self._folder, self._settings())
            self._listen = self._listen[0], self._nats.port
            ports = json.dumps({"broker": self._nats.port})
            write_private(config.state / PORTS_FILE, ports.encode())

    def check(self, message_filter: MessageFilter) -> None:
        try:
            has_changed = self._reread(message_filter) | self._suspend(message_filter)
            needs_reload = (has_changed or self.problem) and self._config.broker.authentication
            if self._nats and self._nats.process.poll() is not None:
                _log.error("the embedded broker has ended; starting it again")
                self._nats = Nats(self._folder, self._settings())
            elif self._nats and needs_reload:
                self._nats.reload(self._settings())
            self.problem = ""
        except (InputError, OSError) as error:
            self.problem = str(error)

    def allow_feeds(self, message_filter: MessageFilter, codes: set[str]) -> None:
        """The feeds' stations publish with the server's own credential."""
        self._feed_codes = codes
        if self._config.broker.authentication:
            users = self.credentials.valid().items()
            nodes = {name for name, user in users if user.role == "node"}
            message_filter.allowed = nodes | {topics.level(code) for code in codes}

    def revoked(self) -> list[str]:
        """The codes of the nodes that are shut out."""
        users = self.credentials.users.values() if self._config.broker.authentication else ()
        codes = {user.name for user in users if user.revoked and user.role == "node"}
        return sorted(codes - self._feed_codes)

    def close(self) -> None:
        if self._nats:
            self._nats.stop(5)

    def _settings(self) -> dict[str, Any]:
        suspended = self._suspended_until_s
        return permissions.for_nats(
            self._config, self.credentials, self._folder, self._listen, suspended
        )

    def _reread(self, message_filter: MessageFilter) -> bool:
        written_ns = (self._config.state / credentials.FILE_NAME).stat().st_mtime_ns
        if written_ns == self._read_ns:
            return False
        held = credentials.load(self._config.state)
        has_changed, self.credentials, self._read_ns = held != self.credentials, held, written_ns
        self.allow_feeds(message_filter, self._feed_codes)
        if has_changed:
            _log.info("credentials reloaded", users=len(held.valid()))
        return has_changed

    def _suspend(self, message_filter: MessageFilter) -> bool:
        """Disconnect flooding stations for a while, since even dropping messages takes time."""
        now_s, before = time.monotonic(), set(self._suspended_until_s)
        for station in message_filter.flooding - before:
            _log.warning("a station is flooding", station=station)
            self._suspended_until_s[station] = now_s + _SUSPENSION_S
        message_filter.flooding.clear()
        self._suspended_until_s = {k: s for k, s in self._suspended_until_s.items() if s > now_s}
        return before != set(self._suspended_until_s)
