"""AFAD's older text, from Türkiye: a short header, then three columns in gal.

Its present files, from TADAS, are a dialect of ESM's.
"""

import re
from collections.abc import Iterator

from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.record import placed_at

NAME = "AFAD"
_START = r"^RECORD TIME *: *(\d+)/(\d+)/(\d+) +(\d+):(\d+):([\d.]+)"


def detect(head: str) -> bool:
    return bool(re.match(r"STRONG GROUND MOTION RECORDS OF T", head))


def parse(text: str, source: str) -> Iterator[Channel]:
    order = cards.field(r"^ *(\w-\w) +(\w-\w) +(\w-\w) *$", text[:4000], "row of directions")
    head = text[: order.start()]

    def value(name: str, pattern: str = r"[-\d.]+") -> str:
        return cards.field(rf"^{name}[^:\n]*: *({pattern})", head, name)[1]

    code, rate_hz = value("STATION ID", r"\w+"), cards.rate_of(float(value("SAMPLING INTERVAL")))
    first, month, last, *clock = map(float, cards.field(_START, head, "RECORD TIME").groups())
    start_us = cards.utc_us(max(first, last), month, min(first, last), *clock)
    station = placed_at(
        code,
        *cards.degrees(value("STATION COORDINATES", ".*")),
        cards.number(r"^STATION ALTITUDE.*: *([-\d.]+)", head),
    )
    unit = cards.field(r"^RAW PGA VALUES *\((.+?)\)", head, "unit")[1]
    table = cards.free_numbers(text[order.end() :], 3 * int(value("NUMBER OF DATA")))
    for name, samples in zip(order.groups(), table.reshape(-1, 3).T, strict=True):
        gal, axis = samples * cards.gal_in(unit), axis_of(name)
        yield Channel(source, code, source, axis, start_us, rate_hz, gal, station, needs_all=True)
