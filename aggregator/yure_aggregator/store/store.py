"""The store: one SQLite file in WAL mode, holding any number of runs.

See docs/reference/formats.md.
"""

import heapq
import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import msgspec
from sqlite_utils import Database

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.association.refusals import Refusal
from yure_aggregator.messaging.decoding import decode
from yure_aggregator.store import schema
from yure_aggregator.utc import format_time
from yure_shared import messages

FILE_NAME = "yure.db"
_BUSY_TIMEOUT_S = 30
# Payloads are stored as they came, so they may hold bad optional fields, which decoding drops.
_split = msgspec.json.Decoder(list[msgspec.Raw]).decode


class Store:
    """Use it in a `with` block. Without `create`, the file must be a store already."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if not create and not path.is_file():
            raise InputError(path, "no such store; `yure serve` or `yure demo` makes one")
        with self._errors():
            connection = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None)
            self._db = Database(connection)
            try:
                self._check(create)
            except BaseException:
                self._db.close()
                raise

    def _check(self, create: bool) -> None:
        db = self._db
        empty = not db.table_names()
        if not (create and empty) and schema.pragma(db, "application_id") != schema.APPLICATION_ID:
            raise InputError(self.path, "not a Yure store")
        version = schema.pragma(db, "user_version")
        if version > schema.VERSION:
            raise InputError(self.path, f"its version {version} needs a newer Yure")
        if create or version < schema.VERSION:
            db.enable_wal()  # a backup is a copy without it
        if version < schema.VERSION:
            with self.transaction():
                schema.migrate(db)
        db.execute("pragma synchronous = normal")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(self.path, f"cannot be used as a store: {error}") from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is added within is stored together or not at all."""
        with self._errors(), self._db.conn:
            self._db.conn.execute("begin immediate")
            yield

    def start_run(self, label: str, root: str, exercise: bool) -> int:
        with self.transaction():
            label = label.encode(errors="replace").decode()
            sql = "insert into runs (label, root, exercise) values (?, ?, ?)"
            return self._db.conn.execute(sql, (label, root, exercise)).lastrowid or 0

    def add_message(self, run: int, received_ms: int, message: dict, payload: bytes) -> bool:
        """Returns False, and stores nothing, for a repeat."""
        identity = (message["station"], message["type"], message["boot"], message["seq"])
        sql = "insert or ignore into messages values (null, ?, ?, ?, ?, ?, ?, ?)"
        row = (run, received_ms, *identity, payload.decode())
        return self._db.conn.execute(sql, row).rowcount > 0

    def add_events(self, run: int, events: Iterable[dict[str, Any]]) -> None:
        """Versions as EVENT objects, oldest first."""
        for event in events:
            body = json.dumps(event, separators=(",", ":"))
            row = (run, event["id"], event["version"], body)
            self.execute("insert into solutions values (?, ?, ?, ?)", row)
            summary = (run, *(event[name] for name in schema.EVENT_COLUMNS))
            self.execute(f"insert or replace into events values (?{', ?' * 10})", summary)

    def add_distant(self, run: int, versions: Iterable[dict[str, Any]]) -> None:
        """Versions of distant earthquakes, as DISTANT objects."""
        for each in versions:
            row = (run, each["id"], each["version"], each["arrival_time"], json.dumps(each))
            self.execute("insert or replace into distant values (?, ?, ?, ?, ?)", row)

    def add_detections(self, run: int, versions: Iterable[dict[str, Any]]) -> None:
        """DETECTION objects. Only the last version of each is kept."""
        for each in versions:
            row = (run, each["id"], each["station"], each["time"], json.dumps(each))
            self.execute("insert or replace into detections values (?, ?, ?, ?, ?)", row)

    def add_peaks(self, run: int, received_ms: int, payloads: Iterable[bytes]) -> None:
        """Many valid peaks as one row, which costs a tenth of `add_message`. Repeats are kept."""
        joined = f"[{b','.join(payloads).decode()}]"
        self.execute("insert into peaks values (null, ?, ?, ?)", (run, received_ms, joined))

    def add_refusals(self, run: int, refusals: Iterable[Refusal]) -> None:
        rows = [
            (run, r.pick.station, r.pick.phase, round(1000 * r.pick.time_s), r.reason)
            for r in refusals
        ]
        self._db.conn.executemany("insert into refusals values (?, ?, ?, ?, ?)", rows)

    def set_dropped(self, run: int, counts: Mapping[str, int]) -> None:
        rows = [(run, *item) for item in counts.items()]
        self._db.conn.executemany("insert or replace into dropped values (?, ?, ?)", rows)

    def runs(self) -> list[dict[str, Any]]:
        return self.query("select * from runs order by id")

    def events(self, run: int | None = None, *, versions: bool = False) -> list[dict[str, Any]]:
        """EVENT objects by origin time, each from the latest `run` that has it.

        That is each event's last version unless it was withdrawn; or, with `versions`, all of them.
        """
        rows = self.query(
            """select run, body from solutions as s
            where run = (select max(run) from solutions
                         where event = s.event and (:run is null or run = :run))
            and (:versions or version = (select max(version) from solutions
                                         where run = s.run and event = s.event))
            order by event, version""",
            {"run": run, "versions": versions},
        )
        events = [json.loads(row["body"]) | {"run": row["run"]} for row in rows]
        origins = {event["id"]: event["origin_time"] for event in events}
        events.sort(key=lambda event: origins[event["id"]])
        return [event for event in events if versions or not event["withdrawn"]]

    def distant(self, run: int | None = None, *, versions: bool = False) -> list[dict[str, Any]]:
        """DISTANT objects by time of arrival, each from the latest `run` that has it.

        That is each one's last version; or, with `versions`, all of them.
        """
        rows = self.query(
            """select run, body from distant as d
            where run = (select max(run) from distant
                         where id = d.id and (:run is null or run = :run))
            order by id, version""",
            {"run": run},
        )
        found = [json.loads(row["body"]) | {"run": row["run"]} for row in rows]
        last = {each["id"]: each for each in found}
        found.sort(key=lambda each: last[each["id"]]["arrival_time"])
        return [each for each in found if versions or each is last[each["id"]]]

    def refusals(self, run: int) -> list[dict[str, Any]]:
        """The picks that ended in no earthquake: `code`, `phase`, `time` and `reason`."""
        rows = self.query("select * from refusals where run = ? order by time_ms, station", (run,))
        return [
            {
                "code": row["station"],
                "phase": row["phase"],
                "time": format_time(row["time_ms"] / 1000),
                "reason": row["reason"],
            }
            for row in rows
        ]

    def messages(
        self, run: int, start_ms: int = -(2**62), end_ms: int = 2**62
    ) -> Iterator[tuple[int, dict]]:
        """Each message with the engine's time of receipt, in ms, in that order."""
        span = "where run = ? and received_ms between ? and ? order by received_ms, id"
        given = (run, start_ms, end_ms)
        with self._errors():
            single = self.execute(f"select received_ms, payload from messages {span}", given)
            batches = self.execute(f"select received_ms, payloads from peaks {span}", given)
            yield from heapq.merge(
                ((ms, messages.decode(payload.encode())) for ms, payload in single),
                ((ms, decode(bytes(each))) for ms, row in batches for each in _split(row)),
                key=lambda entry: entry[0],
            )

    def execute(self, sql: str, parameters: Any = ()) -> sqlite3.Cursor:
        with self._errors():
            return self._db.conn.execute(sql, parameters)

    def query(self, sql: str, parameters: Any = ()) -> list[dict[str, Any]]:
        with self._errors():
            return list(self._db.query(sql, parameters))
