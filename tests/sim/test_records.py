import gzip
import io
import re
import shutil
import tarfile
import zipfile

import numpy as np
import obspy
import pytest

from support import T0, noise, record, write_plain
from yure_aggregator.geography import Station
from yure_sim.records import archives
from yure_sim.records.reading import read_records


def knet(code="ABC001", direction="N-S", lat="35.5000", counts=range(200)):
    """A synthetic file in NIED's layout."""
    fields = {
        "Origin Time": "2020/01/01 09:00:00",
        "Lat.": "35.0",
        "Long.": "139.0",
        "Depth. (km)": "10",
        "Mag.": "4.0",
        "Station Code": code,
        "Station Lat.": lat,
        "Station Long.": "139.2500",
        "Station Height(m)": "42",
        "Record Time": "2020/01/01 09:00:20",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": "2",
        "Dir.": direction,
        "Scale Factor": "2000(gal)/4000",
        "Max. Acc. (gal)": "49.75",
        "Last Correction": "2020/01/01 09:00:00",
        "Memo.": "",
    }
    body = "".join(f"{count:8d} " + "\n" * (k % 8 == 7) for k, count in enumerate(counts))
    return ("".join(f"{key:18}{value}\n" for key, value in fields.items()) + body).encode()


def station_files(code="ABC001", **fields):
    return {f"{code}.{d[::2]}": knet(code, d, **fields) for d in ("N-S", "E-W", "U-D")}


def tar_gz(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def write_and_read(files, **options):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        return read_records([tmp_path], **options)

    return write_and_read


@pytest.mark.parametrize(
    "files",
    [
        station_files(),
        {"a.tar.gz": tar_gz(station_files())},
        {"a.zip": zipped({"in/b.tar.gz": tar_gz(station_files()), "__MACOSX/._b": b"\0"})},
        {f"{name}.gz": gzip.compress(content) for name, content in station_files().items()},
        {"twice.zip": zipped(station_files()), "notes.txt": b"hello", **station_files()},
        {name: content.replace(b"\n", b"\r\n") for name, content in station_files().items()},
        {"a.tar.gz": tar_gz({f"../{name}": data for name, data in station_files().items()})},
    ],
)
def test_knet_in_files_folders_and_archives(read, files):
    reading = read(files)
    (found,) = reading.records
    assert not reading.problems
    assert found.station == Station("ABC001", 35.5, 139.25, 42)
    assert found.start_us == 1_577_836_805_000_000  # 15 s before 09:00:20 JST
    np.testing.assert_array_equal(found.gal, [np.arange(200) / 2] * 3)


def test_kiknet_gives_the_surface_unless_asked(read):
    files = {f"K.{k}": knet("K", str(k), counts=[2 * k] * 200) for k in range(1, 7)}
    assert read(files).records[0].gal[:, 0].tolist() == [4, 5, 6]
    assert read(files, borehole=True).records[0].gal[:, 0].tolist() == [1, 2, 3]


BAD = station_files("BAD")
SPARSE_S = [k / 40_000 for k in range(20)] + [250 * k for k in range(1, 7)]


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        (BAD | {"BAD.UD": BAD["BAD.UD"][:900]}, r"BAD.UD: truncated: \d+ of 200"),
        (BAD | {"BAD.UD": BAD["BAD.UD"][:200]}, "BAD.UD: truncated inside its header"),
        (BAD | {"BAD.UD": b""}, "BAD.UD: the file is empty"),
        (BAD | {"BAD.UD": bytes(range(256))}, "BAD.UD: unreadable"),
        (BAD | {"BAD.UD": BAD["BAD.UD"].replace(b" 77 ", b" 7x ")}, "not all numbers"),
        (BAD | {"BAD.UD": BAD["BAD.UD"].replace(b"/4000", b"/0")}, "scale"),
        ({"BAD.NS": BAD["BAD.NS"]}, "station BAD: missing component EW, UD"),
        ({"cut.tar.gz": tar_gz(BAD)[:300]}, "cut.tar.gz: truncated or unreadable archive"),
        ({"cut.zip": zipped(BAD)[:300]}, "cut.zip: truncated or unreadable archive"),
        ({"X.csv": b"time,ns,ew\n0,1,2\n"}, "X.csv: missing component: no column ud"),
        ({"X.csv": b"time,ns,ew,ud\n0,1,2,3\n0.01,1,2"}, "X.csv: line 3: truncated"),
        ({"X.csv": b"time,ns,ew,ud\n0,1,2,3\n0,1,2,3\n"}, "line 3: time does not increase"),
        ({"X.csv": b"time,ns,ew,ud\n0,1,2,3\n1,1,2,3\n"}, "1 Hz is below"),
        ({"X.csv": b"time,ns,ew,ud\n0,,,\n0.01,,,\n"}, "every sample is missing"),
        ({"X.csv": b"time,ns,ew,ud\n" + b"".join(b"%g,1,2,3\n" % t for t in SPARSE_S)}, "limit"),
        ({"X.mseed": b"000001D " + b"\xff" * 600}, "X.mseed: truncated or unreadable MSEED"),
    ],
)
def test_a_bad_file_is_named_and_costs_only_its_own_station(read, files, problem):
    reading = read(station_files() | files)
    assert [each.code for each in reading.records] == ["ABC001"]
    assert any(re.search(problem, str(each)) for each in reading.problems), reading.problems


def test_an_archive_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10_000)
    assert "limit" in read({"big.tar.gz": tar_gz({"zeros": bytes(20_000)})}).problems[0].cause


def test_unknown_coordinates_are_none_and_a_table_supplies_them(read):
    files, place = station_files(lat=""), Station("ABC001", 1, 2)
    assert read(files).records[0].station is None
    assert read(files, stations={"ABC001": place}).records[0].station == place


@pytest.mark.parametrize("rate_hz", [30, 31.25, 104, 250])
def test_plain_csv_gives_its_rate_back_from_rounded_times_with_a_gap(tmp_path, rate_hz):
    written = record(noise(20, rate_hz), rate_hz)
    path = write_plain(tmp_path, written)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:201] + lines[301:]))
    (found,) = read_records([path]).records
    assert (found.code, found.start_us) == ("A1", T0 * 1e6)
    assert found.rate_hz == pytest.approx(rate_hz, rel=2e-5)
    written.gal[:, 200:300] = np.nan
    np.testing.assert_allclose(found.gal, written.gal, atol=1e-4)


def test_a_fast_record_is_brought_down_to_a_nodes_rate(tmp_path):
    wave = 980 + np.sin(2 * np.pi * 2 * np.arange(2000) / 500)
    (found,) = read_records([write_plain(tmp_path, record(np.array([wave] * 3), 500))]).records
    assert found.rate_hz == 200
    expected = 980 + np.sin(2 * np.pi * 2 * np.arange(800) / 200)
    np.testing.assert_allclose(found.gal[2, 50:-50], expected[50:-50], atol=0.01)


def test_real_knet_agrees_with_obspy_and_its_header(data):
    folder = data / "single" / "20080614-0843-aom"
    (found,) = read_records([folder]).records
    for gal, ending in zip(found.gal, ("NS", "EW", "UD"), strict=True):
        (trace,) = obspy.read(folder / f"*.{ending}")
        np.testing.assert_allclose(gal, 100 * trace.data * trace.stats.calib)
        assert found.start_us * 1000 == trace.stats.starttime.ns
        assert np.abs(gal - gal.mean()).max() == pytest.approx(trace.stats.knet.accmax, abs=0.002)


def test_real_jma_files(data):
    found = {each.code: each for each in read_records([data / "single" / "jma-csv"]).records}
    assert found["EA0"].station is None  # its header says 0, 0
    assert found["9CF"].station == Station("9CF", 32.6476, 130.6842)
    assert found["9CF"].start_us * 1000 == obspy.UTCDateTime("2016-04-14T12:26:20").ns


class TestSeed:
    @pytest.fixture
    def folder(self, data, tmp_path):
        for path in (data / "records" / "us-2019-ridgecrest-m7.1").glob("CI.CCC*"):
            shutil.copyfile(path, tmp_path / path.name)
        return tmp_path

    def expected_gal(self, folder):
        stream = obspy.read(folder / "*.mseed")
        stream.remove_sensitivity(obspy.read_inventory(folder / "CI.CCC.xml"))
        return np.array([100 * stream.select(component=c)[0].data for c in "NEZ"])

    def test_miniseed_and_sac_agree_with_obspy(self, folder):
        expected = self.expected_gal(folder)
        np.testing.assert_allclose(read_records([folder]).records[0].gal, expected)
        for path in folder.glob("*.mseed"):
            obspy.read(path).write(str(path), "SAC")
        np.testing.assert_allclose(read_records([folder]).records[0].gal, expected)

    def test_a_turned_and_upside_down_sensor_is_put_right(self, folder):
        north, east, up = self.expected_gal(folder)
        inventory = obspy.read_inventory(folder / "CI.CCC.xml")
        for channel in inventory[0][0]:
            channel.azimuth, channel.dip = (channel.azimuth + 90) % 360, -channel.dip
        inventory.write(folder / "CI.CCC.xml", "STATIONXML")
        np.testing.assert_allclose(read_records([folder]).records[0].gal, [-east, north, -up])

    def test_a_gap_is_nan_in_its_own_channel(self, folder):
        path = folder / "CI.CCC..HNZ.mseed"
        stream = obspy.read(path)
        start = stream[0].stats.starttime
        stream.cutout(start + 10, start + 12).write(path, "MSEED")
        assert np.isnan(read_records([folder]).records[0].gal).sum(axis=1).tolist() == [0, 0, 199]

    def test_a_truncated_file_is_named_and_its_whole_records_kept(self, folder):
        path = folder / "CI.CCC..HNZ.mseed"
        path.write_bytes(path.read_bytes()[:30_001])
        reading = read_records([folder])
        assert "HNZ.mseed: truncated" in str(reading.problems[0])
        known = np.isfinite(reading.records[0].gal).sum(axis=1)
        assert 5000 < known[2] < 30_000 < known[0]

    @pytest.mark.parametrize(
        ("name", "cause"),
        [("CI.CCC.xml", "no StationXML"), ("CI.CCC..HNE.mseed", "missing component")],
    )
    def test_what_is_missing_is_named(self, folder, name, cause):
        (folder / name).unlink()
        assert cause in read_records([folder]).problems[0].cause
