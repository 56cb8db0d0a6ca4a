"""Earthquakes streamed over SeedLink to a server: on time, late and cut, and from 300 stations."""

import math
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymseed

from yure_aggregator.estimation.engine.solution import Solution, standing
from yure_aggregator.estimation.engine.ticks import tick_at_or_after
from yure_aggregator.geography import distance_km
from yure_aggregator.pipeline.message_log import run_log
from yure_aggregator.utc import parse_time
from yure_sim.feeds.digitiser import packets_of, station_id, stationxml_of
from yure_sim.feeds.seedlink import PATIENCE_S
from yure_sim.feeds.seedlink_server import SeedLinkServer
from yure_sim.feeds.sensors import choose_sensors, read_inventory
from yure_sim.feeds.station import FeedStation
from yure_sim.records.reading import read_records
from yure_sim.records.record import Record
from yure_sim.replay.measure import log_of
from yure_sim.scenario import networks
from yure_sim.scenario.demo import SOURCE
from yure_sim.scenario.stochastic import Recording
from yure_tools.bench.common import reference
from yure_tools.bench.common.figures import Figure, exactly, within
from yure_tools.bench.server.load import ANY_PORTS
from yure_tools.bench.server.server_process import ServerProcess, wait_for

LATE_S, _REPEATS = (1.0, 8.0), 0.05
# A third of the feeds are cut for this span about the origin time, which covers their P waves.
CUT_S = (1.0, 16.0)
# Events with origins this close are taken for one earthquake.
_SAME_S = 20.0
_SEEDS, _LOAD_STATIONS = 5, 300


def feeds_toml(folder: Path, feeds: Sequence[tuple[str, Sequence[Record]]]) -> str:
    """Write each feed's StationXML, and return their tables."""
    folder.mkdir(parents=True, exist_ok=True)
    text = ""
    for number, (url, records) in enumerate(feeds):
        (folder / f"feed{number}.xml").write_bytes(stationxml_of(records))
        text += f'[[feeds]]\nurl = "{url}"\nstations = "feed{number}.xml"\n'
    return text


def _largest(versions: list[Solution]) -> Solution:
    return max(standing(versions), key=lambda each: each.magnitude.value if each.magnitude else 0)


def _against(replayed: dict, events: list[dict], shift_s: float) -> tuple[int, float, float]:
    """How many events stand for a replay's one; and the largest's errors, in km and magnitude."""
    origin_s = parse_time(replayed["origin_time"]) + shift_s
    same = [each for each in events if abs(parse_time(each["origin_time"]) - origin_s) < _SAME_S]
    if not (found := max(same, key=lambda each: each["magnitude"] or 0, default=None)):
        return 0, math.inf, math.inf
    km = distance_km(found["lat"], found["lon"], replayed["lat"], replayed["lon"])
    return len(same), km, (found["magnitude"] or 0) - replayed["magnitude"]


def in_real_time(data: Path) -> Iterator[Figure]:
    """Chihshang, over three feeds, of which the second speaks version 3."""
    records = read_records([data / "records" / reference.LARGE["Chihshang"]]).records
    replayed = _largest(run_log(log_of(records)).versions).to_json()
    origin_s = parse_time(replayed["origin_time"])
    for name, is_bad, most_km in (("On time", False, 2), ("Late and cut", True, 5)):
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            thirds = [records[k::3] for k in range(3)]
            sources = [
                stack.enter_context(SeedLinkServer(map(station_id, part), version))
                for part, version in zip(thirds, (4, 3, 4), strict=True)
            ]
            feeds = [(each.url, part) for each, part in zip(sources, thirds, strict=True)]
            toml = ANY_PORTS + feeds_toml(Path(folder), feeds)
            server = stack.enter_context(ServerProcess(Path(folder), toml)).ready()
            wait_for(lambda each=sources: all(s.streams for s in each), 60)  # type: ignore[misc]
            shift_s = math.ceil(time.time() + 2 - min(each.start_us for each in records) / 1e6)
            faults = (LATE_S, _REPEATS) if is_bad else ((0.0, 0.0), 0.0)
            for source, part in zip(sources, thirds, strict=True):
                source.add(each for r in part for each in packets_of(r, shift_s, *faults))
            for since_s, is_cut in zip((*CUT_S, 120), (is_bad, False, False), strict=True):
                time.sleep(max(origin_s + shift_s + since_s - time.time(), 0))
                sources[0].is_cut = is_cut
            last = {each["id"]: each for each in server.events()}.values()
            standing_events = [each for each in last if not each["withdrawn"]]
            count, km, size = _against(replayed, standing_events, shift_s)
        yield exactly(f"{name}: events for the main shock", count, 1)
        yield Figure(f"{name}: from the replay's epicentre", km, "km", at_most=most_km)
        yield within(f"{name}: magnitude, less the replay's", size, None if is_bad else 0.1)


def streamed_log(
    records: Sequence[Record],
    cut_s: tuple[float, float],
    seed: int,
    is_resent: bool = True,
) -> list[tuple[int, dict]]:
    """What a feed's stations send, in simulated time, if their records are late and some are cut.

    A third are cut between two times. What they missed then comes all at once, if it `is_resent`.
    """
    log: list[tuple[int, dict]] = []
    sensors = choose_sensors(read_inventory(stationxml_of(records), ""), "")[0]
    cut = np.random.default_rng(seed).permutation(len(records)) < len(records) / 3
    for record, sensor, is_cut in zip(records, sensors, cut, strict=True):
        packets = sorted(packets_of(record, 0, LATE_S, _REPEATS, seed), reverse=True)
        now_s, sent = record.start_us / 1e6, list[dict]()
        station = FeedStation(record.code, sensor, "", PATIENCE_S, _to(sent), now_s, True)
        while packets:
            now_s, is_down = now_s + 0.25, is_cut and cut_s[0] < now_s < cut_s[1]
            while packets and packets[-1][0] <= now_s and not (is_down and is_resent):
                part = pymseed.MS3Record.parse(packets.pop()[2], unpack_data=True)
                channel, counts = "HN" + part.sourceid[-1], np.array(part.np_datasamples, float)
                if not is_down:
                    station.add(channel, part.starttime // 1000, part.samprate, counts, now_s)
            station.check(now_s)
            log += [(tick_at_or_after(round(1000 * now_s)), each) for each in sent]
            sent.clear()
    return sorted(log, key=lambda entry: entry[0])


def _to(sent: list[dict]) -> Callable[[dict, int], None]:
    return lambda message, qos: sent.append(message)


def late_and_cut(data: Path) -> Iterator[Figure]:
    """The five large earthquakes, each with several seeds, in simulated time."""
    for name, folder in reference.LARGE.items():
        records = read_records([data / "records" / folder]).records
        records = [each for each in records if each.station]
        replay = _largest(wanted := run_log(log_of(records)).versions)
        replayed, origin_s = replay.to_json(), replay.hypocentre.origin_s
        # Ridgecrest has a foreshock within seconds.
        count = _against(replayed, [each.to_json() for each in standing(wanted)], 0)[0]
        cut_s = (origin_s + CUT_S[0], origin_s + CUT_S[1])
        for case, is_resent in (("resent", True), ("lost", False)):
            runs, later_s = [], []
            for seed in range(_SEEDS):
                versions = run_log(streamed_log(records, cut_s, seed, is_resent)).versions
                runs.append(_against(replayed, [each.to_json() for each in standing(versions)], 0))
                later_s.append((_largest(versions).first_time_s or 0) - (replay.first_time_s or 0))
            counts, kms, sizes = zip(*runs, strict=True)
            label = f"{name}, the cut {case}"
            yield exactly(f"{label}: runs with the replay's events", counts.count(count), _SEEDS)
            yield Figure(f"{label}: farthest from the replay", max(kms), "km", at_most=5)
            yield within(f"{label}: worst magnitude, less the replay's", max(sizes, key=abs), None)
            yield Figure(f"{label}: first solution later by", statistics.median(later_s), "s")


def load() -> Iterator[Figure]:
    """300 stations of three channels at 100 Hz, in quiet and through a synthetic M7."""
    stations = networks.network_round(SOURCE, _LOAD_STATIONS, 1)
    places = [replace(each, code=f"S{k}") for k, each in enumerate(stations)]
    records = list(networks.records_of(SOURCE, places, Recording(SOURCE.origin_s - 60, 110), 1))
    with (
        tempfile.TemporaryDirectory() as folder,
        SeedLinkServer(map(station_id, records)) as source,
        ServerProcess(
            Path(folder), ANY_PORTS + feeds_toml(Path(folder), [(source.url, records)])
        ) as server,
    ):
        server.ready()
        wait_for(lambda: source.streams, 60)
        origin_s = math.ceil(time.time() + 65)
        source.add(each for r in records for each in packets_of(r, origin_s - SOURCE.origin_s))
        for name, span_s in (("In quiet", (-35, -5)), ("In the earthquake", (5, 45))):
            healths = []
            for since_s in span_s:
                time.sleep(max(origin_s + since_s - time.time(), 0))
                healths.append(server.get("health").json())
            for part, key in (("feeds", "feeds_cpu_s"), ("engine", "cpu_s")):
                cores = (healths[1][key] - healths[0][key]) / (span_s[1] - span_s[0])
                yield Figure(f"{name}: the {part}", cores, "cores", at_most=1)
            yield Figure(f"{name}: delay", healths[1]["feeds"][0]["delay_s"], "s", at_most=2.5)
            yield exactly(f"{name}: listening", healths[1]["stations"]["listening"], len(records))
        yield Figure("Stations in the solution", server.events()[-1]["n_stations"])
