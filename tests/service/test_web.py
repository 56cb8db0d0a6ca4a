"""The HTTP API and the dashboard, of a real service that has seen an earthquake."""

import io
import json
import subprocess
import sys
import time
from dataclasses import replace

import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from boards import in_background
from browser import browsing
from serving import HOME_TOML, STATIONS, event_messages_now
from support import message, small_quake
from yure_aggregator.service.security import credentials
from yure_aggregator.utc import parse_time
from yure_shared import messages, topics
from yure_sim.boards import chips
from yure_sim.boards.board import VirtualBoard, install
from yure_sim.boards.echo import Echo
from yure_sim.boards.ground import Ground
from yure_sim.boards.rig import Rig
from yure_sim.boards.time_server import TimeServer
from yure_sim.mqtt.subscription import Subscription
from yure_sim.traffic.fleet import Fleet
from yure_tools.bench.server.load import ANY_PORTS
from yure_tools.bench.server.server_process import ServerProcess, packets, play, wait_for
from yure_tools.provision import configuration, folder
from yure_tools.provision.board import board_files

pytestmark = pytest.mark.xdist_group("web")
MARKUP = "<img src=x onerror=alert(1)>"
PHONE = {"width": 375, "height": 667}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    home, stream = tmp_path_factory.mktemp("web"), []
    with ServerProcess(home, ANY_PORTS + HOME_TOML) as service:
        service.ready()
        wait_for(lambda: service.get("health").ok, 90)
        with (
            service.get("api/v1/stream", stream=True) as events,
            Fleet([service.broker], 3) as fleet,
        ):
            play(fleet, packets(event_messages_now(seconds=22)))
            for line in events.iter_lines(chunk_size=None):
                stream.append(line.decode())
                if line.startswith(b"data") and b'"fault":{' in line:
                    break
        with Subscription(service.broker, "evil", "nothing") as link:
            health = {
                "firmware": MARKUP,
                "problem": MARKUP,
                "noise_gal": 0.25,
                "extra": float("nan"),
            }
            status = message(
                "status",
                MARKUP,
                t=round(1000 * time.time()) + 90_000,
                lat=35.1,
                lon=135.1,
                health=health,
            )
            link.publish(topics.node_topic("yure", MARKUP, "status"), messages.encode(status), 1)
            wait_for(lambda: len(service.get("api/v1/stations").json()) == 31, 20)
        service.stream, service.event = stream, service.get("api/v1/events").json()[0]
        service.token = credentials.load(service.state).token
        yield service


def test_the_stream_tells_of_the_earthquake_the_alert_and_the_shaking(served):
    pairs = [
        (a[7:], json.loads(b[6:]))
        for a, b in zip(served.stream, served.stream[1:], strict=False)
        if a.startswith("event:")
    ]
    assert {kind for kind, _ in pairs} == {"tick", "health", "event", "alert", "detection"}
    assert [body["version"] for kind, body in pairs if kind == "event"][:3] == [1, 2, 3]
    assert (
        max(v or 0 for kind, body in pairs if kind == "tick" for v in body["intensities"].values())
        > 4
    )


def test_the_api_is_what_openapi_says(served):
    paths, base = served.get("openapi.json").json()["paths"], f"api/v1/events/{served.event['id']}"
    alert = served.get("api/v1/alerts").json()[-1]
    names = {"event": served.event["id"], "version": 1, "alert": alert["id"], "sequence": 1}
    names |= {"zoom": 5, "column": 28, "row": 12}
    names["detection"] = served.get("api/v1/detections").json()[0]["id"]
    skipped = ("/api/v1/stream", *(each for each in paths if "{file}" in each))
    # These two come only once the shaking is over. See test_shaking_map_page.py.
    skipped += tuple(f"/api/v1/events/{{event}}/shaking-map.{kind}" for kind in ("nc", "geojson"))
    for path in (each for each in paths if "get" in paths[each] and each not in skipped):
        query = {"depth_km": 10} if "travel" in path else {}
        query |= {"lat": 35, "lon": 135, "radius_km": 50} if "faults" in path else {}
        query |= {"code": STATIONS[0].code} if "/stations/" in path else {}
        query |= {"west": 134, "east": 136, "south": 34, "north": 36} if "towns" in path else {}
        answer = served.get(path[1:].format(**names), params=query)
        assert answer.status_code == 200, f"{path}: {served.log[-60:]}"
    assert len(paths) > 18
    versions = served.get(f"{base}/versions").json()
    assert [each["version"] for each in versions] == list(range(1, len(versions) + 1))
    assert len(served.get(f"{base}/versions/1").json()["arrivals"]) >= 4
    assert len(served.get(f"{base}/intensities").json()) == len(STATIONS)
    for path in (
        "events/x",
        "events/x/versions",
        "events/%2e%2e/waveforms",
        f"events/{served.event['id']}/waveforms/..%2f..%2fcredentials.json",
    ):
        assert served.get(f"api/v1/{path}").status_code == 404
    assert served.get(f"{base}/versions/{10**30}").status_code == 422


def test_metrics_are_in_prometheus_format(served):
    families = text_string_to_metric_families(served.get("metrics").text)
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert values["yure_healthy",] == 1
    assert values["yure_stations", "listening"] >= 30
    assert values["yure_stations", "wrong clock"] == 1
    assert values["yure_messages_total", "pick"] >= 60
    assert values["yure_alerts_total",] >= 1


def test_obspy_queries_the_fdsn_service(served, monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "*")
    client, origin = Client(served.url), obspy.UTCDateTime(served.event["origin_time"])
    near = {"latitude": 35, "longitude": 135.1, "maxradius": 0.2, "starttime": origin - 5}
    (event,) = client.get_events(minmagnitude=5, includearrivals=True, **near)
    found = event.preferred_origin()
    assert (found.latitude, found.longitude) == pytest.approx((35, 135), abs=0.02)
    assert len(found.arrivals) > 30
    (event,) = client.get_events(eventid=served.event["id"], includeallorigins=True)
    assert len(event.origins) > 5
    assert not event.picks
    for beside in (
        {"minmagnitude": 7},
        {"endtime": origin - 5},
        {"mindepth": 50},
        {"offset": 2},
        {"minlongitude": 170, "maxlongitude": 130},
        near | {"minradius": 0.15},
    ):
        with pytest.raises(FDSNNoDataException):
            client.get_events(**beside)
    text = served.get(
        "fdsnws/event/1/query?format=text&minlon=100&maxlon=-170&start=2020-01-01"
    ).content
    (tmp_path / "events.txt").write_bytes(text)
    assert obspy.read_events(tmp_path / "events.txt", "EVENTTXT")[0].magnitudes[
        0
    ].mag == pytest.approx(6, abs=0.3)
    for query in (
        "colour=red",
        "minlat=x",
        "minmag=nan",
        "orderby=id;drop",
        "start=0001-01-01T00:00:00%2B09:00",
    ):
        answer = served.get(f"fdsnws/event/1/query?{query}")
        assert (answer.status_code, answer.text[:9]) == (400, "Error 400"), query


def test_writing_needs_the_token_and_a_strange_host_name_is_refused(served):
    body, bearer = {"station": "A", "settings": {}}, {"Authorization": f"Bearer {served.token}"}
    for headers in ({}, {"Authorization": "Bearer é"}, {"X-Yure-Token": ""}):
        assert (
            served.request("PUT", "api/v1/settings", json=body, headers=headers).status_code == 403
        )
    for content, status in ((b"x" * 5000, 413), (iter([b"{}"]), 413), (b'{"station": 5}', 422)):
        assert (
            served.request("PUT", "api/v1/settings", data=content, headers=bearer).status_code
            == status
        )
    assert served.get("api/v1/stations", headers={"Host": "evil.invalid"}).status_code == 421


def test_with_a_password_nothing_is_read_without_it(tmp_path):
    with ServerProcess(tmp_path, ANY_PORTS + 'password = "correct hörse battery"') as secured:
        assert {
            secured.ready().get(path).status_code for path in ("", "metrics", "api/v1/events")
        } == {401}
        assert secured.get("", auth=("me", "wrong")).status_code == 401
        right = (b"me", "correct hörse battery".encode())
        assert secured.get("api/v1/events", auth=right).json() == []
        assert secured.request("PUT", "api/v1/settings", auth=right).status_code == 403


def test_backup_and_rerun_while_it_runs(served, yure):
    yure("backup", "copy", "--config", served.config)
    assert "not empty" in yure("backup", "copy", "--config", served.config, status=2).stderr
    again = json.loads(yure("rerun", "copy", "--config", served.config, "--json").stdout)
    assert again["events"][0]["lat"] == pytest.approx(served.event["lat"], abs=0.01)
    assert (again["alerts"][0]["site"], again["alerts"][0]["exercise"]) == ("Home", True)
    assert (
        json.loads(yure("rerun", "copy", "--set", "least_stations=31", "--json").stdout)["events"]
        == []
    )
    assert "--set: least_score" in yure("rerun", "copy", "--set", "least_score=-1", status=2).stderr


def test_the_pages_on_a_phone_with_markup_in_a_name(served):
    with browsing(served.url, PHONE) as page:
        expect(page.locator(".alert")).to_contain_text("Home")
        for name in ("epicentre", "ellipse", "fault", "rupture", "shaking", "front-S"):
            expect(page.locator(f".map .{name}")).to_have_count(1)
        expect(page.locator("#exercise")).to_be_hidden()
        assert page.evaluate("() => document.documentElement.scrollWidth") <= PHONE["width"]
        page.get_by_role("link", name="Details").click()
        expect(page.locator(".residuals circle")).not_to_have_count(0)
        last = page.locator(".event").inner_text()
        page.get_by_role("slider").fill("0.5")
        expect(page.locator(".panel")).to_contain_text("Not yet detected")
        page.get_by_role("slider").fill("6")
        expect(page.locator(".event")).to_contain_text("S wave in")
        assert page.locator(".event").inner_text() != last
        page.get_by_role("link", name="Fleet").click()
        first = page.locator("tbody tr").first
        expect(first.locator("td").first).to_have_text(MARKUP)
        expect(first).to_contain_text("90 s ahead")
        expect(first).to_contain_text("0.25 gal")
        assert page.locator("main img").count() == 0
        assert page.evaluate("() => document.documentElement.scrollWidth") <= PHONE["width"]
        page.get_by_role("link", name="Earthquakes").click()
        expect(page.locator("tbody tr")).to_have_count(1)


def request_waveform(page, token):
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Request").click()


@pytest.mark.parametrize("late", ["versions", "waveforms"])
def test_a_refusal_stays_on_the_page_when_an_earlier_answer_comes_late(served, late):
    held = []
    with browsing(served.url) as page:
        page.goto("about:blank")
        page.route(f"**/{late}", lambda route: held.append(route), times=1)
        page.goto(f"{served.url}#/events/{served.event['id']}")
        request_waveform(page, "wrong")
        expect(page.get_by_role("status")).to_contain_text("needs the token")
        with page.expect_event("requestfinished", lambda r: r.url.endswith(late)):
            held[0].continue_()
        page.wait_for_timeout(300)
        assert "needs the token" in page.get_by_role("status").inner_text()


def test_a_waveform_is_requested_from_the_page_and_drawn(served, tmp_path):
    last, clock = served.get(f"api/v1/events/{served.event['id']}").json(), TimeServer()
    first = last["arrivals"][0]
    start_us = round(1e6 * (parse_time(first["time"]) - 12))
    fields = {"wifi_ssid": "x", "ntp_host": "127.0.0.1", "ntp_port": clock.port}
    folder.write(
        tmp_path / "made",
        board_files(
            configuration.compose("pico2w", "adxl355", first["code"], served.broker, fields)
        ),
    )
    install(tmp_path / "made", tmp_path / "flash")
    record = replace(small_quake()[4], start_us=start_us)
    with Echo(served.broker) as echo, Rig(start_us, 60, echo) as rig:
        rig.add(
            VirtualBoard(
                tmp_path / "flash", chips.Adxl355(Ground(record), noise_gal=0.3), clock, "400K"
            )
        )
        rig.run(75)
        rig.speed = 4
        with in_background(rig), browsing(served.url) as page:
            page.goto(f"{served.url}#/events/{last['id']}")
            request_waveform(page, served.token)
            expect(page.locator(".waveform path")).to_have_count(3)
            address = page.get_by_role("link", name="miniSEED").get_attribute("href")
    assert len(obspy.read(io.BytesIO(served.get(address).content))) == 3


def test_the_demo_on_the_dashboard_is_unmistakably_an_exercise(tmp_path):
    command = [sys.executable, "-m", "yure_tools", "demo", "--dashboard", "--port=0", "--speed=6"]
    with subprocess.Popen(
        [*command, "--no-figures"], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            url = next(line for line in demo.stderr if line.startswith("Open ")).split()[1]
            with browsing(url) as page:
                expect(page.locator("#exercise")).to_contain_text("EXERCISE")
                expect(page.locator(".alert").first).to_contain_text("EXERCISE")
                expect(page.locator(".event").first).to_contain_text("Fault")
                assert page.title().startswith("EXERCISE")
                assert any("stays at" in line for line in demo.stderr)
                demo.terminate()
                expect(page.locator("#trouble")).to_contain_text("not live")
        finally:
            demo.kill()
