"""SAC's poles-and-zeros files, as ObsPy channels with a sensitivity.

ObsPy's own reader takes one response from a file and none of its header, so it cannot say which
channel or epoch a response is for.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from yure_aggregator.tables.units import SIZES, Kind, spelling
from yure_aggregator.utc import parse_time

NAME = "poles and zeros"
_FIELD = re.compile(r"^\*[ \t]*([A-Z][A-Z ]*?) *(\([A-Z]*\))? *:[ \t]*(.*?)[ \t]*$", re.M)
_ROOTS = r"(?im)^\s*{} +(\d+)((?:\s+[-+.\d]\S*)*)"
_DERIVATIVES: tuple[Kind, ...] = ("length", "velocity", "acceleration")
_HZ = np.array([0.2, 0.5, 1, 2, 5, 10, 20, 40])


def detect(head: str) -> bool:
    return all(re.search(rf"(?im)^\s*{word} +\d", head) for word in ("ZEROS", "POLES"))


def parse(text: str, file_name: str) -> Iterator[tuple[str, Any]]:
    """NET.STA.LOC.CHA and its channel, for each response in the file."""
    blocks = re.findall(r"(?ims)(.*?)^\s*CONSTANT\s+(\S+)", text)
    if not blocks:
        raise ValueError("it has no CONSTANT")
    for block, constant in blocks:
        fields = {m[1]: m[3] for m in _FIELD.finditer(block)}
        is_seed_dip = bool(re.search(r"DIP *\(SEED\)", block))
        name = _name(fields, file_name)
        yield name, _channel(name.split(".")[3], fields, is_seed_dip, block, float(constant))


def _name(fields: dict[str, str], file_name: str) -> str:
    if fields.get("STATION") and (channel := fields.get("CHANNEL") or fields.get("COMPONENT")):
        location = fields.get("LOCATION", "").strip("-")
        return ".".join((fields.get("NETWORK", ""), fields["STATION"], location, channel))
    if match := re.search(r"(?i)PZs?_([^_]*)_([^_]+)_([^_]{3})(?:_([^_.]*))?", file_name):
        return ".".join((match[1], match[2], (match[4] or "").strip("-"), match[3]))
    if match := re.search(r"(\w*)\.(\w+)\.(?:([-\w]{0,2})\.)?([A-Z]{2}[A-Z\d])\b", file_name):
        return ".".join((match[1], match[2], (match[3] or "").strip("-"), match[4]))
    raise ValueError("it names no channel; call the file NET.STA.LOC.CHA.pz")


def _channel(code: str, fields: dict[str, str], is_seed_dip: bool, block: str, gain: float) -> Any:
    from obspy import UTCDateTime
    from obspy.core.inventory import Channel, InstrumentSensitivity, Response

    def number(name: str) -> float | None:
        match = re.match(r"[-+]?\d+\.?\d*", fields.get(name, ""))
        return float(match[0]) if match else None

    def moment(name: str) -> Any:
        is_time = re.match(r"\d{4}\D\d\d\D\d\d\D", fields.get(name, ""))
        return UTCDateTime(parse_time(fields[name])) if is_time else None

    value, hz, units = _sensitivity(block, gain, fields.get("INPUT UNIT") or "M")
    place = (number(name) or 0.0 for name in ("LATITUDE", "LONGITUDE", "ELEVATION", "DEPTH"))
    dip, azimuth = number("DIP"), number("AZIMUTH")
    if dip is not None and not is_seed_dip:
        dip -= 90  # SAC's is from up
    is_oriented = dip is not None and azimuth is not None and abs(dip) <= 90
    return Channel(
        code,
        "",
        *place,
        azimuth=azimuth % 360 if is_oriented and azimuth is not None else None,
        dip=dip if is_oriented else None,
        start_date=moment("START"),
        end_date=moment("END"),
        response=Response(instrument_sensitivity=InstrumentSensitivity(value, hz, units, "COUNTS")),
    )


def _sensitivity(block: str, constant: float, input_unit: str) -> tuple[float, float, str]:
    """Counts to the SI unit of whichever motion the response is flat to, and where in Hz."""
    unit = spelling(input_unit)
    order = next((k for k, kind in enumerate(_DERIVATIVES) if unit in SIZES[kind]), None)
    if order is None:
        raise ValueError(f"its input, {input_unit[:20]!r}, is not ground motion")
    s = 2j * math.pi * _HZ[:, None]
    with np.errstate(all="ignore"):
        shape = (s - _roots(block, "ZEROS")).prod(axis=1) / (s - _roots(block, "POLES")).prod(
            axis=1
        )
        in_si = SIZES[_DERIVATIVES[order]][unit] / (100 if order else 1)
        to_velocity = abs(constant * shape * s[:, 0] ** (order - 1)) / in_si
        to_acceleration = to_velocity / abs(s[:, 0])
        slopes = abs(np.diff(np.log(to_velocity)))
    if not np.isfinite(slopes).all():
        raise ValueError("its response is zero or infinite")
    if np.ptp(np.log(to_acceleration[:5])) < 0.2:
        return math.copysign(to_acceleration[2], constant), 1.0, "M/S**2"
    if slopes[flattest := int(np.argmin(slopes))] > 0.2:
        raise ValueError("its response is flat to neither velocity nor acceleration")
    return math.copysign(to_velocity[flattest], constant), float(_HZ[flattest]), "M/S"


def _roots(block: str, kind: str) -> np.ndarray:
    """Those that are counted and not listed are at the origin."""
    if not (match := re.search(_ROOTS.format(kind), block)) or int(match[1]) > 100:
        raise ValueError(f"it has no {kind}, or over 100")
    listed = np.array(match[2].split(), float).reshape(-1, 2) @ [1, 1j]
    if kind == "POLES" and len(listed) != int(match[1]):
        raise ValueError(f"it lists {len(listed)} of {match[1]} poles")
    return np.r_[listed, np.zeros(int(match[1]) - len(listed))]
