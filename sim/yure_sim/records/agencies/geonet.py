"""GeoNet's V1A and V2A: three components, each with 16 lines of text and 100 numbers before it."""

import math
import re
from collections.abc import Iterator

from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.record import placed_at

NAME = "GeoNet"
_TEXT_LINES, _NO_DATA, _GAL_PER_MM_S2 = 16, 999999.9, 0.1
_PLACE = r"^Site +(\w+) +(\d+) +(\d+) +(\d+)([NS]) +(\d+) +(\d+) +(\d+)([EW])"


def detect(head: str) -> bool:
    return bool(re.match(r"(Un)?corrected accelerogram.*\nSite ", head, re.I))


def parse(text: str, source: str) -> Iterator[Channel]:
    lines = text.split("\n")
    for at, line in enumerate(lines):
        if "orrected accelerogram" in line[:30]:
            yield _channel(lines, at, source)


def _channel(lines: list[str], at: int, source: str) -> Channel:
    head = "\n".join(lines[at : at + _TEXT_LINES])
    cards.field("mm/s/s", head, "unit")
    code, *parts = cards.field(_PLACE, head, "site").groups()
    lat, lon = (
        (int(d) + int(m) / 60 + int(s) / 3600) * (-1 if side in "SW" else 1)
        for d, m, s, side in (parts[:4], parts[4:])
    )
    numbers, at = cards.columns(lines, at + _TEXT_LINES, 100, 10, 8)
    table = numbers.reshape(10, 10)
    samples, _ = cards.columns(lines, at, table[3, 3], 10, 8)
    samples[samples == _NO_DATA] = math.nan
    rate_hz, start_us = cards.rate_of(table[6, 5]), None
    if table[0, 8]:
        start_us = cards.utc_us(*table[:2, 8:].ravel(), table[3, 8], table[3, 9] / 1000)
        start_us -= round(1e6 * table[3, 1] / rate_hz)  # the padding before a filtered record
    axis = axis_of(cards.field(r"^Component +(\w+)", head, "component")[1])
    gal, station = _GAL_PER_MM_S2 * samples, placed_at(code, lat, lon)
    return Channel(
        source, code, source, axis, start_us, rate_hz, gal, station, needs_all=True, units="mm/s/s"
    )
