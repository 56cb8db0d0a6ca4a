"""The queries that the service and its dashboard make of a store."""

import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any

from yure_aggregator.geography import Station
from yure_aggregator.store import schema
from yure_aggregator.store.store import Store
from yure_shared import intensity, messages

Event = dict[str, Any]
_SERVICE_LABEL = "yure serve"
#: By the name of a filter, its condition on the table of events.
FILTERS = {
    "id": "id = ?",
    "start": "origin_time >= ?",
    "end": "origin_time <= ?",
    "updated_after": "solution_time > ?",
    "south": "lat >= ?",
    "north": "lat <= ?",
    "least_depth_km": "depth_km >= ?",
    "most_depth_km": "depth_km <= ?",
    "least_magnitude": "magnitude >= ?",
    "most_magnitude": "magnitude <= ?",
    "withdrawn": "withdrawn = ?",
}
ORDERS = {
    "time": "origin_time desc",
    "time-asc": "origin_time",
    "magnitude": "magnitude desc",
    "magnitude-asc": "magnitude",
}


def service_run(store: Store, root: str, exercise: bool | None = None) -> int | None:
    """The run that a service keeps across restarts. Given `exercise`, start one if need be."""
    rows = store.query("select id from runs where label = ? and root = ?", (_SERVICE_LABEL, root))
    if rows or exercise is None:
        return rows[-1]["id"] if rows else None
    return store.start_run(_SERVICE_LABEL, root, exercise)


def summaries(
    store: Store,
    run: int,
    filters: Mapping[str, Any],
    order: str = "time",
    limit: int = -1,
    offset: int = 0,
) -> list[Event]:
    """A summary of each event's latest version. A filter whose value is None is ignored."""
    given = {name: value for name, value in filters.items() if value is not None}
    where = " and ".join(["run = ?", *(FILTERS[name] for name in given)])
    sql = f"select {', '.join(schema.EVENT_COLUMNS)} from events where {where}"
    rows = store.query(
        f"{sql} order by {ORDERS[order]}, id limit ? offset ?",
        (run, *given.values(), limit, offset),
    )
    return [row | {"withdrawn": bool(row["withdrawn"])} for row in rows]


def version(store: Store, run: int, event: str, number: int | None = None) -> Event | None:
    """One version of an event, or the latest if no number is given."""
    rows = store.query(
        """select body from solutions where run = ? and event = ? and version = coalesce(?, version)
        order by version desc limit 1""",
        (run, event, number),
    )
    return json.loads(rows[0]["body"]) if rows else None


def versions(store: Store, run: int, event: str) -> list[Event]:
    """A summary of each version of an event, oldest first."""
    columns = ", ".join(
        f"json_extract(body, '$.{name}') as {name}" for name in schema.EVENT_COLUMNS
    )
    sql = f"select {columns} from solutions where run = ? and event = ? order by solutions.version"
    return [row | {"withdrawn": bool(row["withdrawn"])} for row in store.query(sql, (run, event))]


def distant(store: Store, run: int, since: str = "", limit: int = -1) -> list[Event]:
    """The latest version of each distant earthquake that arrived since that time, newest first."""
    sql = """select body, max(version) from distant where run = ? and arrival_time >= ?
        group by id order by arrival_time desc limit ?"""
    return [json.loads(body) for body, _ in store.execute(sql, (run, since, limit))]


def detections(
    store: Store, run: int, since: str = "", station: str | None = None, limit: int = -1
) -> list[dict[str, Any]]:
    """The local detections since that time, of one station or of all, newest first."""
    given = (run, since) if station is None else (run, since, station)
    where = "run = ? and time >= ?" + " and station = ?" * (station is not None)
    sql = f"select body from detections where {where} order by time desc limit ?"
    return [json.loads(body) for (body,) in store.execute(sql, (*given, limit))]


def ongoing_detections(store: Store, run: int) -> list[dict[str, Any]]:
    sql = "select body from detections where run = ? and json_extract(body, '$.ongoing')"
    return [json.loads(body) for (body,) in store.execute(sql, (run,))]


def detection(store: Store, run: int, name: str) -> dict[str, Any] | None:
    row = store.execute("select body from detections where run = ? and id = ?", (run, name))
    return next((json.loads(body) for (body,) in row), None)


def station_peaks(store: Store, run: int, code: str, since_ms: int) -> Iterator[tuple[int, dict]]:
    """(When they came, peaks) from a station's statuses and its summaries of shaking."""
    # The plus keeps SQLite off the index by time, which would go through every station's rows.
    sql = "select received_ms, payload from messages where run = ? and station = ?"
    for ms, payload in store.execute(f"{sql} and +received_ms >= ?", (run, code, since_ms)):
        message = messages.decode(payload.encode())
        if peaks := message if message["type"] == "peaks" else message.get("quiet"):
            yield ms, peaks


def statuses(store: Store, run: int) -> list[tuple[int, dict]]:
    """Each station's latest status, other than an MQTT will, and the time that it arrived."""
    rows = store.execute("select received_ms, payload from stations where run = ?", (run,))
    return [(received_ms, messages.decode(payload.encode())) for received_ms, payload in rows]


def places(
    store: Store, run: int, start_ms: int, end_ms: int, or_latest: bool = True
) -> dict[str, Station]:
    """Where each station last said it was within a span, as it may move; or else, `or_latest`."""
    sql = """select payload from messages
        where run = ? and received_ms between ? and ? and type = 'status' order by received_ms"""
    rows = store.execute(sql, (run, start_ms, end_ms))
    then = (messages.decode(payload.encode()) for (payload,) in rows)
    latest = [status for _, status in statuses(store, run)] if or_latest else []
    return {
        status["station"]: Station(status["station"], status["lat"], status["lon"])
        for status in itertools.chain(latest, then)
        if None not in (status.get("lat"), status.get("lon"))
    }


def alerts(
    store: Store, run: int, since_ms: int = -(2**62), limit: int = -1
) -> list[dict[str, Any]]:
    """Newest first."""
    sql = """select body from alerts where run = ? and sent_ms >= ?
        order by sent_ms desc, sequence desc"""
    return [json.loads(body) for (body,) in store.execute(f"{sql} limit ?", (run, since_ms, limit))]


def alert(store: Store, run: int, name: str, sequence: int) -> dict[str, Any] | None:
    sql = "select body from alerts where run = ? and id = ? and sequence = ?"
    row = store.execute(sql, (run, name, sequence)).fetchone()
    return json.loads(row[0]) if row else None


def rises(store: Store, run: int, start_ms: int, end_ms: int) -> dict[str, list[tuple[int, float]]]:
    """By station, (time, intensity) each time that its reported intensity reached a new high.

    The peaks of a tilted sensor are left out.
    """
    found: dict[str, list[tuple[int, float]]] = {}
    for _, message in store.messages(run, start_ms, end_ms):
        if message["type"] == "peaks" and message["t"] >= start_ms and not message.get("tilted"):
            steps = found.setdefault(message["station"], [])
            level = intensity.reported(message["intensity"])
            if not steps or level > steps[-1][1]:
                steps.append((message["t"], level))
    return found
