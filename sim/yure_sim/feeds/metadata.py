"""Load a feed's sensors from its StationXML file, or from an FDSN station service."""

import contextlib
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import requests

from yure_aggregator import config
from yure_aggregator.errors import InputError, Warn
from yure_aggregator.private_files import write_private
from yure_sim.feeds.sensors import MOST_BYTES, StreamedSensor, choose_sensors, read_inventory

_TIMEOUT_S = 60


def sensors_in_files(feeds: Sequence[config.Feed], warn: Warn) -> dict[int, list[StreamedSensor]]:
    """By the number of each feed that names a file."""
    found = {}
    for number, settings in enumerate(feeds):
        if not config.is_web_url(settings.stations):
            with Path(settings.stations).open("rb") as file:
                content = file.read(MOST_BYTES + 1)
            found[number] = _sensors(settings, content, settings.stations, warn)
    return found


def sensors_from_service(settings: config.Feed, state: Path, warn: Warn) -> list[StreamedSensor]:
    """The last good answer is kept in the state folder, and serves while the service is down."""
    url = settings.stations
    source = re.sub(r"(?<=//)[^/]*@|\?.*", "", url)
    kept = state / "feeds" / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.xml"
    # Without this the service would list no channels.
    query = {} if re.search(r"[?&]level=", url) else {"level": "channel"}
    try:
        content = download(url, query, source)
        sensors = _sensors(settings, content, source, warn)
    except InputError as error:
        if not kept.is_file():
            raise
        warn(f"{error}; its last answer is used")
        return _sensors(settings, kept.read_bytes(), source, warn)
    with contextlib.suppress(OSError):
        write_private(kept, content)
    return sensors


def download(url: str, query: dict, source: str, timeout_s: float = _TIMEOUT_S) -> bytes:
    """A station service's answer."""
    content = bytearray()
    try:
        with requests.get(url, query, timeout=timeout_s, stream=True) as response:
            if response.status_code == 204:
                raise InputError(source, "has no such station")
            if response.status_code != 200:
                raise InputError(source, f"answers with status {response.status_code}")
            for part in response.iter_content(1 << 16):
                content += part
                if len(content) > MOST_BYTES:
                    break
    except requests.RequestException as error:  # its text would hold the whole URL
        raise InputError(source, f"cannot be reached ({type(error).__name__})") from None
    return bytes(content)


def _sensors(
    settings: config.Feed, content: bytes, source: str, warn: Warn
) -> list[StreamedSensor]:
    sensors, left_out = choose_sensors(read_inventory(content, source), source)
    if settings.is_datacast and len(sensors) > 1:
        raise InputError(source, f"has {len(sensors)} stations, and a datacast is of just one")
    for name, cause in left_out.items():
        warn(f"{source}: {name} is left out: {cause}")
    return sensors
