import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.traveltime.table import travel_time_s
from yure_aggregator.geography import Station
from yure_aggregator.tables.models import read_deep_table, read_model
from yure_aggregator.tables.picks import read_picks
from yure_aggregator.tables.stations import read_stations
from yure_aggregator.utc import format_time, parse_time

CLEAN = "code,lat,lon,elevation_m\n001,35.5,139.25,12\n東京,-33.125,-70.5,\n"


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp932"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("-70.5", "289.5"),
        "Our stations\n\n" + CLEAN + ",,,\n\n# that is all\n",
        CLEAN.replace("code,lat,lon,elevation_m", "Station,Latitude,LNG,Elevation (m)"),
    ],
)
def test_a_station_table_however_it_was_saved(file, content):
    expected = [Station("001", 35.5, 139.25, 12), Station("東京", -33.125, -70.5, 0)]
    assert list(read_stations(file(content)).values()) == expected


@pytest.mark.parametrize("code", ["Köln", "Cañón", "Bogotá"])
def test_western_text_is_not_taken_for_japanese(file, code):
    assert list(read_stations(file(f"code,lat,lon\n{code},1,2\n".encode("cp1252")))) == [code]


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_stations, "", "empty"),
        (read_stations, b"\0\1\2\xff" * 9, "not a text file"),
        (read_stations, "code,lat\nA,1\n", "no column lon"),
        (read_stations, "code,lat,lon\nA,139,35\n", "line 2: .* swapped"),
        (read_stations, "code,lat,lon\nA,35,north\n", "line 2: lon 'north' is not a number"),
        (read_stations, "code,lat,lon\nA,35,5,139,2\n", "decimal comma"),
        (read_stations, "code,lat,lon\nA,35,139\nA,36,139\n", "line 3: .* twice"),
        (read_stations, 'code,lat,lon,elevation_m\nA,35,139,"1,200"\n', "ambiguous"),
        (read_stations, "code,lat,lon\nЛиды,43,39\n".encode("cp1251"), "save the file as UTF-8"),
        (read_stations, "code,lat,lon\n北京,40,116\n".encode("gbk"), "save the file as UTF-8"),
        (read_picks, 'code,phase,time\n"A\nB",P,0\n', "all printable"),
        (read_picks, "code,phase,time\n", "no picks"),
        (read_picks, "code,phase,time\nA,PmP,0\n", "neither P nor S"),
        (read_picks, "code,phase,time\nA,P,01/02/2024 10:00:00\n", "which is the day"),
        (read_picks, "code,phase,time\nA,P,2024-01-02\n", "is not a time"),
        (read_picks, "code,phase,time\nA,P,170000000000\n", "numbers are seconds"),
        (read_model, "a,b\n1,2\n", "not a model"),
        (read_model, "depth_km,vp_kms\n0,6000\n", "km/s"),
        (read_model, "depth_km,vp,vs\n0,3,6\n", "Vs below Vp"),
        (read_model, "depth_km,vp\n0,6\n20,7\n10,8\n", "increase"),
        (read_model, "0,0,0,0\n1,2,0,5\n1,2,5,0\n", "one row for each"),
        (read_deep_table, "depth_km,distance_km,k\n", "one row for each"),
    ],
)
def test_a_bad_table_is_named_with_its_cause(file, read, content, cause):
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        read(file(content))


@pytest.mark.parametrize(
    "time",
    [
        "2023-11-14T22:13:20.25Z",
        "2023-11-14 22:13:20.250",
        "2023/11/15 7:13:20.25 +09:00",
        "2023-11-14T22:13:20.250000000 UTC",
        "1700000000.25",
    ],
)
def test_a_picks_time_in_its_usual_spellings(file, time):
    (pick,) = read_picks(file(f"code,phase,time\nA,Pg,{time}\n"))[None]
    assert (pick.phase, pick.time_s) == ("P", 1_700_000_000.25)


@given(st.integers(-2 * 10**12, 7 * 10**12))
def test_a_time_survives_its_text(time_ms):
    assert round(1000 * parse_time(format_time(time_ms / 1000))) == time_ms


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("tops.csv", "depth_km,vp,vs\n0,6,3.468\n30,8,4.624\n"),
        ("thicknesses.csv", "thickness_km,vp\n30,6\n,8\n"),
        ("taup.nd", "0 6 3.468 2.7\n30 6 3.468 2.7\nmantle\n30 8 4.624 3.3\n100 8 4.624 3.3\n"),
    ],
)
def test_one_crust_in_each_form_of_layers(file, name, content):
    times = read_model(file(content, name))
    expected_s = np.array([np.hypot(20, 10) / 6, 200 / 8 + 50 * np.sqrt(1 / 36 - 1 / 64)])
    assert travel_time_s(times, "P", 10, [20, 200]) == pytest.approx(expected_s, rel=0.006)
    assert travel_time_s(times, "S", 10, [20, 200]) == pytest.approx(1.73 * expected_s, rel=0.006)


def test_a_coarse_table_of_times(file):
    rows = [
        f"{z},{d},{np.hypot(z, d) / 6},{np.hypot(z, d) / 3.5}\n"
        for z in (0, 20, 40)
        for d in (0, 50, 100)
    ]
    times = read_model(file("depth_km,distance_km,p_s,s_s\n" + "".join(rows)))
    assert travel_time_s(times, "S", 7, [3, 77]) == pytest.approx(
        np.hypot(7, [3, 77]) / 3.5, abs=0.005
    )


def test_a_code_is_the_same_with_its_accents_composed_or_not(file):
    assert list(read_stations(file("code,lat,lon\nKo\u0308ln,1,2\n"))) == ["Köln"]
