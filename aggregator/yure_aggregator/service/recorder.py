"""The service's writing to its store, which may fail without anything else stopping."""

import json
import os
import sqlite3
from collections import deque
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from yure_aggregator.association.refusals import Refusal
from yure_aggregator.errors import InputError
from yure_aggregator.store.store import Store
from yure_aggregator.store.upkeep import Retention

_BUSY_MS, _RETRY_MS = 200, 5000
# While the store cannot be written, so many picks and statuses wait in memory, and no peaks do.
_MOST_WAITING = 50_000
_ROWS_AT_ONCE = 2000


@dataclass
class Batch:
    """All of one tick."""

    now_ms: int = 0
    messages: list[tuple[dict, bytes]] = field(default_factory=list)
    peaks: list[bytes] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)
    alerts: list[dict[str, Any]] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.messages) + len(self.events) + len(self.alerts) + len(self.refusals)


class Recorder:
    """`problem` is empty while all that it was given is in the store."""

    def __init__(self, store: Store, run: int) -> None:
        self.store, self.run = store, run
        self._retention = Retention(store, run)
        self._waiting: deque[Batch] = deque()
        self._rows = self._retry_ms = 0
        self.problem = ""
        #: Set this to keep it from writing.
        self.forbidden = ""
        self.lost = 0
        store.execute(f"pragma busy_timeout = {_BUSY_MS}")

    def record(self, batch: Batch) -> None:
        if len(batch) or batch.peaks:
            self._waiting.append(batch)
            self._rows += len(batch)
        if self._waiting and batch.now_ms >= self._retry_ms:
            self.problem = self.forbidden or self._write_some()
            self._retry_ms = batch.now_ms + _RETRY_MS * bool(self.problem)
        if self.problem:
            self.lost += len(batch.peaks)
            batch.peaks = []
            if self._waiting and not len(self._waiting[-1]):
                self._waiting.pop()
            while self._rows > _MOST_WAITING:
                gone = len(self._waiting.popleft())
                self._rows, self.lost = self._rows - gone, self.lost + gone

    def is_behind(self) -> bool:
        return bool(self._waiting)

    def tidy(self, before_ms: int, dropped: Mapping[str, int]) -> None:
        """Deleting is tried even on a full disk, since it frees pages of the file."""
        try:
            with self.store.transaction():
                self._retention.trim(before_ms)
                self.store.set_dropped(self.run, dropped)
        except InputError as error:
            self.problem = self.problem or error.cause

    def _write_some(self) -> str:
        count = rows = 0
        try:
            with self.store.transaction():
                for batch in self._waiting:
                    self._write(batch)
                    count, rows = count + 1, rows + len(batch)
                    if rows > _ROWS_AT_ONCE:
                        break
        except InputError as error:
            return error.cause
        for _ in range(count):
            self._waiting.popleft()
        self._rows -= rows
        return ""

    def _write(self, batch: Batch) -> None:
        store, run, now_ms = self.store, self.run, batch.now_ms
        for message, payload in batch.messages:
            is_new = store.add_message(run, now_ms, message, payload)
            if is_new and message["type"] == "status" and message["state"] != "lost":
                row = (run, message["station"], now_ms, payload.decode())
                store.execute("insert or replace into stations values (?, ?, ?, ?)", row)
        if batch.peaks:
            store.add_peaks(run, now_ms, batch.peaks)
        store.add_events(run, batch.events)
        store.add_refusals(run, batch.refusals)
        for alert in batch.alerts:
            values = (run, alert["id"], alert["sequence"], now_ms, json.dumps(alert))
            store.execute("insert or replace into alerts values (?, ?, ?, ?, ?)", values)


def make_durable(path: Path) -> str:
    """Put what is committed on the disk itself, and fold the log in. Returns any problem.

    It can take long, so it has a connection of its own, for another thread.
    """
    try:
        descriptor = os.open(f"{path}-wal", os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("pragma wal_checkpoint(passive)")
    except (OSError, sqlite3.Error) as error:
        return str(error)
    return ""
