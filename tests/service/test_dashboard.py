"""What the pages and the API show of batches and messages that are made by hand."""

import re
import time
from contextlib import closing

import pytest
import requests
from playwright.sync_api import expect

from browser import browsing
from serving import HOME, STATIONS, Core, DistantEngine, event_messages
from support import ROOT, T0_MS, message
from yure_aggregator.config import Config, Http
from yure_aggregator.gazetteer.towns import place_names
from yure_aggregator.pipeline.batch import Batch
from yure_aggregator.service.web.dashboard import Dashboard
from yure_aggregator.service.web.live import LiveState
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.store import history
from yure_shared import intensity
from yure_tools.bench.server.server_process import wait_for

PLACED = {"lat": 35.1, "lon": 135.1}


@pytest.fixture
def dashboard(store):
    run = history.service_run(store, "yure", False)
    config = Config(http=Http(listen="127.0.0.1:0"), sites=[HOME])
    with closing(Dashboard(WebSettings(config, store.path, run))) as started:
        yield started


def get(dashboard, path):
    with requests.Session() as session:
        session.trust_env = False
        return session.get(f"{dashboard.url}api/v1/{path}", timeout=90).json()


def tick(dashboard, now_ms, *heard):
    """A dashboard passes on at most five ticks a second."""
    for each in heard:
        dashboard.note(each, now_ms)
    time.sleep(0.25)
    dashboard.tick(now_ms)


def test_a_sites_card_row_and_mark_show_one_class(store, dashboard):
    core = Core(store).play(event_messages(seconds=10))
    event, alert = core.events[-1], core.alerts[-1]
    (site,) = event["forecast"]["sites"]

    def show(step, forecast, alerted, **fields):
        sites = [site | {"intensity": forecast, "from_source": 7.0, "from_plum": 7.0}]
        changes = {"version": 100 + step, "forecast": event["forecast"] | {"sites": sites}}
        said = {k: v for k, v in alert.items() if k not in ("probability", "rule_intensity")}
        said |= {"sequence": 100 + step, "intensity": alerted, **fields}
        said["intensity_class"] = alerted and intensity.class_of(alerted)
        dashboard.show(Batch(events=[event | changes], alerts=[said]))
        tick(dashboard, core.now_ms)

    with browsing(dashboard.url) as page:
        classes = page.locator(".alert .class, .event .class, .site .class")
        wait_for(lambda: dashboard.watched.value, 90)
        show(1, 4.49, 4.49, probability=0.624, rule_intensity=3.0)
        expect(classes).to_have_text(["4"] * 3)
        expect(page.locator(".alert")).to_contain_text("62% chance of JMA intensity 3 or more")
        show(2, 6.1, 4.5)  # as an older release stored them
        expect(classes).to_have_text(["5-"] * 3)
        expect(page.locator(".alert")).not_to_contain_text(re.compile("chance|NaN|undefined"))
        show(3, 2.2, None, status="cancelled")
        expect(classes).to_have_text(["2"] * 2)
        expect(page.locator(".alert")).to_contain_text("Alert cancelled")


def test_a_distant_earthquake_has_a_card_and_a_route_and_is_no_event(store, dashboard):
    core = Core(store, new_engine=DistantEngine)
    core.until(T0_MS + 2000)
    with browsing(dashboard.url) as page:
        wait_for(lambda: dashboard.watched.value, 90)
        expect(page.locator(".panel")).to_have_text("Connecting…")
        tick(dashboard, core.now_ms)
        expect(page.locator(".distant")).to_contain_text("Direction unknown")
        core.until(T0_MS + 3000)
        dashboard.show(Batch(distant=core.distant[1:]))
        tick(dashboard, core.now_ms)
        expect(page.locator(".distant")).to_contain_text("From the north-east (47° ± 6)")
        expect(page.locator(".panel")).to_contain_text("No local earthquake now")
        expect(page.locator(".event, .epicentre")).to_have_count(0)
        tick(dashboard, T0_MS + 700_000)
        expect(page.locator(".distant")).to_have_count(0)
        page.get_by_role("link", name="Earthquakes").click()
        expect(page.locator("tbody tr")).to_have_text([re.compile("22:13:21From the north-east")])
    assert get(dashboard, "distant") == core.distant[1:]
    assert get(dashboard, "events") == []


def test_a_tilted_sensor_is_flagged_and_its_intensity_is_not_shown(dashboard):
    with browsing(dashboard.url) as page:
        wait_for(lambda: dashboard.watched.value, 90)
        statuses = (message("status", code, **PLACED) for code in "AB")
        tick(dashboard, T0_MS, *statuses, message("peaks", "B", 1, intensity=2.0))
        fallen = message("peaks", "B", 2, intensity=7.0, tilted=True)
        tick(dashboard, T0_MS + 1000, fallen, message("peaks", "A", 1, intensity=4.46))
        expect(page.locator(".leaflet-marker-icon.tilted")).to_have_count(1)
        expect(page.locator(".panel")).to_contain_text("1 sensor has fallen or tilted")
        stations = get(dashboard, "stations")
        assert [(s["tilted"], s["intensity"]) for s in stations] == [(False, 4.4), (True, None)]
        page.get_by_role("link", name="Fleet").click()
        expect(page.locator("tbody tr").first).to_have_text(re.compile("^B.*fallen or tilted$"))
        page.get_by_role("link", name="Live").click()
        expect(page.locator(".leaflet-marker-icon.tilted")).to_have_count(1)
        tick(dashboard, T0_MS + 2000, message("peaks", "B", 3))
        expect(page.locator(".leaflet-marker-icon.tilted")).to_have_count(0)


def test_the_fleet_page_counts_versions_and_puts_a_failed_update_first(dashboard):
    old, failure = {"firmware": "0.1.0+aa fpu"}, "rolled back from 0.2.0+bb: watchdog"
    healths = {"A": old, "B": {"firmware": "0.2.0+bb fpu"}, "C": old | {"update": failure}}
    with browsing(dashboard.url) as page:
        wait_for(lambda: dashboard.watched.value, 90)
        statuses = (message("status", code, health=h, **PLACED) for code, h in healths.items())
        tick(dashboard, T0_MS, *statuses)
        page.get_by_role("link", name="Fleet").click()
        expect(page.locator(".sheet")).to_contain_text("Firmware: 0.1.0+aa on 2, 0.2.0+bb on 1.")
        expect(page.locator("tbody tr").first).to_contain_text(f"update {failure}")


def test_a_tilt_is_cleared_only_by_quiet_seconds_that_came_after_it():
    def heartbeat(seq, **quiet):
        return T0_MS + 60_000 * seq, message("status", seq=seq, quiet=message("peaks", **quiet))

    live, flags = LiveState({}, [heartbeat(0, tilted=True)]), []
    for now_ms, statuses, levels in (
        (T0_MS, [], {}),
        (T0_MS + 60_000, [heartbeat(1)], {}),
        (T0_MS + 110_000, [], {"A1": None}),
        (T0_MS + 120_000, [heartbeat(2)], {}),
        (T0_MS + 180_000, [heartbeat(3)], {}),
    ):
        live.take("tick", (now_ms, statuses, levels))
        flags.append(live.fleet.station("A1")["tilted"])
    assert flags == [True, False, True, True, False]


def test_an_earthquakes_page_leaves_out_a_tilted_sensors_peaks(store):
    fallen = message("peaks", seq=1, t=T0_MS + 1000, intensity=7.0, tilted=True)
    Core(store).play([message("peaks", intensity=2.46), fallen])
    assert history.rises(store, 1, T0_MS, T0_MS + 9000) == {"A1": [(T0_MS, 2.4)]}


@pytest.mark.parametrize(
    ("fields", "state"),
    [
        ({}, "listening"),
        ({"t": T0_MS + 5000}, "wrong clock"),
        ({"t": T0_MS - 5000}, "wrong clock"),
        ({"t": T0_MS - 5000, "data_delay_s": 6}, "listening"),
        ({"clock": "unset"}, "wrong clock"),
        ({"clock_error_ms": 3000}, "wrong clock"),
        ({"station": "gone"}, "revoked"),
    ],
)
def test_a_node_that_is_revoked_or_whose_clock_is_out_is_not_listening(fields, state):
    live = LiveState({}, [])
    live.take("revoked", ["gone"])
    live.take("tick", (T0_MS, [(T0_MS, message("status", **fields))], {}))
    assert live.health()["stations"] == {"listening": 0} | {state: 1}


def test_a_past_earthquake_keeps_its_stations_where_they_stood(store, dashboard):
    core = Core(store).play(event_messages(seconds=12))
    moved, later_ms = STATIONS[0], core.now_ms + 3_600_000
    core.now_ms = later_ms
    core.play([message("status", c, 9, later_ms, lat=10, lon=10) for c in (moved.code, "NEW")])
    then = get(dashboard, f"events/{core.events[-1]['id']}/stations")
    assert then == [{"code": each.code, "lat": each.lat, "lon": each.lon} for each in STATIONS]
    for each in (get(dashboard, "events")[0], core.alerts[-1]):
        assert re.fullmatch(r"\d km NE of Nishiwaki", each["place"])


def test_the_map_has_the_towns_and_borders_that_an_atlas_has(dashboard):
    towns = get(dashboard, "towns?west=177&east=190&south=-22&north=-13")
    assert {"Suva", "Apia"} <= {each["name"] for each in towns[:8]}
    lines = get(dashboard, "borders/5/6/10")["countries"]  # Canada's, along the 49th parallel
    assert {round(lat, 1) for line in lines for _, lat in line} == {49.0}
    assert place_names(38.1, 142.86) == {
        "place": "175 km E of Sendai",
        "place_ja": "仙台市の東 175 km",
    }


def test_all_the_dashboards_text_is_in_japanese_too():
    static = ROOT / "aggregator/yure_aggregator/service/web/static"
    pairs = dict(re.findall(r'^  "(.+)": "(.+)",$', (static / "japanese.js").read_text(), re.M))
    code = "".join(path.read_text() for path in static.iterdir() if path.name != "japanese.js")
    used = re.findall(r'\bt\((?:[^"()]*\? )?"([^"]+)"(?: : "([^"]+)")?|data-words>([^<]+)<', code)
    assert len(used) > 100
    assert {text for texts in used for text in texts if text} - pairs.keys() == set()
    for english, japanese in pairs.items():
        assert set(re.findall(r"\{(\d)", english)) == set(re.findall(r"\{(\d)", japanese))
