"""Records as common tools write them, with their usual faults. All are synthetic."""

import zipfile

import numpy as np
import obspy
import pytest
from obspy.core.inventory import (
    Channel,
    Equipment,
    InstrumentSensitivity,
    Inventory,
    Network,
    PolesZerosResponseStage,
    Response,
    ResponseStage,
    Station,
)

from support import T0
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.reading import read_records
from yure_sim.replay.measure import measure

G = 980.665
SENSITIVITY = 400_000.0


def motion(time_s):
    """North, east and up in gal: a burst at 12 s."""
    envelope = np.exp(-(((time_s - 12) / 2) ** 2))
    parts = ((120, 2.1), (80, 3.3), (40, 4.7))
    return np.array([gal * envelope * np.sin(2 * np.pi * hz * time_s) for gal, hz in parts])


TIME_S = np.arange(2000) / 100
GAL = motion(TIME_S) + np.random.default_rng(0).normal(0, 0.01, (3, 2000))
COUNTS = np.rint(GAL * SENSITIVITY / 100).astype(np.int32)


def channels(band="HN", location="", units="M/S**2", gain=SENSITIVITY, stages=(), **fields):
    def response():
        overall = InstrumentSensitivity(gain, 1.0, units, "COUNTS")
        return Response(instrument_sensitivity=overall, response_stages=list(stages))

    place = {"latitude": 35, "longitude": 139, "elevation": 10, "depth": 0}
    return [
        Channel(band + axis, location, **(place | fields), response=response()) for axis in "NEZ"
    ]


def traces(rows, names=("HNN", "HNE", "HNZ"), **stats):
    common = {"network": "XX", "station": "A1", "sampling_rate": 100, "starttime": T0} | stats
    return [
        obspy.Trace(np.array(row), common | {"channel": name})
        for row, name in zip(rows, names, strict=True)
    ]


def from_seed(found, metadata=None, **hints):
    station = Station("A1", 35, 139, 10, channels=channels() if metadata is None else metadata)
    inventory = Inventory([Network("XX", [station])])
    return read_records([], stream=obspy.Stream(found), inventory=inventory, hints=Hints(**hints))


def only(reading, *doubts):
    """The one record, which must have just these doubts."""
    assert not reading.problems
    (record,) = reading.records
    assert len(record.notes) == len(doubts), record.notes
    assert all(doubt in note for doubt, note in zip(doubts, record.notes, strict=True))
    return record


def assert_is_the_motion(record, within_gal=0.1):
    expected = motion(
        record.start_us / 1e6 % 1000 - T0 % 1000 + np.arange(record.gal.shape[1]) / record.rate_hz
    )
    assert np.nanmax(abs(record.at_rest().gal - expected)) < within_gal


def stage(number, gain, into, out):
    return ResponseStage(number, gain, 1.0, into, out)


STAGES = (stage(1, 1.0, "M/S**2", "V"), stage(2, SENSITIVITY, "V", "COUNTS"))
DIFFERENTIATOR = PolesZerosResponseStage(
    1, 1.0, 1.0, "M/S", "V", "LAPLACE (RADIANS/SECOND)", 1.0, [0j], []
)


def since(year):
    return {"start_date": obspy.UTCDateTime(year, 1, 1)}


@pytest.mark.parametrize(
    ("metadata", "doubts"),
    [
        (channels(location="--"), ()),
        (channels(units="nm/s**2", gain=SENSITIVITY / 1e9, stages=STAGES), ()),
        (channels(gain=SENSITIVITY * 1.04, stages=STAGES[:1]), None),
        (channels(gain=SENSITIVITY / 5, stages=STAGES), ("disagrees with its stages",)),
        (channels(units="M/S"), ("accelerometer, but its metadata says m/s",)),
        (channels(units="M/S", gain=2 * np.pi * SENSITIVITY, stages=[DIFFERENTIATOR]), ()),
        (channels(**since(1999)) + channels(gain=9e4, **since(1990)), ("epochs overlap",)),
        (channels(azimuth=0, dip=0), ("contradicts its channels' names",)),
    ],
)
def test_metadata_is_checked_against_itself(metadata, doubts):
    record = only(from_seed(traces(COUNTS), metadata), *doubts or ())
    assert_is_the_motion(record, 5 if doubts is None else 0.1)


def test_a_seismometer_with_an_accelerometers_code_is_believed():
    metadata = channels(units="M/S", sensor=Equipment(description="Broadband seismometer"))
    only(from_seed(traces(COUNTS // 30), metadata), "differentiated")


def test_floats_that_are_already_physical_are_not_scaled_again():
    assert_is_the_motion(only(from_seed(traces(GAL / 100)), "not counts"))
    assert_is_the_motion(only(from_seed(traces(GAL), unit=Unit(1))))
    assert "--units" in from_seed(traces(GAL)).problems[0].cause
    for counts in (COUNTS - 0.37, GAL * SENSITIVITY / 100):  # demeaned, and filtered
        assert_is_the_motion(only(from_seed(traces(counts))))


@pytest.mark.parametrize(
    "roof", [{"elevation": 55}, {"depth": -30}, {"description": "12th floor, east wall"}]
)
def test_the_ground_comes_before_the_roof(roof):
    found = traces(3 * COUNTS, location="00") + traces(COUNTS, location="G0")
    record = only(from_seed(found, channels(location="00", **roof) + channels(location="G0")))
    assert_is_the_motion(record)
    assert record.provenance.passed_over[0].startswith("00.HN is ")


@pytest.mark.parametrize("noise", [0, 1, 40])
def test_a_live_seismometer_comes_before_a_dead_accelerometer(noise):
    dead = np.random.default_rng(0).integers(-noise, noise + 1, (3, 2000)) + 500
    velocity = np.rint(np.cumsum(GAL, axis=1) * 1e3).astype(np.int32)
    found = traces(dead) + traces(velocity, ("HHN", "HHE", "HHZ"))
    metadata = channels() + channels("HH", units="M/S", gain=1e7)
    record = only(from_seed(found, metadata), "HN is dead", "differentiated")
    assert abs(record.gal).max() == pytest.approx(abs(GAL).max(), rel=0.02)


@pytest.mark.parametrize(
    ("fill", "offset", "gap"),
    [
        (-(2**31), 0, slice(300, 302)),
        (0, 50_000, slice(300, 350)),
        (0, 50_000, slice(1900, 2000)),
        (0, 0, slice(1100, 1130)),
        (-9999, 0, slice(0, 40)),
    ],
)
def test_a_filled_gap_is_a_gap(fill, offset, gap):
    counts = COUNTS + offset
    counts[:, gap] = fill
    record = only(from_seed(traces(counts)), f"a run of {fill} in HNE, HNN, HNZ")
    assert np.flatnonzero(np.isnan(record.gal[0])).tolist() == list(range(gap.start, gap.stop))
    assert_is_the_motion(record)


def test_a_coarse_sensors_stillness_is_no_gap_and_counts_towards_its_offset():
    counts = np.rint(GAL / 50 / 0.06).astype(np.int32)
    record = only(from_seed(traces(counts), [], unit=Unit(0.06)))
    assert measure([record])[0]["pga_gal"] == pytest.approx(abs(record.gal).max(), rel=0.005)


@pytest.mark.parametrize("ripple", [0, 1000])
def test_a_clipped_seismometer_is_flagged_though_it_is_differentiated(ripple):
    counts = np.clip(COUNTS, -250_000, 250_000)
    counts += np.random.default_rng(0).integers(-ripple, ripple + 1, counts.shape) * (
        counts != COUNTS
    )
    metadata = channels("HH", units="M/S", gain=5e7)
    record = only(from_seed(traces(counts, ("HHN", "HHE", "HHZ")), metadata), "clipped", "differ")
    assert measure([record])[0]["clipped"]


def test_a_short_component_does_not_cut_the_others():
    found = traces([COUNTS[0], COUNTS[1], COUNTS[2, :900]])
    record = only(from_seed(found), "HNZ ends early")
    assert measure([record])[0]["pga_gal"] == pytest.approx(abs(GAL).max(), rel=0.01)
    assert only(from_seed(traces([COUNTS[0], COUNTS[1], COUNTS[2, :1800]]))).gal.shape == (3, 1800)


@pytest.mark.parametrize("rate_hz", [100.05, 99.9, 50])
def test_a_component_at_another_rate_is_resampled(rate_hz):
    up = np.rint(motion(np.arange(20 * rate_hz) / rate_hz)[2] * SENSITIVITY / 100).astype(np.int32)
    found = traces(COUNTS[:2], ("HNN", "HNE")) + traces([up], ["HNZ"], sampling_rate=rate_hz)
    assert_is_the_motion(only(from_seed(found), "resampled to 100 Hz"))


def test_records_far_apart_in_time_are_two_and_each_has_its_own_epoch():
    later = obspy.UTCDateTime(T0 + 30 * 86_400)
    metadata = channels(end_date=later - 9) + channels(gain=SENSITIVITY / 4, start_date=later - 9)
    first, second = from_seed(traces(COUNTS) + traces(COUNTS, starttime=later), metadata).records
    np.testing.assert_allclose(4 * first.gal, second.gal)


def from_sac(folder, rows, names=("HNN", "HNE", "HNZ"), headers=({},) * 3, **hints):
    for k, trace in enumerate(traces(rows, names)):
        trace.stats.sac = headers[k]
        trace.write(str(folder / f"{k}.sac"), "SAC")
    return read_records([folder], hints=Hints(**hints))


@pytest.mark.parametrize(
    "names",
    [("N-S", "E-W", "U-D"), ("NS2", "EW2", "UD2"), ("north", "east", "up"), ("000", "090", "UP")],
)
def test_sac_channels_may_be_named_by_direction(tmp_path, names):
    assert_is_the_motion(only(from_sac(tmp_path, GAL, names, unit=Unit(1))))


def test_sac_inclination_may_hold_the_dip(tmp_path):
    headers = [{"cmpaz": azimuth, "cmpinc": dip} for azimuth, dip in ((0, 0), (90, 0), (0, -90))]
    assert_is_the_motion(only(from_sac(tmp_path, GAL, headers=headers, unit=Unit(1)), "cmpinc"))


def test_a_peak_that_is_absurd_is_doubted(tmp_path):
    only(from_sac(tmp_path, GAL, unit=Unit(G)), "as no earthquake has")
    quake = {"stla": 35, "stlo": 139, "evla": 35.1, "evlo": 139, "evdp": 10, "mag": 6}
    only(from_sac(tmp_path, GAL / G, headers=[quake] * 3, unit=Unit(1)), "far too small")
    only(from_sac(tmp_path, GAL, headers=[quake] * 3, unit=Unit(1)))


@pytest.mark.parametrize("has_header", [True, False])
def test_poles_and_zeros_give_the_gain(tmp_path, has_header):
    body = f"ZEROS 2\nPOLES 2\n-900 900\n-900 -900\nCONSTANT {2 * 900**2 * SENSITIVITY:e}\n"
    for axis in "NEZ":
        header = f"* NETWORK (KNETWK): XX\n* STATION (KSTNM): A1\n* CHANNEL (KCMPNM): HN{axis}\n"
        name = f"{axis}.txt" if has_header else f"SAC_PZs_XX_A1_HN{axis}__2016.001"
        (tmp_path / name).write_text(header * has_header + body)
    assert_is_the_motion(only(from_sac(tmp_path, COUNTS)))


def write_table(path, heading, rows, time=T0 + TIME_S, delimiter=",", form="%.7g"):
    path.parent.mkdir(exist_ok=True)
    table = np.column_stack([time, *rows])
    np.savetxt(path, table, ["%.5f"] + [form] * len(rows), delimiter, header=heading, comments="")
    return path


RESTING = GAL + np.array([[0], [0], [G]])


@pytest.mark.parametrize(
    ("heading", "rows", "doubts"),
    [
        ("Time (s),NS (m/s²),EW (m/s²),UD (m/s²)", GAL / 100, ()),
        ("t,acc_n_g,acc_e_g,acc_z_g", GAL / G, ()),
        ("time,HNN [%g],HNE [%g],HNZ [%g]", GAL / G * 100, ()),
        ("time,ns,ew,ud\ns,mm/s^2,mm/s^2,mm/s^2", GAL * 10, ()),
        ("# Units: cm/sec/sec\ntime,ns,ew,ud", GAL, ()),
        ("time,ns,ew,ud", RESTING / G, ("unit to be g",)),
        ("time,ns,ew,ud", RESTING / 100, ("unit to be m/s2",)),
        ("time,ns,ew,ud", RESTING, ()),
        ("time,ay,ax,az", np.rint(RESTING / G * 16384), ("gain is taken from gravity",)),
    ],
)
def test_a_table_gives_its_unit_or_gravity_does(tmp_path, heading, rows, doubts):
    path = write_table(tmp_path / "A1.csv", heading, rows)
    assert_is_the_motion(only(read_records([path]), *doubts), 0.15)


def test_a_table_whose_unit_is_in_doubt_says_so(tmp_path):
    def read(heading, rows):
        return read_records([write_table(tmp_path / "A1.csv", heading, rows)])

    only(read("time,ns,ew,ud", GAL / 100), "give --units")
    only(read("time,ns_gal,ew_gal,ud_gal", RESTING / 100), "looks like m/s2")
    assert "--units" in read("time,ns (counts),ew (counts),ud (counts)", COUNTS).problems[0].cause
    assert "neither" in read("time,ns (cm),ew (cm),ud (cm)", GAL).problems[0].cause
    assert "different units" in read("time,ns (g),ew (gal),ud (g)", GAL).problems[0].cause


@pytest.mark.parametrize("kind", ["drift", "step", "wander", "stamps"])
def test_uneven_times_make_no_gaps(tmp_path, kind):
    rng = np.random.default_rng(1)
    stretch = {
        "drift": 1 + TIME_S / 300,
        "step": 1 + 0.2 * (TIME_S > 8),
        "wander": rng.uniform(0.4, 1.6, 2000) + TIME_S / 300,
        "stamps": np.ones(2000),
    }[kind]
    time_s = np.cumsum(stretch) / 100
    stamps_s = time_s + (kind == "stamps") * rng.uniform(-0.0045, 0.0045, 2000)
    path = write_table(tmp_path / "A1.csv", "time,ns,ew,ud", motion(time_s), T0 + stamps_s)
    record = only(read_records([path]), *["resampled"] * (kind != "stamps"))
    assert not np.isnan(record.gal).any()
    assert_is_the_motion(record, 8 if kind == "stamps" else 3)


def test_a_table_with_a_long_silence_is_two_records(tmp_path):
    time = T0 + np.r_[TIME_S, TIME_S + 86_400]
    path = write_table(tmp_path / "A1.csv", "time,ns,ew,ud", np.hstack([GAL, GAL]), time)
    assert [record.gal.shape for record in read_records([path]).records] == [(3, 2000)] * 2


@pytest.mark.parametrize(
    ("names", "heading", "delimiter", "unit"),
    [
        (("A1_NS.txt", "A1_EW.txt", "A1_UD.txt"), "", " ", Unit(100)),
        (("A1.HNN.dat", "A1.HNE.dat", "A1.HNZ.dat"), "Time (s),Acc (m/s2)", ",", None),
        (("A1-N-S.asc", "A1-E-W.asc", "A1-U-D.asc"), "Acceleration in m/s/s", "\t", None),
    ],
)
def test_two_column_files_make_one_record(tmp_path, names, heading, delimiter, unit):
    for name, row in zip(names, GAL / 100, strict=True):
        write_table(tmp_path / name, heading, [row], delimiter=delimiter)
    record = only(read_records([tmp_path], hints=Hints(unit)))
    assert record.code == "A1"
    assert_is_the_motion(record)
    assert ["--units" in p.cause for p in read_records([tmp_path]).problems] == [True] * 3 * bool(
        unit
    )


def test_phyphox_is_timed_by_its_own_clock_and_levelled_by_gravity(tmp_path):
    heading = ",".join(['"Time (s)"', *(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")])
    table = write_table(tmp_path / "table", heading, RESTING[[0, 2, 1]] / 100, TIME_S)
    with zipfile.ZipFile(tmp_path / "Desk.zip", "w") as archive:
        archive.write(table, "Raw Data.csv")
        archive.writestr("meta/device.csv", '"property","value"\n"version","1"\n')
        clock = f'"event","experiment time","system time"\n"START",0.0E0,{T0}\n'
        archive.writestr("meta/time.csv", clock)
    record = only(read_records([tmp_path / "Desk.zip"]))
    assert (record.code, record.start_us, record.azimuth_deg) == ("Desk", T0 * 1e6, None)
    np.testing.assert_allclose(record.gal[2], RESTING[2], atol=0.01)


def test_of_sensor_loggers_tables_only_one_accelerometer_is_read(tmp_path):
    heading, nanoseconds = "time,seconds_elapsed,z,y,x", (T0 + TIME_S) * 1e9
    for name, rows in (("Accelerometer", GAL), ("Gyroscope", 9 * GAL), ("Gravity", RESTING - GAL)):
        columns = [TIME_S, *rows[[2, 0, 1]] / 100]
        write_table(tmp_path / "Shelf" / f"{name}.csv", heading, columns, nanoseconds)
    assert_is_the_motion(only(read_records([tmp_path])))
    assert "no accelerogram" in read_records([tmp_path / "Shelf/Gyroscope.csv"]).problems[0].cause
