"""What a server makes of shaking at one station."""

import pytest

from serving import HOME, STATIONS, Core, event_messages
from support import SOURCE, T0, T0_MS, message, off_km, small_log, small_quake
from yure_aggregator.store import history
from yure_shared import intensity
from yure_sim.replay.measure import node_messages
from yure_tools.bench.common import reference
from yure_tools.bench.earthquakes.one_sensor import detections_of


def lone_messages():
    """Of the station that `small_quake` shakes most."""
    log = [each for _, each in small_log()]
    code = max(log, key=lambda each: each.get("intensity", -9))["station"]
    return [{k: v for k, v in m.items() if k != "exercise"} for m in log if m["station"] == code]


def test_a_lone_sensors_shaking_is_kept_with_its_distance_and_is_no_event(store):
    sent = lone_messages()
    core = Core(store).play(sent)
    core.until(core.now_ms + 15_000)
    (kept,) = history.detections(store, 1)
    station = next(each.station for each in small_quake() if each.code == kept["station"])
    assert (core.events, core.alerts, store.events()) == ([], [], [])
    assert [each["ongoing"] for each in core.detections[-2:]] == [True, False]
    assert kept == core.detections[-1] and not kept["exercise"]
    assert kept["intensity"] == intensity.reported(max(m.get("intensity", -9) for m in sent))
    assert kept["distance_km"] == pytest.approx((off_km(station, SOURCE) ** 2 + 100) ** 0.5, abs=3)


def test_a_restart_in_the_shaking_goes_on_with_the_same_detection(store):
    sent = lone_messages()
    first = Core(store).play(sent[:12])
    second = Core(store, first.now_ms / 1000).play(sent[12:])
    second.until(second.now_ms + 15_000)
    versions = first.detections + second.detections
    assert first.detections and len({each["id"] for each in versions}) == 1
    assert [each["version"] for each in versions] == list(range(1, len(versions) + 1))
    third = Core(store, second.now_ms / 1000 + 60)
    third.until(third.now_ms + 2000)
    assert third.detections == []


def test_shaking_that_the_server_slept_through_the_end_of_is_over(store):
    first = Core(store).play(lone_messages()[:12])
    later = Core(store, first.now_ms / 1000 + 7200)
    later.until(later.now_ms + 250)
    assert [each["ongoing"] for each in (first.detections[-1], *history.detections(store, 1))] == [
        True,
        False,
    ]


def test_weak_shaking_and_a_fall_are_none_and_later_shaking_is_another(store):
    sent = [
        message("peaks", "weak", intensity=1.4),
        message("peaks", "fallen", intensity=7, tilted=True),
    ]
    sent += [
        message("peaks", "A1", k, T0_MS + 1000 * s, intensity=3) for k, s in enumerate((0, 30, 100))
    ]
    found = {each["id"]: each["station"] for each in Core(store).play(sent).detections}
    assert list(found.values()) == ["A1", "A1"]


def test_a_located_earthquakes_shaking_is_a_detection_only_at_first_and_at_a_sites_sensor(store):
    farthest = max(STATIONS, key=lambda each: off_km(each, SOURCE)).code
    core = Core(store, sites=[HOME.model_copy(update={"sensors": [farthest]})])
    core.play(event_messages())
    kept = {each["station"]: each["event"] for each in history.detections(store, 1)}
    assert farthest in kept and len(kept) <= 5
    assert set(kept.values()) == {core.events[-1]["id"]}


def test_played_records_are_shown_as_an_exercise_and_raise_no_event(store):
    core = Core(store).play([each | {"played": True} for _, each in small_log()])
    assert (core.events, core.alerts) == ([], [])
    assert {each["exercise"] for each in core.detections} == {True}
    core.deliver(node_messages(small_quake()[0])[0] | {"t": round(1000 * T0)})
    assert core.core.message_filter.dropped == {"an exercise on a live topic": 1}


def test_s_minus_p_of_a_large_earthquake_is_given_only_as_a_limit(data):
    records, truth = reference.earthquake(data, reference.LARGE["Chihshang"])
    for record in records[::6]:
        found = max(detections_of(record), key=lambda each: each["intensity"])
        assert found["distance_is_limit"]
        assert truth.km_from(record.station) < found["distance_km"] + found["distance_error_km"]
