"""The commands that take anyone's records, fetch them, and plan a network."""

import csv
import io
import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import obspy
import pytest
from obspy.core.event import Catalog, Event, Origin

from support import network, small_quake, write_plain, write_stations

ORIGIN = obspy.UTCDateTime("2019-10-15T05:33:42.8")


@pytest.fixture
def centre(data):
    """Our own data centre, with Pleasant Hill's records. It lacks CTA, and fails on CRH.

    A test may change its `inventory` and `stream`, and list statuses to answer with first.
    """
    folder, asked = data / "records" / "us-2019-pleasant-hill-m4.5", []
    inventory, stream = (
        obspy.read_inventory(folder / "raw/*.xml"),
        obspy.read(folder / "raw/*.mseed"),
    )

    troubles = SimpleNamespace(inventory=inventory, stream=stream, busy=[])

    def answer(service, query):
        content = io.BytesIO()
        if troubles.busy:
            return troubles.busy.pop(), b""
        if service == "event" and query["eventid"] == "nc1":
            origin = Origin(time=ORIGIN, latitude=37.938, longitude=-122.057)
            Catalog([Event(origins=[origin])]).write(content, "QUAKEML")
        elif service == "station":
            place = {key: float(query[key]) for key in ("latitude", "longitude", "maxradius")}
            if found := inventory.select(**place):
                found.write(content, "STATIONXML")
        elif service == "dataselect" and query["station"] == "CRH":
            return 200, b"<html>Busy</html>"
        elif service == "dataselect" and query["station"] != "CTA":
            codes = {
                key: query[key].strip("-") for key in ("network", "station", "location", "channel")
            }
            span = (obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime"))
            if found := stream.select(**codes).slice(*span):
                found.write(content, "MSEED")
        return 200 if content.getvalue() else 204, content.getvalue()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            asked.append((url.path.split("/")[2], dict(parse_qsl(url.query))))
            status, body = answer(*asked[-1])
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.05,)).start()
        yield f"http://127.0.0.1:{server.server_port}", asked, troubles
        server.shutdown()


def test_what_is_fetched_replays_and_a_second_fetch_asks_only_for_the_rest(
    yure, centre, monkeypatch
):
    monkeypatch.setenv("no_proxy", "*")
    url, asked, _ = centre
    command = ("fetch", "nc1", "--from", url, "--radius", 30, "--after", 25, "--json")
    result = json.loads(yure(*command).stdout)
    assert (len(result["stations"]), len(result["problems"])) == (9, 2)
    replayed = json.loads(yure("replay", result["folder"], "--json", "--no-figures").stdout)
    (event,) = replayed["events"]
    assert (event["lat"], event["lon"]) == pytest.approx((37.938, -122.057), abs=0.03)
    assert replayed["problems"] == []
    asked.clear()
    yure(*command)
    assert {q["station"] for service, q in asked if service == "dataselect"} == {"CTA", "CRH"}
    assert "other records" in yure("fetch", "nc2", "--from", url, status=2).stderr
    assert (
        "has no earthquake nc2" in yure("fetch", "nc2", "--from", url, "--out=b", status=2).stderr
    )
    far = ("--time", "2019-10-15 05:33:42", "--epicenter", "0,0", "--out=b")
    assert "has no station" in yure("fetch", *far, "--from", url, status=2).stderr
    assert "neither a URL" in yure("fetch", "x", "--from", "file:///x", status=2).stderr


def test_a_fetch_passes_over_closed_stations_waits_and_falls_back(yure, centre, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    url, asked, troubles = centre
    for station in (station for listed in troubles.inventory for station in listed):
        for each in (station, *station):
            each.restricted_status = "open" if station.code in ("BRIB", "C018") else "closed"
    lost = troubles.stream.select(station="BRIB", channel="HN?")
    for trace in lost + troubles.stream.select(station="C018", channel="HN[EN]"):
        troubles.stream.remove(trace)
    troubles.busy += [429, 503]
    result = json.loads(yure("fetch", "nc1", "--from", url, "--most", 2, "--json").stdout)
    assert result["stations"] == ["BK.BRIB"]
    assert [each["cause"] for each in result["problems"]] == ["has only HNZ of NC.C018"]
    assert [q["channel"] for _, q in asked if q.get("station") == "BRIB"] == ["HN?", "HH?"]


def test_inspect_explains_a_record_and_measure_tabulates_it(yure, data, tmp_path):
    folder = data / "records" / "us-2019-pleasant-hill-m4.5" / "raw"
    files = sorted(folder.glob("*BRIB*"))
    said = yure("inspect", *files).stdout
    assert "01.HNE, 01.HNN, 01.HNZ" in said
    assert "01.HH clipped" in said
    assert "counts, by a sensitivity of" in said
    assert (tmp_path / "yure-out/inspect.png").stat().st_size > 10_000
    (station,) = json.loads(yure("measure", *files, "--json").stdout)["stations"]
    with (tmp_path / "yure-out/measures.csv").open() as table:
        (row,) = csv.DictReader(table)
    assert float(row["pga_gal"]) == station["pga_gal"]
    stiffest_gal = max(float(row[f"sa_{name}_0.01s_gal"]) for name in ("h1", "h2"))
    assert stiffest_gal == pytest.approx(station["pga_gal"], rel=0.1)


def test_openeew_replays_with_its_device_list_and_its_wrong_clock_is_named(yure, data, tmp_path):
    folder = data / "records" / "mx-openeew"
    done = yure(
        "replay",
        folder / "2017_12_25.tar.gz",
        "--stations",
        folder / "device_locations.json",
        "--json",
    )
    result = json.loads(done.stdout)
    assert result["events"][0]["magnitude"] == pytest.approx(5.0, abs=0.4)
    assert [(c["code"], round(c["offset_s"])) for c in result["clocks"]] == [("018", -685)]
    assert "station 018: its clock was 685.1 s behind" in done.stderr
    assert "Station 018: its clock" in (tmp_path / "yure-out/report.html").read_text()


def test_a_file_in_doubt_names_the_flag_that_settles_it(yure, data, tmp_path):
    smc, quiet = data / "formats/smc", ("--json", "--no-figures")
    assert "--start-time" in yure("replay", smc, status=2).stderr
    assert "--start-time" in yure("measure", smc, *quiet).stderr
    done = yure(
        "measure",
        data / "formats/peer-at2",
        "--start-time",
        "17 Oct 1989 5:04:20 PM",
        "--utc-offset=-7",
        *quiet,
    )
    assert json.loads(done.stdout)["stations"][0]["picks"][0]["time"].startswith(
        "1989-10-18T00:04:2"
    )
    path = write_plain(tmp_path, small_quake()[0])
    plain, scaled = (
        json.loads(yure("measure", path, *flags, *quiet).stdout)["stations"][0]["pga_gal"]
        for flags in ((), ("--units", "m/s2", "--gain", 50))
    )
    assert scaled == pytest.approx(2 * plain, rel=1e-3)
    assert "--units" in yure("measure", path, "--gain", 5, status=2).stderr


def test_two_earthquakes_through_a_sensor_and_a_bad_network(yure, data):
    folder = data / "records" / "jp-20240316-0634-kmm"
    flags = ("--sensor", "adxl355", "--loss", 0.05, "--delay", 0.5, "--json", "--no-figures")
    result = json.loads(yure("replay", folder, "--overlay", folder, "--after", 45, *flags).stdout)
    first, second = (obspy.UTCDateTime(event["origin_time"]) for event in result["events"])
    assert (second - first, result["synthetic"]) == (pytest.approx(45, abs=0.5), True)
    assert "--loss" in yure("replay", folder, "--loss", 10, status=2).stderr


def test_a_plan_across_the_date_line(yure, tmp_path):
    write_stations(tmp_path / "s.csv", network(8, 50, lat=-17, lon=180))
    maps = json.loads(yure("plan", "s.csv", "--cells", 5, "--json").stdout)["maps"]
    for grid in maps.values():
        values, middle = grid["values"], len(grid["values"]) // 2
        assert abs(grid["lon"][middle][middle]) == pytest.approx(180, abs=0.15)
        assert values[middle][middle] < values[0][0]
    assert (tmp_path / "yure-out/plan.png").stat().st_size > 50_000
    write_stations(tmp_path / "s.csv", network(3, 50))
    assert "takes 4 to" in yure("plan", "s.csv", status=2).stderr
