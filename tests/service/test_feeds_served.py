"""Feeds over real sockets, all on loopback: a SeedLink server, a datacast and a data centre."""

import contextlib
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection

from support import SOURCE, T0, noise, record, small_quake
from yure_aggregator.config import load
from yure_aggregator.geography import Station, distance_km
from yure_sim.feeds.digitiser import packets_of, station_id, stationxml_of
from yure_sim.feeds.seedlink_server import SeedLinkServer
from yure_tools.bench.server.feeds import feeds_toml
from yure_tools.bench.server.server_process import ServerProcess, wait_for

SECURED = (
    '[http]\nlisten = "127.0.0.1:0"\n[broker]\nlisten = "127.0.0.1:0"\nauthentication = true\n'
)


def quiet(code, seconds=2):
    return record(noise(seconds), station=Station(code, 10.0, 10.0))


@contextlib.contextmanager
def data_centre(content):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


def test_obspys_own_client_gets_the_samples_from_our_seedlink_server():
    wanted = small_quake()[0]
    with SeedLinkServer([station_id(wanted)], 3) as source:
        client = SeedLinkConnection(timeout=30)
        client.set_sl_address(source.url.partition("//")[2])
        client.add_stream("XX", wanted.code, "HN?", -1, None)
        due = sorted(packets_of(wanted, 0))[:9]
        threading.Thread(
            target=lambda: wait_for(lambda: source.streams, 30) and source.add(due)
        ).start()
        traces = [client.collect().get_trace() for _ in due]
        client.disconnect()
    vertical = [trace for trace in traces if trace.id == f"XX.{wanted.code}..HNZ"]
    assert [trace.stats.starttime.timestamp for trace in vertical] == [T0, T0 + 1, T0 + 2]
    assert np.hstack(vertical) / 1000 == pytest.approx(wanted.gal[2, :300], abs=1e-3)


@pytest.mark.parametrize("version", [3, 4])
def test_one_command_sets_up_the_open_stations_near_home(yure, tmp_path, version):
    records = [*small_quake(), quiet("FAR")]
    content = stationxml_of(records).replace(
        b'code="S001"', b'code="S001" restrictedStatus="closed"'
    )
    config = tmp_path / "yure.toml"
    config.write_text('# mine\nname = "Ours"\n')
    with (
        data_centre(content) as (url, asked),
        SeedLinkServer(map(station_id, records[1:]), version) as source,
    ):
        arguments = ("feeds", "--home", "35,135", "--from", url, "--seedlink", source.url, "--json")
        found = json.loads(yure(*arguments).stdout)["stations"]
        assert len(json.loads(yure(*arguments, "--most", 4).stdout)["stations"]) == 4
        said = yure(*arguments, "--radius", 1, status=2).stderr
    assert sorted(each["name"] for each in found) == [f"XX.S00{k}" for k in range(2, 8)]
    assert "latitude=35.0" in asked[0] and "try a larger --radius" in said
    assert config.read_text().startswith('# mine\nname = "Ours"\n')
    assert [feed.url for feed in load(config).feeds] == [source.url]
    assert "1 site and 1 feed" in yure("serve", "--config", config, "--check").stderr


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('url = "seedlink://me:s3cret@host:port"\nstations = "s.xml"', "should be seedlink://"),
        ('url = "udp://0.0.0.0:8888"\nstations = "s.xml"', "set sender"),
        ('url = "udp://127.0.0.1:8888"\nstations = "s.xml"', "a datacast is of just one"),
        ('url = "seedlink://127.0.0.1"\nstations = "yure.toml"', "yure.toml: not StationXML"),
    ],
)
def test_a_bad_feed_is_refused_in_one_line(yure, tmp_path, table, cause):
    (tmp_path / "s.xml").write_bytes(stationxml_of(small_quake()))
    (tmp_path / "yure.toml").write_text(f"[[feeds]]\n{table}\n")
    (said,) = yure("serve", "--config", "yure.toml", "--check", status=2).stderr.splitlines()
    assert cause in said and "s3cret" not in said


def datacast(port, start_s, stop):
    """A Raspberry Shake's packets, with every tenth lost."""
    counts = np.rint(1000 * noise(120)).astype(int)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        for k in range(480):
            if stop.wait(max(start_s + (k + 1) / 4 - time.time(), 0)):
                return
            for end, row in zip("NEZ" * (k % 10 != 9), counts, strict=False):
                samples = ", ".join(map(str, row[25 * k : 25 * k + 25]))
                packet = f"{{'HN{end}', {start_s + k / 4:.3f}, {samples}}}"
                link.sendto(packet.encode(), ("127.0.0.1", port))


def test_good_feeds_find_an_earthquake_beside_ones_that_send_garbage_stall_and_flood(tmp_path):
    quake, rng = small_quake(), np.random.default_rng(0)
    parts = {"v3": quake[:4], "v4": quake[4:]}
    parts |= {name: [quiet(name.upper()[:5])] for name in ("garbage", "stall", "flood")}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with contextlib.ExitStack() as stack:
        sources = {
            name: stack.enter_context(
                SeedLinkServer(map(station_id, part), 3 if name == "v3" else 4)
            )
            for name, part in parts.items()
        }
        urls = {name: each.url.replace("//", "//me:s3cret@") for name, each in sources.items()}
        listed = [(urls[name], part) for name, part in parts.items() if name != "v4"]
        toml = SECURED + feeds_toml(
            tmp_path, [*listed, (f"udp://127.0.0.1:{port}", [quiet("SHAKE")])]
        )
        centre, _ = stack.enter_context(data_centre(stationxml_of(parts["v4"])))
        toml += f'[[feeds]]\nurl = "{urls["v4"]}"\nstations = "{centre}/query?network=XX"\n'
        server = stack.enter_context(ServerProcess(tmp_path, toml)).ready()
        wait_for(lambda: all(each.streams for each in sources.values()), 90)
        now_s, stop = round(time.time()), threading.Event()
        stack.callback(stop.set)
        threading.Thread(target=datacast, args=(port, now_s, stop)).start()
        for name in ("v3", "v4"):
            sources[name].add(
                p for r in parts[name] for p in packets_of(r, now_s - 2 - T0, (0, 2), 0.1)
            )
        sources["garbage"].add((now_s + k / 2, "XX_GARBA", rng.bytes(512)) for k in range(200))
        sources["flood"].add([next(packets_of(parts["flood"][0], now_s - T0))] * 100_000)

        def health():
            return server.get("health").json()

        time.sleep(max(now_s + 6 - time.time(), 0))
        sources["v3"].is_cut = True
        wait_for(lambda: f"feed {sources['v3'].url}" in health()["problems"], 30)
        sources["v3"].is_cut = False
        wait_for(lambda: [e for e in server.events() if e["n_stations"] == 8], 60)
        trace = wait_for(
            lambda: server.get("api/v1/stations/trace?code=S000").json().get("gal"), 30
        )
        causes = {"garbage": "not sound miniSEED", "stall": "sends no samples", "flood": "floods"}
        report = wait_for(lambda: len((h := health())["problems"]) == 3 and h, 60)
        stations = {each["code"]: each for each in server.get("api/v1/stations").json()}
        events, pages = server.events(), server.get("metrics").text + json.dumps([report, stations])
    for name, cause in causes.items():
        assert cause in report["problems"][f"feed {sources[name].url}"]
    assert len({each["id"] for each in events}) == 1
    assert distance_km(events[-1]["lat"], events[-1]["lon"], SOURCE.lat, SOURCE.lon) < 2
    assert report["stations"]["listening"] == 9 and len(trace[2]) == 600
    assert stations["SHAKE"]["health"]["noise_gal"] == pytest.approx(0.035, rel=0.5)
    assert [each["delay_s"] is None for each in report["feeds"]][::4] == [False, False]
    assert "s3cret" not in pages + json.dumps(server.log)
    assert report["dropped"] == report["failures"] == {}
