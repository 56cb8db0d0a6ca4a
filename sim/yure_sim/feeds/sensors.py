"""Choose each station's sensor from a StationXML, with its place, gains and orientation."""

import re
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats, Station
from yure_aggregator.tables import stationxml
from yure_edge.settings import check_rate
from yure_sim.records import choice, scaling
from yure_sim.records.directions import NOMINAL_ANGLES, rotation_from
from yure_sim.records.hints import Unit
from yure_sim.records.record import placed_at

MOST_BYTES, MOST_STATIONS = 100_000_000, 2000
# Codes go into SeedLink's commands, which have no quoting.
_CODES = re.compile(r"[A-Za-z0-9]{1,8}\.[A-Za-z0-9-]{1,8}\.[A-Za-z0-9]{0,8}\.[A-Za-z0-9]{3}")
# The second letter of a channel's code, for accelerometers, seismometers and geophones.
_INSTRUMENTS = "NLGHP"


@dataclass(frozen=True, eq=False)
class StreamedSensor:
    """`matrix` takes its channels' counts to north, east and up, in gal or else in cm/s."""

    network: str
    location: str
    channels: tuple[str, ...]
    place: Station
    matrix: Floats
    is_velocity: bool
    rate_hz: float | None

    @property
    def name(self) -> str:
        return f"{self.network}.{self.place.code}"


def read_inventory(content: bytes, source: object) -> Any:
    if len(content) > MOST_BYTES:
        raise InputError(source, f"is larger than the limit of {MOST_BYTES // 10**6} MB")
    return stationxml.read_inventory(content, source)


def choose_sensors(inventory: Any, source: object) -> tuple[list[StreamedSensor], dict[str, str]]:
    """The best sensor of each station that is open now; and, by station, why it has none."""
    import obspy

    now = obspy.UTCDateTime(time.time())
    stations: dict[str, dict[tuple, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for network, station in ((n, s) for n in inventory for s in n):
        sensors = stations[f"{network.code}.{station.code}"]
        for channel in sorted(station, key=lambda each: each.start_date or obspy.UTCDateTime(0)):
            codes = (network.code, station.code, channel.location_code.strip(" -"), channel.code)
            is_named = _CODES.fullmatch(".".join(codes)) and channel.code[1] in _INSTRUMENTS
            if is_named and channel.is_active(now):
                sensors[(*codes[:3], channel.code[:2])][channel.code] = channel
    if len(stations) > MOST_STATIONS:
        raise InputError(source, f"has more than the limit of {MOST_STATIONS:,} stations")
    chosen, left_out = [], {}
    for name, sensors in stations.items():
        ranked, cause = [], "it has no seismic channel that is open now"
        for (network, code, location, _), channels in sorted(sensors.items()):
            try:
                ranked.append(_sensor(network, code, location, dict(sorted(channels.items()))))
            except ValueError as error:
                cause = str(error)
        if ranked:
            (best, _), *_ = choice.rank([candidate for candidate, _ in ranked])
            chosen.append(ranked[best][1])
        else:
            left_out[name] = cause
    if not chosen:
        why = "".join(f": {name}: {cause}" for name, cause in list(left_out.items())[:1])
        raise InputError(source, f"has no station that can be streamed{why}")
    return chosen, left_out


def _sensor(
    network: str, code: str, location: str, channels: dict[str, Any]
) -> tuple[choice.Candidate, StreamedSensor]:
    """A `ValueError` says why it will not do."""
    names, first = tuple(channels), next(iter(channels.values()))
    if len(names) != 3 and not (len(names) == 1 and names[0].endswith("Z")):
        raise ValueError(f"it needs three components or a lone vertical, not {', '.join(names)}")
    if first.sample_rate:
        check_rate(first.sample_rate)
    units = [_unit(channel) for channel in channels.values()]
    if len({unit.is_velocity for unit in units}) > 1:
        raise ValueError("its channels differ in what they measure")
    place = placed_at(code, *map(float, (first.latitude, first.longitude, first.elevation)))
    if place is None:
        raise ValueError("it has no coordinates")
    matrix = _rotation(channels) * [unit.size for unit in units]
    rate_hz, is_velocity = float(first.sample_rate or 0) or None, units[0].is_velocity
    candidate = choice.Candidate.of(
        f"{location}.{first.code}", first, len(names), is_velocity=is_velocity, rate_hz=rate_hz or 0
    )
    return candidate, StreamedSensor(network, location, names, place, matrix, is_velocity, rate_hz)


def _unit(channel: Any) -> Unit:
    """That of one count."""
    if not (scale := scaling.of_response(channel)):
        raise ValueError(f"{channel.code} has no sensitivity")
    return scale.unit


def _rotation(channels: dict[str, Any]) -> Floats:
    if len(channels) == 1:
        return np.array([[0.0], [0.0], [1.0]])
    angles = [(each.azimuth, each.dip) for each in channels.values()]
    if any(None in pair for pair in angles):
        # A node needs no north, so any two horizontals will do.
        if not (ends := [name[-1] for name in channels]).count("Z"):
            raise ValueError(f"its channels {', '.join(channels)} have no orientation")
        level = iter("EN" if "E" in ends else "NE")
        angles = [NOMINAL_ANGLES["Z" if end == "Z" else next(level)] for end in ends]
    if (rotation := rotation_from(angles)) is None:
        raise ValueError("its components are not at right angles")
    return rotation
