"""Stations, picks, models and peaks as common tools write them. All are synthetic."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core import event as quakeml
from obspy.core import inventory

import yure
from support import T0, network, write_picks, write_stations
from yure_aggregator.errors import InputError, InputWarning
from yure_aggregator.estimation.groundmotion.attenuation import SI_MIDORIKAWA
from yure_aggregator.estimation.groundmotion.mercalli import mmi_from_jma
from yure_aggregator.estimation.groundmotion.peaks import Source
from yure_aggregator.estimation.location.high_ground import raised
from yure_aggregator.estimation.location.hypocentre import Pick
from yure_aggregator.estimation.traveltime.layers import LayeredModel
from yure_aggregator.estimation.traveltime.table import from_layers, travel_time_s
from yure_aggregator.geography import Station, distance_km
from yure_aggregator.tables.models import read_model
from yure_aggregator.tables.peaks import read_peaks
from yure_aggregator.tables.picks import read_picks, with_codes_of
from yure_aggregator.tables.stations import read_stations


@pytest.fixture
def file(tmp_path):
    def write(text, name="file"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        "code,lat,lon,elevation_km\nA,-39.5,-119.25,1.524",
        "Station;Latitude (°S);Longitude (°W);Elev [ft]\nA;39,5;119,25;5000",
        "code,lat,lon,elev\n-,deg,deg,km\nA,-39.5,-119.25,1.524",
        "code,lat,NS,lon,EW,elev\nA,39.5,S,119.25,W,1524",
        "code,lon,lat,hemisphere,elev\nA,119.25,39.5,SW,1524",
        "code,lat,,lon,,elev\nA,3.95E+01,south,119.25,west,1.524 km",
        "code,lat,lon,elev\nA,39°30'00\"S,W119 15.0,1524\nTotal,1,2,3",
        "# sta lat_deg lat_min ns lon_deg lon_min ew elev (m)\n  A 39 30.0 S 119 15 W 1524",
        "code,lon,lat,network,elev\nA,-119.25,-39.5,N,1524",
    ],
)
def test_a_station_however_it_is_placed(file, text):
    (station,) = read_stations(file(text)).values()
    assert astuple(station)[:4] == pytest.approx(("A", -39.5, -119.25, 1524))


def test_a_network_called_s_is_no_hemisphere(file):
    assert read_stations(file("code,lon,lat,network\nA,139,35,S"))["A"].lat == 35


@pytest.mark.parametrize(("cell", "metres"), [("2.891", 2891), ("2.5", 2.5)])
def test_small_elevations_with_no_unit_are_doubted(file, cell, metres):
    with pytest.warns(InputWarning, match="look like km"):
        assert read_stations(file(f"code,lat,lon,Elev\nA,1,2,{cell}"))["A"].elevation_m == metres


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("code,lat,lon,elevation (fathoms)\nA,1,2,3", "'fathoms' of elevation_m is not known"),
        ("code,lat,lon,elevation_m\n,,,km\nA,1,2,3", "headed m, and has km under it"),
        ("code,lat,lon\nA,35 75 N,139", "not degrees, minutes and seconds"),
        ("code,lat,lon\nA,139E,35N", "not a number"),
    ],
)
def test_what_cannot_be_settled_is_named(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_stations(file(text))


def test_stationxml_is_a_list_of_stations(tmp_path):
    epochs = [
        inventory.Station("A", 35, lon, 12, start_date=UTCDateTime(y, 1, 1))
        for lon, y in ((139, 2020), (138, 2010))
    ]
    inventory.Inventory([inventory.Network("XX", epochs)]).write(tmp_path / "s.xml", "STATIONXML")
    assert read_stations(tmp_path / "s.xml") == {"A": Station("A", 35, 139, 12)}


P_S = UTCDateTime("2024-01-02T09:15:24.25").timestamp


@pytest.mark.parametrize(
    "text",
    [
        "station,phase,date,time\nA,P,2024-01-02,091524.25\nA,S,20240102,091527.5",
        "sta;phase;Date;Time (JST)\nA;iP;2024/01/02;18:15:24,25\nA;eS;2024/01/02;18:15:27,5",
        "sta,phase,yyyymmdd,hhmmss\nA,P,20240102,91524.25\nA,S,20240102,91527.5",
        "sta,phase,date,time (s)\nA,P,45293,33324.25\nA,S,45293,33327.5",
        "sta,phase,date,time\nA,P,2024-01-02,0.38569733796\nA,S,2024-01-02,0.38573495370",
        "sta,phase,year,month,day,hour,min,sec\nA,P,2024,1,2,9,15,24.25\nA,S,2024,1,2,9,15,27.5",
        f"sta,phase,time\nA,P,{1e3 * P_S:.0f}\nA,S,20240102091527.5",
        "trace_id,start_time,peak_time,phase\n"
        "XX.A.,2024-01-02T09:15:23Z,2024-01-02T09:15:24.25Z,P\n"
        "XX.A.00.HH,2024-01-02T09:15:27Z,2024-01-02T09:15:27.5Z,S",
        "station,p_arrival_time,p_uncertainty,s_arrival_time\n"
        "A   ,2024-01-02 09:15:24.25,0.3,\nA,,,2024-01-02 09:15:27.5",
        "# 2024 1 2 9 15 20.0 35 139 5 2.1 0 0 0 7\nA 4.25 1.0 P\nA 7.5 0.5 S\nB 9 0.0 P",
        "A ? Z ? P ? 20240102 915 24.25 GAU 0.05 -1 -1 -1\n"
        "A ? N e Sg ? 20240102 0914 87.5 GAU 0.1 -1 -1 -1 1\n"
        "A ? Z ? PmP ? 20240102 0915 30 GAU 0.1 -1 -1 -1\n"
        "B ? Z ? P ? 20240102 0915 30 GAU 0.1 -1 -1 -1 0\n",
    ],
)
def test_the_same_two_picks_in_many_forms(file, text):
    (picks,) = with_codes_of(read_picks(file(text)), ["A", "B"]).values()
    assert [(p.station, p.phase, round(p.time_s - P_S, 3)) for p in picks] == [
        ("A", "P", 0),
        ("A", "S", 3.25),
    ]


def test_a_spreadsheets_serial_days_are_not_seconds(file):
    rows = "".join(f"S{k},P,{(P_S + k) / 86_400 + 25_569:.9f}\n" for k in range(5))
    picks = read_picks(file("code,phase,time\n" + rows))[None]
    assert [pick.time_s - P_S for pick in picks] == pytest.approx(range(5), abs=0.002)


def test_a_time_that_may_be_hhmmss_or_seconds_is_refused(file):
    with pytest.raises(InputError, match="HHMMSS or seconds"):
        read_picks(file("sta,phase,date,time\nA,P,2024-01-02,41524.25"))


def test_minus_one_is_no_event(file):
    groups = read_picks(file("code,phase,time,event_index\nA,P,1,0\nB,P,2,-1\nC,P,3,-1.0"))
    assert {name: len(picks) for name, picks in groups.items()} == {"0": 1, None: 2}


def test_quakeml_gives_the_picks_that_its_origin_used(tmp_path):
    where = quakeml.WaveformStreamID("XX", "A")
    picks = [quakeml.Pick(time=UTCDateTime(P_S + k), waveform_id=where) for k in range(3)]
    picks[0].time_errors.uncertainty = 0.02
    arrivals = [
        quakeml.Arrival(pick_id=picks[0].resource_id, phase="Pg"),
        quakeml.Arrival(pick_id=picks[1].resource_id, phase="S", time_weight=0),
    ]
    origin = quakeml.Origin(time=UTCDateTime(P_S), latitude=0, longitude=0, arrivals=arrivals)
    event = quakeml.Event(resource_id="smi:local/event/e1", origins=[origin], picks=picks)
    quakeml.Catalog([event]).write(tmp_path / "a.qml", "QUAKEML")
    groups = read_picks(tmp_path / "a.qml")
    assert groups == {"e1": [Pick("XX.A", "P", P_S, 0.02)]}
    assert with_codes_of(groups, ["YY.A"]) == groups


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.csv", "depth (m),vp (m/s),vs (m/s)\n0,4000,2000\n2500,6000,3000"),
        ("m.csv", "depth,vp,vs\n0,4000,2000\n2500,6000,3000"),
        ("m.csv", "depth_km\tVp\tVp/Vs\n0\t4\t2\n2.5\t6\t2"),
        ("m.csv", "thickness,vp,poisson\n2.5,4,0.333333\n0,6,0.333333"),
        ("m.tvel", "local P\nlocal S\n0 4 2 2.4\n2.5 4 2 2.4\n2.5 6 3 2.7\n30 6 3 2.7"),
    ],
)
def test_the_same_model_in_many_forms(file, name, text):
    doubts = []
    times = read_model(file(text, name), doubts.append)
    assert travel_time_s(times, "S", 8.5, 0) == pytest.approx(2.5 / 2 + 6 / 3, abs=0.005)
    assert ["taken as metres" in each for each in doubts] == [True] * text.startswith("depth,")


@pytest.mark.parametrize("line", ["-1e9 5 3", "0 1e-320 3", "nan 5 3"])
def test_a_taup_model_out_of_this_world_is_refused_at_once(file, line):
    with pytest.raises(InputError, match="depth in km"):
        read_model(file(f"{line}\n20 6 3.5", "m.nd"))


def test_layers_above_sea_level_keep_their_vertical_time(file):
    times = read_model(file("depth_km,vp\n-3,2\n-2,4\n1,6"))
    assert travel_time_s(times, "P", 4, 0, 3000) == pytest.approx(1 / 2 + 3 / 4 + 3 / 6, abs=0.01)


def test_raised_times_are_those_of_a_thicker_top_layer():
    thin, thick = (from_layers(LayeredModel((0, top), (4, 6), (2.2, 3.4))) for top in (2, 5))
    lifted, distances_km = raised(thin, 3), [0, 1, 4, 15, 40, 150]
    for depth_km in (0.3, 2, 4, 12):
        ours, exact = (travel_time_s(t, "P", depth_km, distances_km) for t in (lifted, thick))
        np.testing.assert_allclose(ours, exact, atol=0.015)


@pytest.mark.parametrize("depth_km", [-2.9, -1.5, 0.5])
def test_a_source_inside_a_volcano(file, tmp_path, depth_km):
    stations, picks = [], []
    for each in network(10, 8):
        km = distance_km(35, 135, each.lat, each.lon)
        stations.append(Station(each.code, each.lat, each.lon, round(4000 - 250 * km)))
        ray_km = math.hypot(km, depth_km + stations[-1].elevation_m / 1000)
        picks += [Pick(each.code, name, T0 + ray_km / kms) for name, kms in (("P", 4), ("S", 2.2))]
    files = write_picks(tmp_path / "p", picks), write_stations(tmp_path / "s", stations)
    (event,) = yure.locate(*files, model=file("depth_km,vp,vs\n0,4,2.2")).events
    assert event.depth_km == pytest.approx(depth_km, abs=0.25)
    assert distance_km(35, 135, event.lat, event.lon) < 0.15


SOURCE, PLACES = Source(35, 135, 10, 6.5), network(30, 80)
PGA_GAL = 10 ** SI_MIDORIKAWA.log_peak(
    6.5, np.array([math.hypot(distance_km(35, 135, s.lat, s.lon), 5) for s in PLACES]), 10
)
JMA = 2 * np.log10(PGA_GAL) + 0.3


def peaks_table(heading, *columns):
    rows = (
        f"{s.code},{s.lat},{s.lon},{cell}\n"
        for column in columns
        for s, cell in zip(PLACES, column, strict=True)
    )
    return f"station,lat,lon,{heading}\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        peaks_table("PGA (%g)", PGA_GAL / 9.80665),
        peaks_table("pga_m_s2", PGA_GAL / 100),
        peaks_table("PGA", PGA_GAL),
        peaks_table(
            "channel,pga",
            *(
                [f"{name},{k * gal}" for gal in PGA_GAL]
                for name, k in (("HN1", 0.7), ("HN2", 1), ("HNZ", 2))
            ),
        ),
    ],
    ids=["%g", "m/s2", "bare", "by channel"],
)
def test_peaks_come_out_in_gal_once_for_each_station(file, text):
    peaks, problems = read_peaks(file(text), SOURCE)
    assert (peaks.pga_gal, problems) == (pytest.approx(PGA_GAL), [])


@pytest.mark.parametrize(("scale", "unit"), [(1 / 9.8, "%g"), (1e-3, "g"), (10, "mm/s²")])
def test_peaks_that_are_absurd_in_gal_are_refused(file, scale, unit):
    with pytest.raises(InputError, match=f"look like {unit} rather than gal"):
        read_peaks(file(peaks_table("PGA", scale * PGA_GAL)), SOURCE)


def test_mercalli_is_converted_if_named_and_doubted_if_not(file):
    mmi = mmi_from_jma(JMA)
    for heading, cells in (("MMI", mmi), ("intensity,intensity_type", [f"{m},MMI" for m in mmi])):
        assert read_peaks(file(peaks_table(heading, cells)), SOURCE)[0].intensity == pytest.approx(
            JMA
        )
    (doubt,) = read_peaks(file(peaks_table("intensity", np.minimum(mmi, 7.4))), SOURCE)[1]
    assert "Mercalli" in doubt.cause
    assert read_peaks(file(peaks_table("intensity", JMA)), SOURCE)[1] == []
