import base64
import json

import numpy as np
import obspy
import pytest

from boards import QUAKE, commander, in_background, quiet
from support import T0, T0_MS
from yure_aggregator.errors import InputError
from yure_aggregator.service.remote.commands import replies
from yure_aggregator.service.remote.miniseed import to_miniseed
from yure_aggregator.service.remote.waveform import assemble
from yure_aggregator.utc import format_time, parse_time
from yure_shared import topics
from yure_sim.boards import chips
from yure_sim.boards.ground import Ground
from yure_sim.records.reading import read_records


@pytest.fixture
def remote(yure, bench):
    def run(verb, *more, status=0):
        link = ("--broker", bench.broker, "--exercise", bench.exercise)
        with in_background(bench.rig):
            return yure("remote", verb, QUAKE.code, *more, *link, status=status)

    return run


def test_a_waveform_is_saved_as_miniseed_that_is_the_ground_and_replays(bench, remote, tmp_path):
    ground = Ground(QUAKE)
    board = bench.add(QUAKE.station, chips.Adxl355(ground, 0.02), drift_ppm=30)
    bench.rig.run(36)
    with commander(bench) as ask:
        assert "still recording" in ask({"do": "waveform"})["error"]
    bench.rig.run(4)
    board.stall(0.5)
    bench.rig.run(55)
    result = json.loads(remote("waveform", "--time", format_time(T0 + 12), "--json").stdout)
    stream = obspy.read(tmp_path / result["miniseed"])
    assert [trace.id for trace in stream] == [f"XX.S004..HN{c}" for c in "1122ZZ"]
    reading = read_records([tmp_path / "yure-out"])
    (record,) = reading.records
    assert (record.code, reading.problems) == (QUAKE.station.code, [])
    place = (QUAKE.station.lat, QUAKE.station.lon)
    assert (record.station.lat, record.station.lon) == pytest.approx(place, abs=1e-6)
    assert T0 + 5 < parse_time(result["start_time"]) < T0 + 9.5
    assert 0.5 <= np.isnan(record.gal[0]).sum() / record.rate_hz <= 0.8

    times_us = np.array([record.time_us(k) for k in range(1000)], float)

    def misfit(lag_ms):
        felt = np.diag([1, -1, 1]) @ ground.gal(times_us + 1000 * lag_ms)
        return np.std(record.gal[:, :1000] - felt) / np.std(felt[:2])

    lag_ms = min(np.arange(-30, 30, 0.5), key=misfit)
    assert abs(lag_ms) <= 4
    assert misfit(lag_ms) < 0.1
    assert (tmp_path / result["figure"]).stat().st_size > 10_000
    said = remote("waveform", "--time", format_time(T0 + 999), status=2).stderr
    assert said == "yure: S004: refused: no such waveform\n"


def test_a_live_trace_is_the_ground_from_a_moment_ago_until_ten_seconds_on(bench):
    ground = Ground(QUAKE)
    bench.add(QUAKE.station, chips.Adxl355(ground, 0.02))
    bench.rig.run(29)
    bench.rig.speed, root = 5, topics.exercise_root(bench.exercise)
    with in_background(bench.rig):
        answers = replies(bench.broker, root, QUAKE.code, {"do": "trace", "past_s": 2}, 60)
        trace = assemble(QUAKE.code, answers)
    count = trace.gal.shape[1]
    assert 24 <= count / 48 <= 26
    felt = ground.gal(trace.start_us + np.arange(count) * 1e6 / trace.rate_hz)
    assert np.std(trace.gal[2] - felt[2]) < 0.3 * np.std(felt[2])


def test_aftershocks_do_not_push_out_the_main_shock(bench):
    board = bench.add(QUAKE.station, chips.Adxl355(Ground(QUAKE)))
    bench.rig.run(5)
    for day, peak_gal in enumerate((700, 20, 30, 10)):
        (board.flash / "waveforms").mkdir(exist_ok=True)
        (board.flash / "waveforms" / f"{T0_MS - (5 - day) * 86_400_000}-{peak_gal}").touch()
    bench.rig.run(30)
    names = sorted(path.name for path in (board.flash / "waveforms").iterdir())
    assert [name.split("-")[1] for name in names] == ["700", "30", "10", "99999"]


def test_settings_are_shown_changed_and_refused(bench, remote):
    quiet(bench)
    bench.rig.run(8)
    assert (
        json.loads(remote("set", "trigger_ratio=9", "--json").stdout)["settings"]["trigger_ratio"]
        == 9
    )
    said = remote("set", "heartbeat_s=5", "trigger_ratio=high", status=2).stderr
    assert said == "yure: S004: refused: trigger_ratio must be a number\n"
    rows = dict(line.split(maxsplit=1) for line in remote("show").stdout.splitlines()[2:])
    shown = [rows[name].strip() for name in ("trigger_ratio", "heartbeat_s", "sensor", "clock")]
    assert shown == ["9", "60.0", "adxl355", "sntp"]


def test_a_node_that_is_not_there(remote):
    assert "no answer in 0.2 s" in remote("show", "--timeout", "0.2", status=2).stderr


HEADER = {"blocks": 2, "start_us": 10**15, "rate_hz": 100, "to_gal": np.eye(3).tolist()}


def block(number, value):
    return {"block": number, "counts": base64.b64encode(np.full(6, value, "<f4").tobytes())}


def test_blocks_may_repeat_and_come_in_any_order():
    got = assemble("駅", iter([HEADER, block(1, 2), HEADER, block(1, 2), block(9, 0), block(0, 1)]))
    assert got.gal.tolist() == [[1, 1, 2, 2]] * 3
    assert b"YURE" in to_miniseed(got)[:20]


@pytest.mark.parametrize(
    "answers",
    [
        [{}],
        [HEADER | {"blocks": 10**9}],
        [HEADER | {"blocks": "2"}],
        [HEADER | {"rate_hz": 0}],
        [HEADER | {"start_us": 1e400}],
        [HEADER | {"to_gal": [1]}],
        [HEADER, {"block": 0, "counts": "***"}],
        [HEADER, {"block": 0, "counts": "AAAA"}],
        [HEADER, block(0, np.nan), block(1, np.inf)],
        [HEADER | {"lat": []}, block(0, 1), block(1, 1)],
    ],
)
def test_an_answer_that_is_no_waveform_is_refused(answers):
    with pytest.raises(InputError, match="waveform"):
        assemble("A1", iter(answers))
