"""StationXML and ObsPy's inventories, as places."""

import io
import re
import warnings
from collections import Counter
from typing import Any

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Station
from yure_aggregator.tables.text import decode_text
from yure_shared.messages import MAX_CODE_CHARS, is_code


def is_stationxml(content: bytes) -> bool:
    return b"FDSNStationXML" in content[:8000].replace(b"\0", b"")


def plain_xml(content: bytes, source: object) -> bytes:
    """As UTF-8 with no declaration, which an editor may have moved or made untrue."""
    return re.sub(r"^\s*<\?xml[^>]*\?>", "", decode_text(content, source)).strip().encode()


def read_inventory(content: bytes, source: object) -> Any:
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            return obspy.read_inventory(io.BytesIO(plain_xml(content, source)), "STATIONXML")
    except InputError:
        raise
    except Exception as error:  # ObsPy raises every kind, Exception included
        cause = f"not StationXML, or truncated: {str(error)[:120]}"
        raise InputError(source, cause) from None


def start_ns(epoch: Any) -> int:
    """When an ObsPy station or channel began. One with no date comes before all others."""
    return epoch.start_date.ns if epoch.start_date else -(1 << 70)


def places_in(inventory: Any, source: object) -> dict[str, Station]:
    """By code, which is NETWORK.CODE if two networks use it. A station's latest epoch counts."""
    listed = [(network.code, station) for network in inventory for station in network]
    listed.sort(key=lambda each: start_ns(each[1]))
    places = {(network, s.code): (s.latitude, s.longitude, s.elevation) for network, s in listed}
    if not places:
        raise InputError(source, "no station with coordinates")
    uses = Counter(code for _, code in places)
    stations = [
        Station(code if uses[code] == 1 else f"{network}.{code}", *map(float, place))
        for (network, code), place in places.items()
    ]
    if not all(is_code(station.code) for station in stations):
        raise InputError(source, f"a code has 1 to {MAX_CODE_CHARS} characters, all printable")
    return {station.code: station for station in stations}
