"""A small synthetic file in each text format that Yure parses itself, and how each is read."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.tables.models import read_model
from yure_aggregator.tables.peaks import read_peaks
from yure_aggregator.tables.picks import read_picks
from yure_aggregator.tables.stations import read_stations
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.reading import read_records

Reader = Callable[[Path], object]
# The agencies' formats, as patterns in the folder of real samples.
AGENCY_FILES = (
    "formats/afad-tadas/*_E.asc",
    "formats/afad-turkey/2*.txt",
    "formats/bhrc-iran/*.V1",
    "formats/cosmos/CE23837.V1C",
    "formats/csmip/CE89146.V1",
    "formats/csmip/LA116TH.RAW",
    "formats/cwb/1-EAS.dat",
    "formats/esm-ascii/*HNE*",
    "formats/geonet/*WPWS*",
    "formats/peer-at2/*067*",
    "formats/smc/0111a.smc",
    "formats/unam-asa/CUP*",
    "single/20080614-0843-aom/*.NS",
    "single/jma-csv/*9CF*",
)
_POLES_ZEROS = """* NETWORK : XX
* STATION : A1
* CHANNEL : HNZ
* START : 2016-01-01T00:00:00
* LATITUDE : 35.5
* LONGITUDE : 139.5
* DIP (SEED) : -90.0
* AZIMUTH : 0.0
* INPUT UNIT : M
ZEROS 2
POLES 2
 -888.0 888.0
 -888.0 -888.0
CONSTANT 6.3e11
"""


def read_record(path: Path) -> object:
    reading = read_records([path], hints=Hints(Unit(1.0)))
    if reading.problems and not reading.records:
        raise InputError(path, reading.problems[0].cause)
    return reading.records


def sample_files() -> dict[str, tuple[str, Reader]]:
    """By the file's name, its text and its reader."""
    rows = [
        (k / 100, *row) for k, row in enumerate(np.random.default_rng(0).normal(0, 9, (120, 3)))
    ]

    def lines(form: str) -> str:
        return "".join(form.format(*row, k=round(100 * row[0])) + "\n" for row in rows)

    packets = [
        {"device_id": "A", "device_t": 1.7e9 + k, "sr": 32} | dict.fromkeys("xyz", [1, 2, 4, 3] * 8)
        for k in range(4)
    ]
    phyphox = ",".join(['"Time (s)"', *(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")])
    records = {
        "A1.csv": "time,ns,ew,ud\ns,gal,gal,gal\n" + lines("{:.2f},{:.3f},{:.3f},{:.3f}"),
        "A2.csv": "Date;Time;N (mg);E (mg);Z (mg)\n"
        + lines("2024-01-02;10:20:0{:.2f};{:.3f};{:.3f};{:.3f}"),
        "A3_NS.txt": "Time (s)\tAcc (cm/s2)\n" + lines("{:.2f}\t{:.3f}"),
        "Raw Data.csv": phyphox + "\n" + lines("{:.2E},{:.3E},{:.3E},{:.3E}"),
        "Accelerometer.csv": "time,seconds_elapsed,z,y,x\n"
        + lines("1700000{k:05}0000000,{:.2f},{:.3f},{:.3f},{:.3f}"),
        "A4.jsonl": "".join(json.dumps(packet) + "\n" for packet in packets),
        "shake.txt": "".join(
            f"{{'EN{axis}', {1.7e9 + k / 10:.3f}, {'1, 5, 3, 9, 2, ' * 2}"[:-2] + "}\n"
            for k in range(6)
            for axis in "NEZ"
        ),
        "XX.A1..HNZ.pz": _POLES_ZEROS,
    }
    stationlist = (
        '<stationlist><station code="A" netid="XX" lat="35" lon="139"><comp name="HNE">'
        '<pga value="5.1" flag="0"/><pgv value="3.2"/></comp></station></stationlist>'
    )
    tables: dict[Reader, dict[str, str]] = {
        _quietly(read_stations): {
            "stations.csv": "code,lat,NS,lon,EW,Elev (km)\n"
            "A,35.5,S,139.25,W,1.5\nB,36,S,140,W,0.2\n",
            "stations.txt": "# sta lat lat_min lon lon_min\nA 35 30.0 139 15.5\nB 36 1.5 140 2\n",
        },
        read_picks: {
            "picks.csv": "station,phase,date,time,event\n"
            "A,P,2024-01-02,191524.3,0\nB,S,20240102,191526.25,-1\n",
            "wide.csv": "station,p_arrival_time,s_arrival_time\n"
            "A,2024-01-02 10:00:01.5,2024-01-02 10:00:03.25\nB,2024-01-02 10:00:02.5,\n",
            "picks.obs": "A ? Z ? P ? 20240102 1000 1.50 GAU 5.0e-02 -1 -1 -1\n\n"
            "B ? N ? S ? 20240102 1010 3.25 GAU 1.0e-01 -1 -1 -1 1\n",
            "picks.pha": "# 2024 1 2 10 0 0.5 35.0 139.0 5.0 2.1 0 0 0 7\n"
            "A 1.5 1.0 P\nB 3.25 0.5 S\n",
        },
        read_peaks: {
            "peaks.csv": "code,lat,lon,component,PGA (%g),intensity,scale\n"
            "A,35,139,HNE,5.1,6.5,MMI\nA,35,139,HNZ,7.5,6.5,MMI\n",
            "stationlist.xml": stationlist,
        },
        _quietly(read_model): {
            "model.csv": "depth (m),vp,vp/vs\n-500,3.5,1.9\n2500,6.1,1.75\n",
            "model.tvel": "P\nS\n0 5.8 3.4 2.7\n20 5.8 3.4 2.7\n",
        },
    }
    files = {
        name: (text, reader) for reader, texts in tables.items() for name, text in texts.items()
    }
    return files | {name: (text, read_record) for name, text in records.items()}


def _quietly(read: Callable[..., object]) -> Reader:
    return lambda path: read(path, lambda doubt: None)
