"""NIED's K-NET and KiK-net ASCII files: one component each, in counts, timed in JST."""

import math
import re
from collections.abc import Iterator

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.utc import parse_time
from yure_sim.records.channel import Channel
from yure_sim.records.directions import Axis
from yure_sim.records.record import HeaderHypocentre, placed_at

NAME = "K-NET"
_HEADER_LINES = 17
# "Record Time" is the trigger. The logger keeps this much from before it.
_PRE_TRIGGER_S = 15
# K-NET names its directions. KiK-net numbers them: 1-3 down the borehole, 4-6 at the surface.
_AXES: tuple[Axis | float, ...] = (0.0, 90.0, Axis.UP)
_DIRECTIONS = dict(zip(("N-S", "E-W", "U-D", *"123456"), _AXES * 3, strict=True))
_FIELD = re.compile(
    r"\s*(Lat\.|Long\.|Depth\. \(km\)|Mag\.|Station Code|Station Lat\.|Station Long\.|"
    r"Station Height\(m\)|Record Time|Sampling Freq\(Hz\)|Duration Time\(s\)|"
    r"Dir\.|Scale Factor)(.*)"
)


def detect(head: str) -> bool:
    return head.startswith("Origin Time")


def parse(text: str, source: str, borehole: bool = False) -> Iterator[Channel]:
    """Nothing comes of the KiK-net sensor that is not wanted."""
    *lines, body = text.lstrip().split("\n", _HEADER_LINES)
    if len(lines) < _HEADER_LINES:
        raise InputError(source, "truncated inside its header")
    fields = {match[1]: match[2].strip() for line in lines if (match := _FIELD.match(line))}
    try:
        direction, code = fields["Dir."], fields["Station Code"]
        axis = _DIRECTIONS[direction]
        if direction.isdigit() and (int(direction) <= 3) != borehole:
            return
        rate_hz = float(fields["Sampling Freq(Hz)"].removesuffix("Hz"))
        expected = round(float(fields["Duration Time(s)"]) * rate_hz)
        full_scale_gal, counts = fields["Scale Factor"].split("(gal)/")
        scale = float(full_scale_gal) / float(counts)
        start_s = parse_time(fields["Record Time"] + "+09:00") - _PRE_TRIGGER_S
        if not (rate_hz > 0 and expected > 0 and 0 < scale < math.inf):
            raise ValueError
    except KeyError as error:
        raise InputError(source, f"unreadable K-NET header at {error}") from None
    except (ValueError, ArithmeticError):
        raise InputError(source, "unreadable rate, duration, time or scale in its header") from None
    try:
        samples = np.array(body.split(), dtype=np.float64)
    except ValueError:
        raise InputError(source, "its samples are not all numbers") from None
    if len(samples) < expected:
        raise InputError(source, f"truncated: {len(samples)} of {expected} samples")

    place = (_number(fields, key) for key in ("Station Lat.", "Station Long.", "Station Height(m)"))
    quoted = [_number(fields, key) for key in ("Lat.", "Long.", "Depth. (km)", "Mag.")]
    header = HeaderHypocentre(*quoted) if all(map(math.isfinite, quoted)) else None
    station = placed_at(code, *place)
    start_us, gal = round(start_s * 1e6), samples * scale
    yield Channel(
        source, code, start_us, axis, start_us, rate_hz, gal, station, header, True, "counts"
    )


def _number(fields: dict[str, str], key: str) -> float:
    try:
        return float(fields[key])
    except (KeyError, ValueError):
        return math.nan
