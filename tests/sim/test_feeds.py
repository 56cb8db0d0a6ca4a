"""A streamed station's samples, sensor and messages, with no server."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import UTCDateTime
from obspy.core.inventory import (
    Channel,
    InstrumentSensitivity,
    Inventory,
    Network,
    Response,
    Station,
)

from support import SOURCE, T0, T0_MS, message, network, off_km, picks_of, small_quake, solve
from yure_aggregator.errors import InputError
from yure_aggregator.estimation.engine.solution import standing
from yure_aggregator.pipeline.message_log import run_log
from yure_shared import messages
from yure_sim.feeds.reassembly import Reassembler
from yure_sim.feeds.sensors import choose_sensors
from yure_sim.feeds.station import FeedStation
from yure_sim.replay.measure import log_of, node_messages
from yure_tools.bench.common import reference
from yure_tools.bench.server.feeds import streamed_log


def joined(spans):
    ends_us = [start_us + 10_000 * rows.shape[1] for start_us, rows in spans]
    assert [start_us for start_us, _ in spans[1:]] == ends_us[:-1]
    return np.hstack([rows for _, rows in spans])


@given(st.integers(0, 2**32), st.integers(20, 700))
def test_records_that_are_late_repeated_and_out_of_order_give_the_same_samples(seed, length):
    rng = np.random.default_rng(seed)
    samples, records = rng.normal(size=(3, 6000)), []
    for channel in range(3):
        edges = sorted({0, *range(rng.integers(length), 6000, length), 6000})
        for first, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            copies = rng.uniform(1, 8, 1 + (rng.random() < 0.3))
            records += [(end / 100 + late_s, channel, first, end) for late_s in copies]
    reassembler, spans = Reassembler(3, 100, 10), []
    for _, channel, first, end in sorted(records):
        spans += reassembler.add(channel, 10_000 * first, samples[channel, first:end])
    assert spans[0][0] == 0
    assert np.array_equal(joined(spans), samples)


def test_a_lost_record_or_a_dead_channel_holds_the_rest_up_only_for_a_while():
    reassembler, spans, behind_s = Reassembler(3, 100, 10), [], []
    for second in range(140):
        for channel in range(3):
            if (second, channel) != (20, 0) and not (channel == 1 and second >= 50):
                spans += reassembler.add(channel, 10**6 * second, np.ones(100))
        behind_s.append(second + 1 - sum(rows.shape[1] for _, rows in spans) / 100)
    assert (max(behind_s), behind_s[40], behind_s[-1]) == (11, 0, 0)
    assert np.isnan(joined(spans)).sum(axis=1).tolist() == [100, 9000, 0]


@pytest.mark.parametrize("drift", [-1e-3, 1e-3])
def test_a_digitisers_drift_makes_no_gap_and_no_error_of_time(drift):
    reassembler, spans = Reassembler(1, 100, 1), []
    for k in range(400):
        times_s = (25 * k + np.arange(25)) / 100 * (1 + drift)
        spans += reassembler.add(0, round(1e6 * times_s[0], -3), times_s)
    (stamps_s,) = joined(spans)
    assert np.abs(stamps_s - np.arange(len(stamps_s)) / 100).max() < 0.012
    assert len(stamps_s) == pytest.approx(10_000 * (1 + drift), abs=1)


def channels(prefix, units, gain=1e6, ends="ZNE", rate_hz=100, location="", **more):
    response = Response(instrument_sensitivity=InstrumentSensitivity(gain, 1, units, "COUNTS"))
    angles = {"Z": (0, -90), "N": (0, 0), "E": (90, 0), "1": (30, 0), "2": (120, 0)}
    place = (location, 35, 135, 0, 0)
    return [
        Channel(prefix + end, *place, *angles[end], sample_rate=rate_hz, response=response, **more)
        for end in ends
    ]


def sensors_of(**stations):
    listed = [Station(code, 35, 135, 0, each) for code, each in stations.items()]
    return choose_sensors(Inventory([Network("XX", listed)]), "s.xml")


def test_each_station_gives_its_best_open_sensor_or_the_reason_that_it_has_none():
    closed = {"end_date": UTCDateTime(2010, 1, 1)}
    chosen, left_out = sensors_of(
        A=channels("HH", "M/S")
        + channels("HN", "M/S**2", 5e5)
        + channels("HN", "M/S**2", 1, **closed),
        B=channels("EH", "M/S", ends="Z") + channels("EN", "M/S**2", location="00"),
        C=channels("EH", "nm/s", 2.0, ends="Z"),
        D=channels("BH", "M/S", rate_hz=20),
        E=channels("HN", "V"),
        F=channels("HN", "M/S**2", **closed),
        G=channels("HN", "M/S**2", ends="NE"),
    )
    assert [(each.channels[-1], each.is_velocity, each.matrix[2, -1]) for each in chosen] == [
        ("HNZ", False, pytest.approx(2e-4)),
        ("ENZ", False, pytest.approx(1e-4)),
        ("EHZ", True, pytest.approx(5e-8)),
    ]
    causes = ("20 Hz is outside", "records V", "no seismic channel that is open", "not HNE, HNN")
    assert [cause in said for cause, said in zip(causes, left_out.values(), strict=True)] == [
        True
    ] * 4
    with pytest.raises(InputError, match=r"s.xml: has no station that can be streamed: XX.E: "):
        sensors_of(E=channels("HN", "V"))


def stream(sensor, rows, start_s=T0):
    """Rows of counts at 100 Hz, sent a second at a time. Returns the station and its messages."""
    sent = []
    station = FeedStation("A", sensor, "feed", 1, lambda each, qos: sent.append(each), start_s)
    for first in range(0, rows.shape[1], 100):
        for name, row in zip(sensor.channels, rows, strict=True):
            at_s = start_s + first / 100
            assert not station.add(name, round(1e6 * at_s), 100, row[first : first + 100], at_s + 1)
    return station, sent


def test_a_turned_velocity_sensor_gives_the_accelerometers_picks_and_intensity():
    record = small_quake()[0].at_rest()
    frequencies = np.fft.rfftfreq(record.gal.shape[1], 0.01)
    spectrum = np.fft.rfft(record.gal) * (frequencies > 0) * (frequencies < 25)
    north, east, up = np.fft.irfft(spectrum / (2j * np.pi * frequencies + 1e-9))
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    counts = 1e4 * np.array([cos * north + sin * east, cos * east - sin * north, up])
    (sensor,), _ = sensors_of(A=channels("HH", "M/S", ends="12Z"))
    sent = stream(sensor, counts)[1]
    wanted = node_messages(type(record)("A", record.start_us, 100, np.fft.irfft(spectrum)))
    for name, tolerance in (("intensity", 0.02), ("pga_gal", 1.5), ("ns_max_um", 50), ("time", 30)):
        ours, theirs = (max(m[name] for m in each if name in m) for each in (sent, wanted))
        assert ours == pytest.approx(theirs, abs=tolerance), name
    assert all(messages.decode(messages.encode(each)) == each for each in sent)
    assert not any(each.get("clipped") for each in sent)
    railed = stream(sensor, np.clip(3000 * counts, -(2**23), 2**23))[1]
    assert any(each.get("clipped") for each in railed)


def test_a_station_says_how_late_it_is_before_it_is_that_late_and_is_faulty_in_the_end():
    (sensor,), _ = sensors_of(A=channels("HN", "M/S**2"))
    station, sent = stream(sensor, np.random.default_rng(0).normal(0, 500, (3, 1000)))
    before = len(sent)
    for late_s in np.arange(0, 26, 0.25):
        station.check(T0 + 10 + late_s)
        assert (sent[-1]["state"], sent[-1]["data_delay_s"] >= late_s) == ("listening", True)
    assert len(sent) - before < 20
    assert "86401 s in the future" in station.add(
        "HNZ", (T0 + 86_440) * 1e6, 100, np.ones(100), T0 + 40
    )
    station.check(T0 + 40)
    assert (sent[-1]["state"], sent[-1]["since"]) == ("faulty", T0_MS + 10_000)
    assert "in the future" in sent[-1]["health"]["problem"]


@pytest.mark.parametrize("is_stated", [True, False])
def test_late_stations_silence_does_not_count_against_an_earthquake(is_stated):
    stations = sorted(network(30, 60), key=lambda each: off_km(each, SOURCE))
    prompt, log = stations[3::5], []
    for each in stations:
        late = {"data_delay_s": 20} if is_stated and each not in prompt else {}
        status = message(
            "status", each.code, since=T0_MS - 99_000, lat=each.lat, lon=each.lon, **late
        )
        log.append((T0_MS, status))
    for pick in sorted(picks_of(SOURCE, prompt, "P"), key=lambda each: each.time_s):
        ms = round(1000 * pick.time_s)
        log.append((ms + 500, message("pick", pick.station, 1, ms)))
    log.append((ms + 6000, message("peaks", prompt[0].code, 2, ms + 6000)))
    found = [each for each in solve(log) if not each.withdrawn and not each.in_doubt]
    assert [off_km(each.hypocentre, SOURCE) < 3 for each in found] == [True] * is_stated


def test_chihshang_late_and_with_a_third_cut_is_still_the_replays_earthquake(data):
    """In this order, a foreshock's picks at first make the main shock's P waves look like S."""
    records, _ = reference.earthquake(data, reference.LARGE["Chihshang"])
    records = [
        type(r)(r.code, r.start_us, r.rate_hz, r.gal[:, : round(40 * r.rate_hz)], r.station)
        for r in records
    ]
    (replayed,) = standing(run_log(log_of(records)).versions)
    origin_s = replayed.hypocentre.origin_s
    (streamed,) = standing(
        run_log(streamed_log(records, (origin_s + 1, origin_s + 16), 1)).versions
    )
    assert off_km(streamed.hypocentre, replayed.hypocentre) < 2
    assert streamed.magnitude.value == pytest.approx(replayed.magnitude.value, abs=0.1)
