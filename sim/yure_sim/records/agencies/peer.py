"""PEER's AT2: one component in g, with neither a time nor a place."""

import re
from collections.abc import Iterator

from yure_shared.messages import MAX_CODE_CHARS
from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel, NotAccelerationError
from yure_sim.records.directions import axis_of

NAME = "PEER AT2"


def detect(head: str) -> bool:
    return bool(re.search(r"TIME (SERIES|HISTORY) IN UNITS OF.*\n.*NPTS.*DT", head, re.I))


def parse(text: str, source: str) -> Iterator[Channel]:
    """The second line is the earthquake, its date, the station and the direction."""
    _, title, kind, size, body = text.split("\n", 4)
    if "ACCEL" not in kind.upper():
        raise NotAccelerationError(source, "is no accelerogram; give the AT2 file")
    names = r"^(.*?\d+/\d+[^,]*),(.*),\s*([\w-]+)[^,]*$"
    title = re.sub(r"\([^()]*\)\s*$", "", title)  # an older file adds the station's owner
    event, name, direction = cards.field(names, title, "station").groups()
    count, interval_s = cards.field(r"(\d+)[^\d.]+([\d.]+(?:E-\d+)?)", size, "NPTS and DT").groups()
    scale = cards.gal_in(unit := cards.field(r"UNITS OF ([\w/]+)", kind, "unit")[1])
    gal, code = scale * cards.free_numbers(body, int(count)), name.strip()[:MAX_CODE_CHARS].strip()
    axis, rate_hz = axis_of(direction), cards.rate_of(float(interval_s))
    yield Channel(source, code, (event, name), axis, None, rate_hz, gal, units=unit)
