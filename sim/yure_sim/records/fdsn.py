"""An earthquake's records and their metadata, from an FDSN data centre by way of ObsPy."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import obspy
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import URL_MAPPINGS, FDSNNoDataException

from yure_aggregator.errors import InputError
from yure_aggregator.geography import distance_km
from yure_edge.settings import MIN_RATE_HZ

_KM_PER_DEGREE = 111.19
# A centre's codes become the names of files.
_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,15}")


@dataclass(frozen=True)
class Epicentre:
    time_s: float
    lat: float
    lon: float


@dataclass(frozen=True)
class Sensor:
    """`channels` is such as HN?."""

    network: str
    station: str
    location: str
    channels: str

    @property
    def name(self) -> str:
        return f"{self.network}.{self.station}"


class DataCentre:
    """By its URL, or by a name that ObsPy knows."""

    def __init__(self, where: str, timeout_s: float) -> None:
        if where.upper() not in URL_MAPPINGS and not re.match(r"https?://\w", where):
            names = ", ".join(sorted(URL_MAPPINGS))
            raise InputError(where, f"is neither a URL such as https://HOST nor one of {names}")
        self._name = re.sub(r"//[^/]*@", "//", where)
        with self._asking("its services"):
            base = re.sub(r"/fdsnws\b.*", "", where)
            self._client = Client(base, timeout=timeout_s, _discover_services=False)

    def earthquake(self, event_id: str, folder: Path) -> Epicentre:
        """It is saved as event.xml, which no replay reads."""
        with self._asking(f"earthquake {event_id}"):
            catalogue = self._client.get_events(eventid=event_id)
            origin = catalogue[0].preferred_origin() or catalogue[0].origins[0]
            found = Epicentre(
                origin.time.timestamp, float(origin.latitude), float(origin.longitude)
            )
        _save(catalogue, folder / "event.xml", "QUAKEML")
        return found

    def sensors(
        self, at: Epicentre, radius_km: float, networks: str, channels: str, most: int, folder: Path
    ) -> list[Sensor]:
        """The best of each of the nearest stations. Their metadata is saved as stations.xml."""
        when = obspy.UTCDateTime(at.time_s)
        with self._asking(f"station with channels {channels} within {radius_km:g} km"):
            inventory = self._client.get_stations(
                starttime=when,
                endtime=when + 1,
                latitude=at.lat,
                longitude=at.lon,
                maxradius=radius_km / _KM_PER_DEGREE,
                network=networks,
                channel=channels,
                level="channel",
            )
        ranked = []
        for network, station in ((n, s) for n in inventory for s in n):
            if _CODE.fullmatch(network.code) and _CODE.fullmatch(station.code):
                km = distance_km(at.lat, at.lon, station.latitude, station.longitude)
                if best := _best_sensor(station):
                    ranked.append((km, Sensor(network.code, station.code, *best)))
        if not ranked:
            raise InputError(
                self._name, f"no station there has three components at {MIN_RATE_HZ} Hz"
            )
        _save(inventory, folder / "stations.xml", "STATIONXML")
        nearest_first = sorted(ranked, key=lambda each: each[0])
        return list({sensor.name: sensor for _, sensor in nearest_first}.values())[:most]

    def download(self, sensor: Sensor, start_s: float, end_s: float, path: Path) -> None:
        """The file is whole or absent."""
        content, span = io.BytesIO(), map(obspy.UTCDateTime, (start_s, end_s))
        with self._asking(f"record of {sensor.name}"):
            codes = (sensor.network, sensor.station, sensor.location or "--", sensor.channels)
            self._client.get_waveforms(*codes, *span, filename=content)
            obspy.read(io.BytesIO(content.getvalue()), "MSEED", headonly=True)
        _write(path, content.getvalue())

    @contextmanager
    def _asking(self, what: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (FDSNNoDataException, IndexError):
            raise InputError(self._name, f"has no {what}") from None
        except Exception as error:  # ObsPy raises every kind, Exception included
            raise InputError(self._name, f"asking for {what}: {str(error)[:200]}") from None


def _best_sensor(station: Any) -> tuple[str, str] | None:
    """The location and channels of the accelerometer, the shallowest, the fastest."""
    sensors: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for channel in station:
        if (channel.sample_rate or 0) >= MIN_RATE_HZ:
            sensors[channel.location_code, channel.code[:2] + "?"][channel.code] = channel
    ranked = [
        (key[1][1] not in "NL", first.depth or 0, -first.sample_rate, key)
        for key, parts in sensors.items()
        if len(parts) == 3 and (first := next(iter(parts.values())))
    ]
    return min(ranked)[-1] if ranked else None


def _save(thing: Any, path: Path, kind: str) -> None:
    content = io.BytesIO()
    thing.write(content, format=kind)
    _write(path, content.getvalue())


def _write(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}")
    partial.write_bytes(content)
    partial.replace(path)
