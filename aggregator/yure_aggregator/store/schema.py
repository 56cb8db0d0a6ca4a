"""The store's tables. A released step never changes: a new version is a new step."""

from sqlite_utils import Database

APPLICATION_ID = 0x59555245  # "YURE"

_STEPS = (
    (
        """create table runs (
            id integer primary key,
            label text not null,
            root text not null,
            exercise integer not null
        )""",
        """create table messages (
            id integer primary key,
            run integer not null references runs,
            received_ms integer not null,
            station text not null,
            type text not null,
            boot integer not null,
            seq integer not null,
            payload text not null,
            unique (run, station, boot, seq)
        )""",
        """create table solutions (
            run integer not null references runs,
            event text not null,
            version integer not null,
            body text not null,
            primary key (run, event, version)
        )""",
        """create table refusals (
            run integer not null references runs,
            station text not null,
            phase text not null,
            time_ms integer not null,
            reason text not null
        )""",
        """create table dropped (
            run integer not null references runs,
            reason text not null,
            count integer not null,
            primary key (run, reason)
        )""",
    ),
    (
        """create table peaks (
            id integer primary key,
            run integer not null references runs,
            received_ms integer not null,
            payloads text not null
        )""",
        "create index peaks_by_time on peaks (run, received_ms)",
        "create index messages_by_time on messages (run, received_ms)",
        "create index refusals_by_time on refusals (run, time_ms)",
        """create table stations (
            run integer not null references runs,
            code text not null,
            received_ms integer not null,
            payload text not null,
            primary key (run, code)
        )""",
        """create table alerts (
            run integer not null references runs,
            id text not null,
            sequence integer not null,
            sent_ms integer not null,
            body text not null,
            primary key (run, id, sequence)
        )""",
        """create table events (
            run integer not null references runs,
            id text not null,
            version integer not null,
            origin_time text not null,
            solution_time text,
            lat real not null,
            lon real not null,
            depth_km real not null,
            magnitude real,
            n_stations integer not null,
            withdrawn integer not null,
            primary key (run, id)
        )""",
        "create index events_by_time on events (run, origin_time)",
        """insert or replace into events
        select run, event, version, json_extract(body, '$.origin_time'),
            json_extract(body, '$.solution_time'), json_extract(body, '$.lat'),
            json_extract(body, '$.lon'), json_extract(body, '$.depth_km'),
            json_extract(body, '$.magnitude'), json_extract(body, '$.n_stations'),
            json_extract(body, '$.withdrawn')
        from solutions order by version""",
    ),
    (
        """create table distant (
            run integer not null references runs,
            id text not null,
            version integer not null,
            arrival_time text not null,
            body text not null,
            primary key (run, id, version)
        )""",
        "create index distant_by_time on distant (run, arrival_time)",
    ),
    (
        """create table detections (
            run integer not null references runs,
            id text not null,
            station text not null,
            time text not null,
            body text not null,
            primary key (run, id)
        )""",
        "create index detections_by_time on detections (run, time)",
        "create index detections_by_station on detections (run, station, time)",
    ),
)
#: The keys of an EVENT that the table of events holds, after the run.
EVENT_COLUMNS = (
    "id version origin_time solution_time lat lon depth_km magnitude n_stations withdrawn".split()  # noqa: SIM905
)
VERSION = len(_STEPS)


def pragma(db: Database, name: str) -> int:
    return db.execute(f"pragma {name}").fetchone()[0]


def migrate(db: Database) -> None:
    """Bring a new or an older store up to `VERSION`. Call it inside a write transaction."""
    for step in _STEPS[pragma(db, "user_version") :]:
        for statement in step:
            db.execute(statement)
    db.execute(f"pragma application_id = {APPLICATION_ID}")
    db.execute(f"pragma user_version = {VERSION}")
