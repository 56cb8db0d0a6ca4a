"""The store: one SQLite file in WAL mode, holding any number of runs. See docs/formats.md."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlite_utils import Database

from yure_aggregator.association.refusals import Refusal
from yure_aggregator.engine.solution import Solution
from yure_aggregator.errors import InputError
from yure_aggregator.store import schema
from yure_aggregator.utc import format_time
from yure_shared import messages

FILE_NAME = "yure.db"
_BUSY_TIMEOUT_S = 30


class Store:
    """Use it in a `with` block. Without `create`, the file must be a store already."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if not create and not path.is_file():
            raise InputError(path, "no such store; `yure replay` or `yure demo` makes one")
        with self._errors():
            self._db = Database(
                sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None)
            )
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
        if version < schema.VERSION:
            db.enable_wal()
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
        return (
            self._db.conn.execute(sql, (run, received_ms, *identity, payload.decode())).rowcount > 0
        )

    def add_solutions(self, run: int, solutions: Iterable[Solution]) -> None:
        rows = [
            (run, s.id, s.version, json.dumps(s.to_json(), separators=(",", ":")))
            for s in solutions
        ]
        self._db.conn.executemany("insert into solutions values (?, ?, ?, ?)", rows)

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
        return self._query("select * from runs order by id")

    def events(self, run: int | None = None, *, versions: bool = False) -> list[dict[str, Any]]:
        """EVENT objects by origin time, each from the latest `run` that has it.

        That is each event's last version unless it was withdrawn; or, with `versions`, all of them.
        """
        rows = self._query(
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

    def refusals(self, run: int) -> list[dict[str, Any]]:
        """The picks that ended in no earthquake: `code`, `phase`, `time` and `reason`."""
        rows = self._query("select * from refusals where run = ? order by time_ms, station", (run,))
        return [
            {
                "code": row["station"],
                "phase": row["phase"],
                "time": format_time(row["time_ms"] / 1000),
                "reason": row["reason"],
            }
            for row in rows
        ]

    def messages(self, run: int) -> Iterator[tuple[int, dict]]:
        """Each message with the engine's time, in ms, when it first counted."""
        with self._errors():
            sql = "select received_ms, payload from messages where run = ? order by id"
            for received_ms, payload in self._db.execute(sql, (run,)):
                yield received_ms, messages.decode(payload.encode())

    def _query(self, sql: str, parameters: Any = ()) -> list[dict[str, Any]]:
        with self._errors():
            return list(self._db.query(sql, parameters))
