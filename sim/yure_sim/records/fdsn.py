"""An earthquake's records and their metadata, from an FDSN data centre by way of ObsPy."""

import io
import re
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import obspy
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import (
    URL_MAPPINGS,
    FDSNForbiddenException,
    FDSNNoDataException,
    FDSNServiceUnavailableException,
    FDSNTooManyRequestsException,
)

from yure_aggregator.errors import InputError
from yure_aggregator.geography import distance_km
from yure_edge.settings import MIN_RATE_HZ
from yure_sim.records import choice

_KM_PER_DEGREE = 111.19
_WAITS_S = (1, 2, 4, 8, 16, 32)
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
            catalogue = _patiently(self._client.get_events, eventid=event_id)
            origin = catalogue[0].preferred_origin() or catalogue[0].origins[0]
            found = Epicentre(
                origin.time.timestamp, float(origin.latitude), float(origin.longitude)
            )
        _save(catalogue, folder / "event.xml", "QUAKEML")
        return found

    def stations(
        self, at: Epicentre, radius_km: float, networks: str, channels: str, most: int, folder: Path
    ) -> list[list[Sensor]]:
        """The nearest open stations, each as its sensors, best first. It saves stations.xml."""
        when = obspy.UTCDateTime(at.time_s)
        with self._asking(f"station with channels {channels} within {radius_km:g} km"):
            inventory = _patiently(
                self._client.get_stations,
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
                if sensors := _open_sensors(network, station):
                    ranked.append((km, sensors))
        if not ranked:
            cause = f"no station there has three open components at {MIN_RATE_HZ} Hz"
            raise InputError(self._name, cause)
        _save(inventory, folder / "stations.xml", "STATIONXML")
        nearest_first = sorted(ranked, key=lambda each: each[0])
        return list({sensors[0].name: sensors for _, sensors in nearest_first}.values())[:most]

    def download(self, sensors: list[Sensor], start_s: float, end_s: float, path: Path) -> None:
        """From the first sensor that gives three components. The file is whole or absent."""
        span, cause = [obspy.UTCDateTime(start_s), obspy.UTCDateTime(end_s)], ""
        for sensor in sensors:
            content = io.BytesIO()
            codes = (sensor.network, sensor.station, sensor.location or "--", sensor.channels)
            with self._asking(f"record of {sensor.name}"):
                try:
                    _patiently(self._client.get_waveforms, *codes, *span, filename=content)
                except (FDSNNoDataException, FDSNForbiddenException):
                    continue
                stream = obspy.read(io.BytesIO(content.getvalue()), "MSEED", headonly=True)
            if len(found := sorted({trace.stats.channel for trace in stream})) >= 3:
                _write(path, content.getvalue())
                return
            cause = cause or f"has only {', '.join(found)} of {sensor.name}"
        raise InputError(self._name, cause or f"has no record of {sensors[0].name}")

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


def _patiently(ask: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """A centre that answers 429 or 503 is busy, and is asked again after longer and longer."""
    for wait_s in _WAITS_S:
        try:
            return ask(*args, **options)
        except (FDSNTooManyRequestsException, FDSNServiceUnavailableException):
            time.sleep(wait_s)
    return ask(*args, **options)


def _open_sensors(network: Any, station: Any) -> list[Sensor]:
    """Those of three components that are fast enough and not restricted, best first."""
    sensors: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for channel in station:
        stated = (each.restricted_status for each in (channel, station, network))
        if (channel.sample_rate or 0) >= MIN_RATE_HZ and next(filter(None, stated), "") != "closed":
            sensors[channel.location_code.strip(" -"), channel.code[:2] + "?"][channel.code] = (
                channel
            )
    whole = [(key, next(iter(parts.values()))) for key, parts in sensors.items() if len(parts) == 3]
    candidates = [
        choice.Candidate.of(
            ".".join(key), first, 3, is_velocity=key[1][1] not in "NLG", rate_hz=first.sample_rate
        )
        for key, first in whole
    ]
    return [Sensor(network.code, station.code, *whole[k][0]) for k, _ in choice.rank(candidates)]


def _save(thing: Any, path: Path, kind: str) -> None:
    content = io.BytesIO()
    thing.write(content, format=kind)
    _write(path, content.getvalue())


def _write(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}")
    partial.write_bytes(content)
    partial.replace(path)
