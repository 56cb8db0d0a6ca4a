"""Agencies' real files, and what is done where a file leaves something in doubt."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import T0
from yure_aggregator.utc import format_time
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.reading import read_records
from yure_tools.bench.earthquakes.formats import formats


def one(*paths, **hints):
    reading = read_records(paths, hints=Hints(**hints))
    assert not reading.problems
    (record,) = reading.records
    return record


def cause(path, **hints):
    return read_records([path], hints=Hints(**hints)).problems[0].cause


def test_every_sample_has_its_reference_peak(data):
    figures = list(formats(data))
    assert len(figures) == 48
    # That header's peak of 1.2 gal includes an offset of 0.02 gal, which a node removes.
    missed = {figure.name: figure.value for figure in figures if figure.verdict != "met"}
    assert missed == {"unam-asa/CUP50401.012, by the node": pytest.approx(-1.15, abs=0.05)}


@pytest.mark.parametrize(
    ("name", "code", "start", "place", "peaks"),
    [
        # The peaks of north, east and up are those that each header states, with their signs.
        (
            "cwb/1-EAS.dat",
            "EAS",
            "2018-02-06T15:50:29.0",
            (22.381, 120.857),
            (-2.273, 1.017, -0.837),
        ),
        ("cosmos/CE23837.V1C", "23837", "2018-08-29T02:33:00.0", (34.0625, -117.785), (-103.39,)),
        ("csmip/LA116TH.RAW", "14403", "1994-01-17T12:31:04.1", (33.929, -118.26), (None, -196.4)),
        ("esm-ascii", "ARS1", "2019-07-28T16:09:19.8", (37.6349, 22.7293), (None, 0.300022)),
        ("afad-tadas", "0118", "2023-02-06T01:17:38.8", (37.03616, 35.31843), ()),
        ("afad-turkey", "0921", "2017-07-20T22:30:58.0", (37.8747, 27.59223), ()),
        ("unam-asa", "CUP5", "2004-01-02T00:00:01.0", (19.33024, -99.181076), (1.216, -1.189)),
        ("smc", "1675", "1970-01-01T00:00:00.0", (37.728, -122.385), (104.41,)),
    ],
)
def test_time_place_and_direction(data, name, code, start, place, peaks):
    record = one(data / "formats" / name)
    assert (record.code, format_time(record.start_us / 1e6)[:21]) == (code, start)
    assert (record.station.lat, record.station.lon) == pytest.approx(place)
    assert (record.azimuth_deg, record.notes) == (0, ())
    for row, peak in zip(record.gal, peaks, strict=False):
        assert peak is None or row[np.argmax(np.abs(row))] == pytest.approx(peak, rel=1e-3)


def test_geonets_two_volumes_agree_in_time_and_sign(data):
    raw, corrected = (one(*(data / "formats/geonet").glob(f"*WTMC*.V{k}A")) for k in (1, 2))
    assert raw.station.lat == pytest.approx(-42.619, abs=1e-3)
    lead = round((raw.start_us - corrected.start_us) / 1e6 * 50)
    for a, b in zip(raw.resampled(50).gal, corrected.gal[:, lead:], strict=True):
        assert np.corrcoef(a[:5000], b[:5000])[0, 1] > 0.9


def test_horizontals_at_any_bearing_turn_to_north(data):
    record = one(data / "formats/peer-at2")
    body = (data / "formats/peer-at2/RSN763_LOMAP_GIL067.AT2").read_text().split("\n", 4)[4]
    north, east, _ = record.turned_north().gal
    along = north * np.cos(np.radians(67)) + east * np.sin(np.radians(67))
    np.testing.assert_allclose(along, 980.665 * np.array(body.split(), float), atol=1e-6)
    assert (record.is_timed, record.notes[0][:12]) == (False, "it has no UD")
    assert one(data / "formats/peer-at2", start_us=5).start_us == 5


def test_a_shakes_packets_and_miniseed_agree_and_gravity_gives_the_gain(data):
    folder = data / "formats/raspberryshake-rsudp"
    packets, seed = one(folder / "testdata"), one(folder / "testdata.ms")
    assert abs(packets.start_us - seed.start_us) < 10
    np.testing.assert_allclose(packets.gal, seed.gal[:, :11000], rtol=1e-4)
    assert np.linalg.norm(seed.gal.mean(axis=1)) == pytest.approx(980.665, rel=1e-3)
    assert "--gain" in seed.notes[0]
    told = one(folder / "testdata.ms", unit=Unit(100 / 384_500))
    assert (told.gal[2, 0], told.notes) == (pytest.approx(3579629 / 3845), ())


def test_sac_has_its_own_place_and_its_gravity_gives_the_unit(data):
    record = one(data / "formats/sac")
    assert record.station.lat == pytest.approx(34.0637, abs=1e-4)
    assert record.gal[2].mean() == pytest.approx(983.3, abs=0.1)
    assert "--units" in record.notes[0]


def sines(channels, scale=1000):
    wave = scale * np.sin(2 * np.pi * 5 * np.arange(1000) / 100)
    stats = {"station": "A1", "sampling_rate": 100, "starttime": obspy.UTCDateTime(T0)}
    traces = [
        obspy.Trace(np.rint(wave * k).astype(np.int32), stats | {"channel": name})
        for k, name in enumerate(channels, 1)
    ]
    return obspy.Stream(traces)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["MSEED", "GSE2", "SLIST", "TSPAIR", "SH_ASC", "AH"])
def test_what_obspy_reads_needs_its_units_and_a_velocity_is_differentiated(tmp_path, kind):
    sines(["HHN", "HHE", "HHZ"]).write(str(path := tmp_path / "file"), kind)
    assert "--units" in cause(path)
    record = one(path, unit=Unit.parse("mm/s"), utc_offset_s=3600)
    time_s = record.start_us / 1e6 + 3600 - T0 + np.arange(1000) / 100
    expected = 100 * 10 * np.pi * np.cos(10 * np.pi * time_s) * np.array([[1], [2], [3]])
    np.testing.assert_allclose(record.gal[:, 3:-3], expected[:, 3:-3], atol=20)


def test_stationxml_says_that_it_is_velocity_and_an_accelerometer_is_preferred(data, tmp_path):
    for path in (data / "records" / "us-2019-ridgecrest-m7.1").glob("CI.CCC*"):
        shutil.copyfile(path, tmp_path / path.name)
    ground, stream = one(tmp_path), obspy.read(tmp_path / "*.mseed")
    inventory = obspy.read_inventory(tmp_path / "CI.CCC.xml").select(channel="HN?")
    for channel in inventory[0][0]:
        channel.code = f"HH{channel.code[2]}"
        channel.response.instrument_sensitivity.input_units = "M/S"
    for trace in stream.detrend("demean").integrate():
        trace.stats.channel = f"HH{trace.stats.channel[2]}"
    (tmp_path / "v").mkdir()
    stream.write(tmp_path / "v/v.mseed", "MSEED", encoding="FLOAT64")
    inventory.write(tmp_path / "v/v.xml", "STATIONXML")
    velocity = one(tmp_path / "v")
    assert velocity.gal[0].std() == pytest.approx(ground.gal[0].std(), rel=0.03)
    assert "differentiated" in velocity.notes[0]
    assert one(tmp_path).notes == ()


def test_a_lone_geophone_serves_and_unnamed_axes_need_a_word(tmp_path):
    sines(["EHZ"]).write(tmp_path / "a", "MSEED")
    assert np.abs(one(tmp_path / "a", unit=Unit(1, True)).gal).max(axis=1).astype(
        bool
    ).tolist() == [0, 0, 1]
    sines(["HN1", "HN2", "HN3"]).write(tmp_path / "b", "MSEED")
    assert "--vertical" in cause(tmp_path / "b", unit=Unit(1))
    assert one(tmp_path / "b", unit=Unit(1), vertical="2").gal.max(axis=1).tolist() == [
        1e3,
        3e3,
        2e3,
    ]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_is_never_opened(tmp_path):
    (tmp_path / "a").write_bytes(pickle.dumps(["obspy.core.stream", Trap(tmp_path / "sprung")]))
    assert "not a known record format" in cause(tmp_path / "a")
    assert not (tmp_path / "sprung").exists()


@settings(max_examples=25)
@given(
    st.floats(29.9, 33),
    st.sampled_from([0, -700, 90]),
    st.sets(st.integers(2, 57), max_size=9),
    st.randoms(),
)
def test_openeew_is_timed_by_its_true_rate_and_the_servers_clock(
    tmp_path_factory, rate_hz, offset_s, lost, random
):
    """Each sample's x is its own true time."""
    lines = []
    for k in set(range(60)) - lost:
        times_s = (32 * k + np.arange(32)) / rate_hz
        stamps = {
            "device_t": round(T0 + times_s[-1] + offset_s, 3),
            "cloud_t": T0 + times_s[-1] + 0.02 + random.random() * (k % 2),
        }
        axes = {"x": times_s.tolist(), "y": [1] * 32, "z": [2] * 32}
        lines += [json.dumps({"device_id": "007", "sr": 31.25, **axes, **stamps})] * (1 + (k == 0))
    random.shuffle(lines)
    (path := tmp_path_factory.mktemp("eew") / "a.jsonl").write_text(
        "\n".join([*lines, lines[0][:99]])
    )
    reading = read_records([path])
    (record,), (problem,) = reading.records, reading.problems
    assert f"line {len(lines) + 1} " in problem.cause
    assert (record.code, record.gal[:2, 0].tolist()) == ("007", [1, 2])
    times_s = record.start_us / 1e6 - T0 + np.arange(record.gal.shape[1]) / record.rate_hz
    assert np.nanmax(np.abs(record.gal[2] - times_s)) < 0.06
    assert np.isnan(record.gal[2]).sum() == pytest.approx(32 * len(lost), abs=2)
    assert (record.clock.offset_s if record.clock else 0) == pytest.approx(offset_s, abs=0.05)


SAMPLES = [
    "cosmos/CE23837.V1C",
    "csmip/CE89146.V1",
    "csmip/LA116TH.RAW",
    "cwb/1-EAS.dat",
    "smc/0111a.smc",
]
SAMPLES += ["esm-ascii/*HNE*", "geonet/*WPWS*", "peer-at2/*067*"]
SAMPLES += ["afad-tadas/*_E.asc", "afad-turkey/2*", "bhrc-iran/*.V1", "unam-asa/CUP*"]


@pytest.mark.parametrize("pattern", SAMPLES)
def test_any_encoding_reads_the_same_and_a_cut_is_noticed(data, tmp_path, pattern):
    (original,), path = (data / "formats").glob(pattern), tmp_path / "x"
    text = "\n".join(line.rstrip() for line in original.read_text("latin-1").split("\n"))
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    np.testing.assert_array_equal(one(path).gal, one(original).gal)
    path.write_text(text[: len(text) // 10])
    assert "truncated" in cause(path)
