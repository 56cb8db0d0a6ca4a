"""Find the open stations round a place that a data centre streams."""

import io
import math
import re
import time

from obspy.clients.fdsn.header import URL_MAPPINGS

from yure_aggregator import config
from yure_aggregator.errors import InputError
from yure_aggregator.geography import EARTH_RADIUS_KM, distance_km
from yure_aggregator.utc import format_time
from yure_sim.feeds.metadata import download
from yure_sim.feeds.seedlink import streamed_stations
from yure_sim.feeds.sensors import StreamedSensor, choose_sensors, read_inventory

#: By ObsPy's name for a data centre, its public SeedLink server.
SEEDLINK_SERVERS = {
    "EARTHSCOPE": "rtserve.earthscope.org",
    "BGR": "eida.bgr.de",
    "GEOFON": "geofon.gfz.de",
    "GEONET": "link.geonet.org.nz",
    "ORFEUS": "eida.orfeus-eu.org",
    "RESIF": "rtserve.resif.fr",
}
_CHANNELS = "HN?,EN?,BN?,HL?,HG?,HH?,EH?,BH?,SH?"


def find_stations(
    centre: str,
    feed: config.Feed,
    home: tuple[float, float],
    radius_km: float,
    most: int,
    timeout_s: float,
) -> tuple[list[tuple[float, StreamedSensor]], bytes]:
    """The nearest that the feed's server offers, each with its distance; and their StationXML.

    `centre` is an FDSN data centre's URL, or ObsPy's name for it.
    """
    base = re.sub(r"/(fdsnws\b.*)?$", "", URL_MAPPINGS.get(centre.upper(), centre))
    if not config.is_web_url(base):
        raise InputError(centre, "is neither a URL such as https://HOST nor a known data centre")
    source, now = re.sub(r"//[^/]*@", "//", centre), format_time(time.time())[:19]
    query = {"latitude": home[0], "longitude": home[1], "level": "channel", "channel": _CHANNELS}
    query |= {"maxradius": round(math.degrees(radius_km / EARTH_RADIUS_KM), 4)}
    query |= {"endafter": now, "includerestricted": "false"}
    url = f"{base}/fdsnws/station/1/query"
    inventory = read_inventory(download(url, query, source, timeout_s), source)
    for network in inventory:  # not every centre heeds the query
        network.stations = [each for each in network if _is_open(network) and _is_open(each)]
        for station in network:
            station.channels = list(filter(_is_open, station))
    sensors = choose_sensors(inventory, source)[0]
    streamed = streamed_stations(feed, timeout_s)
    found = [
        (distance_km(*home, s.place.lat, s.place.lon), s) for s in sensors if s.name in streamed
    ]
    found = sorted((each for each in found if each[0] <= radius_km), key=lambda each: each[0])[
        :most
    ]
    if not found:
        cause = f"streams no open station within {radius_km:g} km; try a larger --radius"
        raise InputError(feed.label, cause)
    wanted = {sensor.name for _, sensor in found}
    for network in inventory:
        network.stations = [each for each in network if f"{network.code}.{each.code}" in wanted]
    inventory.networks = [network for network in inventory if network.stations]
    inventory.write(content := io.BytesIO(), format="STATIONXML")
    return found, content.getvalue()


def _is_open(part: object) -> bool:
    return getattr(part, "restricted_status", None) != "closed"
