"""A long record is read in pieces and kept on disk, and is the same record for that."""

import gzip
import io
import json
import tarfile
import tracemalloc

import numpy as np
import obspy
import pytest

from yure_sim.records import archives, plain, spool
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.reading import read_records
from yure_sim.records.record import Record
from yure_sim.replay.measure import node_messages
from yure_sim.replay.sensor_model import through_sensor

START_S = 1_700_000_000


def counts(n):
    return np.random.default_rng(0).integers(-900, 900, (3, n))


def as_csv(n):
    text = plain.format_record(Record("A", START_S * 10**6, 100, counts(n) / 8))
    lines = text.split("\n")
    return "\n".join(lines[: n // 2] + lines[n // 2 + 7 :]).encode()


def as_miniseed(n, rate_hz=100):
    file = io.BytesIO()
    for axis, row, reclen in zip("NEZ", counts(n), (512, 4096, 256), strict=True):
        header = {"station": "A", "channel": f"HN{axis}", "sampling_rate": rate_hz}
        trace = obspy.Trace(row.astype(np.int32), header | {"starttime": START_S})
        trace.write(file, "MSEED", reclen=reclen)
    return file.getvalue()


def as_openeew(n):
    packets = counts(n // 32 * 32).reshape(3, -1, 32).transpose(1, 0, 2).tolist()
    return "".join(
        json.dumps({"device_id": "A", "device_t": START_S + k, "sr": 32, "x": x, "y": y, "z": z})
        + "\n"
        for k, (x, y, z) in enumerate(packets)
    ).encode()


def as_shake(n):
    packets = counts(n // 25 * 25).reshape(3, -1, 25).transpose(1, 0, 2).tolist()
    return "".join(
        f"{{'EN{axis}', {START_S + k / 4:.3f}, {str(row)[1:-1]}}}\n"
        for k, rows in enumerate(packets)
        for axis, row in zip("NEZ", rows, strict=True)
    ).encode()


def as_tar(n):
    file, content = io.BytesIO(), as_miniseed(n)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        info = tarfile.TarInfo("A.mseed")
        info.size = len(content)
        archive.addfile(info, io.BytesIO(content))
    return file.getvalue()


FORMS = {
    "csv": as_csv,
    "semicolons": lambda n: as_csv(n).replace(b",", b";").replace(b"\n", b"\r\n"),
    "gzip": lambda n: gzip.compress(as_csv(n)),
    "miniseed": as_miniseed,
    "fast": lambda n: as_miniseed(n, 500),
    "tar": as_tar,
    "openeew": as_openeew,
    "shake": as_shake,
}


def shrink(monkeypatch):
    monkeypatch.setattr(spool, "SPAN", 1000)
    monkeypatch.setattr(archives, "PIECE_BYTES", 20_000)


def read(path, unit="gal"):
    reading = read_records([path], hints=Hints(Unit.parse(unit)))
    assert not reading.problems
    (record,) = reading.records
    return record


@pytest.mark.parametrize(("form", "unit"), [*((form, "gal") for form in FORMS), ("csv", "m/s")])
def test_pieces_make_the_same_record(tmp_path, monkeypatch, form, unit):
    (path := tmp_path / "A.dat").write_bytes(FORMS[form](12_345))
    whole = read(path, unit)
    shrink(monkeypatch)
    pieced = read(path, unit)
    assert (pieced.is_long, pieced.start_us, pieced.rate_hz) == (
        True,
        whole.start_us,
        whole.rate_hz,
    )
    # A resampled record's two ends hang on its resting level, which is then only estimated.
    assert pieced.gal[:, 12:-12] == pytest.approx(whole.gal[:, 12:-12], abs=0.02, nan_ok=True)


def test_a_node_hears_the_same_from_disk(tmp_path, monkeypatch):
    (path := tmp_path / "A.dat").write_bytes(as_miniseed(40_000))
    sent = node_messages(read(path))
    shrink(monkeypatch)
    assert node_messages(read(path)) == sent


@pytest.mark.parametrize("form", ["csv", "miniseed", "openeew"])
def test_a_record_is_never_whole_in_memory(tmp_path, monkeypatch, form):
    shrink(monkeypatch)
    peaks = []
    for n in (10_000, 10_000, 60_000):
        (path := tmp_path / "A.dat").write_bytes(FORMS[form](n))
        tracemalloc.start()
        through_sensor(read(path), "adxl355")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.25 * 24 * 50_000


def test_a_bad_line_late_in_a_file_is_numbered_from_its_start(tmp_path, monkeypatch):
    shrink(monkeypatch)
    lines = as_csv(9000).split(b"\n")
    lines[8000] = lines[7999]
    (path := tmp_path / "A.csv").write_bytes(b"\n".join(lines))
    assert "line 8001: time does not increase" in str(read_records([path]).problems[0])
