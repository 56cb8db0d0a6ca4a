"""The Central Weather Bureau of Taiwan's text: a header behind #, then time, up, north and east."""

import re
from collections.abc import Iterator

from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.record import placed_at

NAME = "CWB"
_START = r"^#StartTime(?:\(GMT([-+]\d+)\))?: *(\d+)/(\d+)/(\d+)-(\d+):(\d+):([\d.]+)"
_TAIWAN_HOURS = 8


def detect(head: str) -> bool:
    return head.startswith("#") and "#StationCode:" in head


def parse(text: str, source: str) -> Iterator[Channel]:
    head = text[:3000]

    def value(name: str, pattern: str = r"[-\d.]+") -> str:
        return cards.field(rf"^#{name}[^:\n]*: *({pattern})", head, name)[1]

    code, rate_hz = value("StationCode", r"\w+"), cards.rate_of(1 / float(value("SampleRate")))
    zone, *when = cards.field(_START, head, "StartTime").groups()
    start_us = cards.utc_us(*map(float, when)) - int(zone or _TAIWAN_HOURS) * 3600 * 10**6
    count = round(float(value("RecordLength")) * rate_hz)
    table = cards.free_numbers(re.sub(r"(?m)^#.*", "", text), 4 * count).reshape(-1, 4)
    table *= cards.gal_in(value("AmplitudeUnit", r"[\w/]+"))
    station = placed_at(code, float(value("StationLatitude")), float(value("StationLongitude")))
    order = re.findall(r"([UNE])\(([-+])\)", value("DataSequence", ".*"))
    if len(order) != 3:
        raise ValueError("its DataSequence is not three of U, N and E")
    for column, (name, sign) in enumerate(order, 1):
        gal, axis = table[:, column] * int(f"{sign}1"), axis_of(name)
        yield Channel(source, code, source, axis, start_us, rate_hz, gal, station, needs_all=True)
