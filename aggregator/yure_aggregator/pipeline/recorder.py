"""Write the pipeline's batches to a store."""

import json
import os
import sqlite3
from collections import deque
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from yure_aggregator.errors import InputError
from yure_aggregator.pipeline.batch import Batch
from yure_aggregator.store.maintenance import Retention
from yure_aggregator.store.store import Store

_BUSY_MS, _RETRY_MS = 200, 5000
# While the store cannot be written, so many picks and statuses wait in memory, and no peaks do.
_MOST_WAITING = 50_000
_ROWS_AT_ONCE = 2000


class Recorder:
    """Writes each batch at once and deletes nothing. A store that fails raises `InputError`."""

    def __init__(self, store: Store, run: int) -> None:
        self.store, self.run = store, run
        self._dropped: dict[str, int] = {}

    def record(self, batch: Batch) -> None:
        if batch.rows or batch.peaks:
            with self.store.transaction():
                self._write(batch)

    def tidy(self, now_ms: int, dropped: Mapping[str, int]) -> None:
        if dropped != self._dropped:
            with self.store.transaction():
                self.store.set_dropped(self.run, dropped)
            self._dropped = dict(dropped)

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
        store.add_distant(run, batch.distant)
        store.add_detections(run, batch.detections)
        store.add_refusals(run, batch.refusals)
        for alert in batch.alerts:
            values = (run, alert["id"], alert["sequence"], now_ms, json.dumps(alert))
            store.execute("insert or replace into alerts values (?, ?, ?, ?, ?)", values)


class BufferedRecorder(Recorder):
    """A server's recorder: it queues batches while the store fails, and deletes old messages.

    `problem` is empty while all that it was given is in the store.
    """

    def __init__(self, store: Store, run: int, keep_days: float) -> None:
        super().__init__(store, run)
        self._retention, self._keep_ms = Retention(store, run), round(keep_days * 86_400_000)
        self._waiting: deque[Batch] = deque()
        self._rows = self._retry_ms = 0
        self.problem = ""
        #: Set this to a reason, such as a full disk, to stop it from writing.
        self.blocked_by = ""
        self.lost = 0
        store.execute(f"pragma busy_timeout = {_BUSY_MS}")

    def record(self, batch: Batch) -> None:
        if batch.rows or batch.peaks:
            self._waiting.append(batch)
            self._rows += batch.rows
        if self._waiting and batch.now_ms >= self._retry_ms:
            self.problem = self.blocked_by or self._write_some()
            self._retry_ms = batch.now_ms + _RETRY_MS * bool(self.problem)
        if self.problem:
            self.lost += len(batch.peaks)
            batch.peaks = []
            if self._waiting and not self._waiting[-1].rows:
                self._waiting.pop()
            while self._rows > _MOST_WAITING:
                self._lose(self._waiting[0])

    def is_behind(self) -> bool:
        return bool(self._waiting)

    def tidy(self, now_ms: int, dropped: Mapping[str, int]) -> None:
        """Deleting is tried even on a full disk, since it frees pages of the file."""
        try:
            with self.store.transaction():
                self._retention.trim(now_ms - self._keep_ms)
                self.store.set_dropped(self.run, dropped)
        except InputError as error:
            self.problem = self.problem or error.cause

    def _write_some(self) -> str:
        count = rows = 0
        try:
            with self.store.transaction():
                for batch in self._waiting:
                    self._write(batch)
                    count, rows = count + 1, rows + batch.rows
                    if rows > _ROWS_AT_ONCE:
                        break
        except InputError as error:
            return error.cause
        except Exception as error:  # the batch itself is at fault, and would block all after it
            self._lose(batch)
            return f"a tick could not be stored: {type(error).__name__}"
        for _ in range(count):
            self._waiting.popleft()
        self._rows -= rows
        return ""

    def _lose(self, batch: Batch) -> None:
        self._waiting.remove(batch)
        self._rows, self.lost = self._rows - batch.rows, self.lost + batch.rows


def make_durable(path: Path) -> str:
    """Flush the write-ahead log to disk and checkpoint it. Return any error as text.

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
