"""Lists of stations: a table of code,lat,lon[,elevation_m,vs30,site_term], or StationXML."""

from collections.abc import Iterable
from dataclasses import astuple, fields, replace
from pathlib import Path

from yure_aggregator.errors import InputError, Warn, warn_in_python
from yure_aggregator.geography import Station
from yure_aggregator.tables import stationxml
from yure_aggregator.tables.csv_text import format_csv
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.table import read_rows
from yure_aggregator.tables.text import decode_text, read_bytes

# Elevations with fractions, none of them greater than this, may be in km.
_HIGHEST_KM = 6.5


def read_stations(path: Path, warn: Warn = warn_in_python) -> dict[str, Station]:
    """Stations by code. One whose coordinates are blank is left out, for the caller to name."""
    if stationxml.is_stationxml(content := read_bytes(path)):
        return stationxml.places_in(stationxml.read_inventory(content, path), path)
    stations: dict[str, Station] = {}
    text, optional = decode_text(content, path), ("elevation_m", "vs30", "site_term")
    for row in read_rows(text, path, ("code", "lat", "lon"), optional):
        if row.is_blank("lat") or row.is_blank("lon"):
            continue
        station = station_in(row)
        if stations.setdefault(station.code, station) != station:
            raise row.error(f"station {station.code} is listed twice, at different places")
    if not stations:
        raise InputError(path, "no station with coordinates")
    return stations if "elevation_m" in row.units else _in_metres(stations, path, warn)


def _in_metres(stations: dict[str, Station], path: Path, warn: Warn) -> dict[str, Station]:
    """Small elevations with no unit are in km if they have three decimals, which are metres."""
    values = [station.elevation_m for station in stations.values()]
    if max(map(abs, values)) > _HIGHEST_KM or all(value == round(value) for value in values):
        return stations
    is_km = any(value != round(value, 2) for value in values)
    warn(
        f"{path}: its elevations have no unit and look like km; they are taken as "
        f"{'km' if is_km else 'metres'}. Head them elevation_km or elevation_m"
    )
    scale = 1000 if is_km else 1
    return {code: replace(s, elevation_m=scale * s.elevation_m) for code, s in stations.items()}


def station_in(row: Row) -> Station:
    """The station that a row of any table names and places."""
    lat, lon = row.number("lat"), row.number("lon", -180, 360)
    if abs(lat) > 90:
        raise row.error(f"lat {lat:g} is beyond 90; are lat and lon swapped?")
    optional = row.numbers(elevation_m=(-12e3, 9e3), vs30=(30, 5000), site_term=(-4, 4))
    return Station(row.code(), lat, lon - 360 if lon > 180 else lon, **optional)


def format_stations(stations: Iterable[Station]) -> str:
    """The table that `read_stations` reads."""
    return format_csv([field.name for field in fields(Station)], map(astuple, stations), 15)
