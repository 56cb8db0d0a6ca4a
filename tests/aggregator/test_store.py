import csv
import io
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import obspy
import pytest
from obspy.io.quakeml.core import _validate

from support import message, small_log, solve
from yure_aggregator.errors import InputError
from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.pipeline.pipeline import Pipeline
from yure_aggregator.pipeline.recorder import Recorder
from yure_aggregator.store import catalogues, history
from yure_aggregator.store.store import Store
from yure_shared import topics
from yure_shared.messages import encode


@pytest.fixture(scope="module")
def solution():
    return solve(small_log())[0]


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def test_malformed_messages_are_counted_and_repeats_stored_once(store):
    run = store.start_run("test", "yure", False)
    pipeline = Pipeline(Engine(), recorder=Recorder(store, run))
    code = "'); drop table runs; --"
    good, topic = message("pick", code), topics.node_topic("yure", code, "pick")
    for payload in (good, good, message("pick", "other"), good | {"exercise": True}, {"v": 9}):
        pipeline.receive(topic, encode(payload), 1, good["t"])
    pipeline.receive(topic, b"\xff", 1, good["t"])
    pipeline.advance(good["t"])
    pipeline.finish()
    assert list(store.messages(run)) == [(good["t"], good)]
    assert (
        sum(pipeline.message_filter.dropped.values()) == len(pipeline.message_filter.dropped) == 4
    )
    assert query(store.path, "select sum(count) from dropped") == [(4,)]
    assert [each["code"] for each in store.refusals(run)] == [code]
    assert query(store.path, "pragma journal_mode") == [("wal",)]


def test_the_latest_run_and_version_speak_for_an_event(store, solution):
    first, second = store.start_run("a", "r", True), store.start_run("b", "r", True)
    gone = replace(solution, id="gone", version=1)
    with store.transaction():
        store.add_events(first, [replace(solution, version=v).to_json() for v in (1, 2, 3)])
        store.add_events(second, [replace(solution, version=1).to_json(), gone.to_json()])
        store.add_events(second, [replace(gone, version=2, withdrawn=True).to_json()])
    assert [(e["run"], e["version"]) for e in store.events()] == [(second, 1)]
    assert [(e["run"], e["version"]) for e in store.events(first)] == [(first, 3)]
    assert len(store.events(versions=True)) == 3


def test_a_failed_transaction_stores_nothing(store, solution):
    run = store.start_run("a", "r", True)
    with pytest.raises(InputError), store.transaction():
        store.add_events(run, [solution.to_json()] * 2)
    assert store.events() == []


def test_what_is_not_our_store_is_left_alone(tmp_path, store):
    query(tmp_path / "other.db", "create table mine (x)")
    (tmp_path / "text.db").write_text("not a database " * 20)
    query(store.path, "pragma user_version = 99")
    for name, cause in (("other", "not a Yure"), ("text", "not a database"), ("yure", "newer")):
        with pytest.raises(InputError, match=cause):
            Store(tmp_path / f"{name}.db", create=True)
    assert query(tmp_path / "other.db", "select name from sqlite_master") == [("mine",)]
    with pytest.raises(InputError, match="no such store"):
        Store(tmp_path / "absent.db")


@pytest.mark.parametrize("version", [1, 2])
def test_migration_keeps_every_row_and_gives_a_new_stores_tables(tmp_path, store, version):
    path = tmp_path / "old.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(Path(__file__).with_name(f"store_v{version}.sql").read_text())
    assert query(path, "pragma user_version") == [(version,)]
    tables = [name for (name,) in query(path, "select name from sqlite_master where type='table'")]
    before = [query(path, f"select * from {name}") for name in tables]
    with Store(path) as old:
        assert old.distant() == []
    assert [query(path, f"select * from {name}") for name in tables] == before
    for sql in ("pragma user_version", "select name, sql from sqlite_master order by name"):
        assert query(path, sql) == query(store.path, sql)


def test_a_store_of_version_1_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript(Path(__file__).with_name("store_v1.sql").read_text())
    with Store(tmp_path / "old.db") as old:
        (event,) = old.events()
        assert len(old.events(versions=True)) == event["version"]
        assert len(old.refusals(1)) == 1
        (summary,) = history.summaries(old, 1, {})
        assert summary.items() <= event.items()
        (again,) = solve(old.messages(1))
    assert again.hypocentre.lat == pytest.approx(event["lat"], abs=0.03)
    assert _validate(io.BytesIO(catalogues.to_quakeml([event]).encode()))


@pytest.mark.parametrize(("version", "distant"), [(2, 0), (3, 1)])
def test_a_servers_older_store_opens_whole(tmp_path, version, distant):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript(Path(__file__).with_name(f"store_v{version}.sql").read_text())
    with Store(tmp_path / "old.db") as old:
        (event,) = old.events()
        assert {alert["event"] for alert in history.alerts(old, 1)} == {event["id"]}
        assert len(list(history.statuses(old, 1))) == 5
        assert (len(old.distant()), history.detections(old, 1)) == (distant, [])
        (again,) = solve(old.messages(1))
    assert again.magnitude.value == pytest.approx(event["magnitude"], abs=0.1)


def test_quakeml_is_valid_and_obspy_reads_it_back(solution):
    early = replace(solution, version=1, magnitude=None)
    content = catalogues.to_quakeml([early.to_json(), solution.to_json()]).encode()
    assert _validate(io.BytesIO(content))
    (event,) = obspy.read_events(io.BytesIO(content))
    origin, h = event.preferred_origin(), solution.hypocentre
    assert (origin.latitude, origin.longitude) == pytest.approx((h.lat, h.lon), abs=1e-5)
    assert origin.depth == pytest.approx(1000 * h.depth_km, abs=10)
    assert origin.time.timestamp == pytest.approx(h.origin_s, abs=1e-3)
    assert event.preferred_magnitude().mag == round(solution.magnitude.value, 2)
    assert (len(event.origins), len(origin.arrivals)) == (2, len(h.arrivals))
    assert "Exercise" in event.comments[0].text


def test_geojson_and_csv(solution):
    event = solution.to_json()
    (feature,) = json.loads(catalogues.to_geojson([event]))["features"]
    assert feature["geometry"]["coordinates"] == [event["lon"], event["lat"]]
    (row,) = csv.DictReader(io.StringIO(catalogues.to_csv([event])))
    assert (row["origin_time"], float(row["magnitude"])) == (
        event["origin_time"],
        event["magnitude"],
    )
