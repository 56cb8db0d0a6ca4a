"""Records as a digitiser would stream them, with their StationXML, for tests and benchmarks."""

import io
from collections.abc import Iterator, Sequence

import numpy as np
import pymseed
from obspy.core import inventory

from yure_sim.feeds.seedlink_server import Packet
from yure_sim.records.directions import NOMINAL_ANGLES
from yure_sim.records.record import Record

NETWORK, _COUNTS_PER_GAL = "XX", 1000.0


def station_id(record: Record) -> str:
    return f"{NETWORK}_{record.code}"


def packets_of(
    record: Record,
    shift_s: float,
    late_s: tuple[float, float] = (0.0, 0.0),
    repeats: float = 0.0,
    seed: int = 0,
) -> Iterator[Packet]:
    """A miniSEED record for each second of each channel, with its times later by `shift_s`.

    Each is due a random time within `late_s` after its last sample, and a share are sent twice.
    """
    rng, length = np.random.default_rng([seed, *record.code.encode()]), round(record.rate_hz)
    template = pymseed.MS3Record(512, pymseed.DataEncoding.STEIM2)
    # Only miniSEED 3 has room for a longer code.
    template.samprate, template.formatversion = record.rate_hz, 2 if len(record.code) <= 5 else 3
    for end, gal in zip("NEZ", record.gal, strict=True):
        template.sourceid = f"FDSN:{station_id(record)}__H_N_{end}"
        counts = np.rint(_COUNTS_PER_GAL * np.nan_to_num(gal)).astype(np.int32)
        for first in range(0, len(counts), length):
            start_us = record.time_us(first) + round(1e6 * shift_s)
            template.starttime = 1000 * start_us
            for content in template.generate(counts[first : first + length], "i"):
                for _ in range(1 + (rng.random() < repeats)):
                    yield start_us / 1e6 + 1 + rng.uniform(*late_s), station_id(record), content


def stationxml_of(records: Sequence[Record]) -> bytes:
    sensitivity = inventory.InstrumentSensitivity(100 * _COUNTS_PER_GAL, 1.0, "M/S**2", "COUNTS")
    response, stations = inventory.Response(instrument_sensitivity=sensitivity), []
    for record, at in ((each, each.station) for each in records if each.station):
        place = (at.lat, at.lon, at.elevation_m)
        channels = [
            inventory.Channel(
                f"HN{end}", "", *place, 0.0, *angles, sample_rate=record.rate_hz, response=response
            )
            for end, angles in NOMINAL_ANGLES.items()
        ]
        stations.append(inventory.Station(record.code, *place, channels))
    content, networks = io.BytesIO(), [inventory.Network(NETWORK, stations)]
    inventory.Inventory(networks, "Yure", module=None, module_uri=None).write(content, "STATIONXML")
    return content.getvalue()
