"""The web process's view of the live network, and the stream that sends changes to browsers."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from typing import Any

from yure_aggregator.geography import Station
from yure_aggregator.service.web.fleet import Fleet

MOST_LISTENERS = 200
_MOST_UNREAD, _MOST_RECENT = 200, 200
_SILENT_ENGINE_S, _STOPPED_CLOCK_S = 10.0, 3.0


class LiveState:
    """Only the event loop's thread changes it. Other threads read copies of its parts."""

    def __init__(self, table: dict[str, Station], statuses: list[tuple[int, dict]]) -> None:
        self.fleet = Fleet(table, statuses)
        self._advanced_s = time.monotonic()
        #: The latest version of each recent earthquake and detection, and alerts' latest messages.
        self.events: dict[str, dict] = {}
        self.distant: dict[str, dict] = {}
        self.detections: dict[str, dict] = {}
        self.alerts: list[dict] = []
        self.listeners: set[asyncio.Queue[str | None]] = set()
        self._health: dict[str, Any] = {"problems": {}}
        self._health_s: float | None = None

    def take(self, kind: str, body: Any) -> None:
        """Take an update from the engine's process, and pass it on to the browsers."""
        if kind == "tick":
            if body[0] != self.fleet.now_ms:
                self._advanced_s = time.monotonic()
            self._broadcast(kind, self.fleet.tick(*body))
        elif kind == "alerts":
            self.alerts = [*reversed(body), *self.alerts[:_MOST_RECENT]]
            self._broadcast("alert", *body)
        elif kind == "health":
            self._health, self._health_s = body, time.monotonic()
            if self.listeners:  # counting thousands of stations takes a while
                self._broadcast(kind, self.health())
        elif kind == "revoked":
            self.fleet.revoked = set(body)
        elif kind == "drill":
            self._broadcast(kind, body)
        else:
            recent = {"event": self.events, "distant": self.distant, "detection": self.detections}[
                kind
            ]
            recent[body["id"]] = body
            if len(recent) > _MOST_RECENT:
                del recent[next(iter(recent))]
            self._broadcast(kind, body)

    def health(self) -> dict[str, Any]:
        problems = dict(self._health["problems"])
        if self._health_s is None:
            problems["engine"] = "starting"
        elif time.monotonic() - self._health_s > _SILENT_ENGINE_S:
            problems["engine"] = "it has not been heard from"
        return self._health | {
            "ok": not problems,
            "problems": problems,
            "stations": self.fleet.counts(),
        }

    def has_clock_stopped(self) -> bool:
        return time.monotonic() - self._advanced_s > _STOPPED_CLOCK_S

    async def stream(self) -> AsyncIterator[str]:
        """Server-sent events. A listener that falls behind is cut off, and starts over."""
        unread: asyncio.Queue[str | None] = asyncio.Queue()
        self.listeners.add(unread)
        try:
            yield "retry: 1000\n\n"
            while text := await unread.get():
                yield text
        finally:
            self.listeners.discard(unread)

    def _broadcast(self, kind: str, *bodies: Any) -> None:
        if not self.listeners:
            return
        text = "".join(
            f"event: {kind}\ndata: {json.dumps(body, separators=(',', ':'))}\n\n" for body in bodies
        )
        for unread in list(self.listeners):
            if unread.qsize() > _MOST_UNREAD:
                self.listeners.discard(unread)
            unread.put_nowait(text if unread in self.listeners else None)
