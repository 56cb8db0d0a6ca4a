"""Volume 1 of Iran's Building and Housing Research Center: three blocks, with no start time."""

import re
from collections.abc import Iterator

from yure_shared.messages import MAX_CODE_CHARS
from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.record import placed_at

NAME = "BHRC"
_HEADER_LINES = 27


def detect(head: str) -> bool:
    return bool(re.match(r"\* *VOL1DS FILE", head))


def parse(text: str, source: str) -> Iterator[Channel]:
    for block in re.split(r"^/&.*\n?", text, flags=re.M):
        if block.strip("\x1a \n"):
            yield _channel(block.lstrip("\n").split("\n"), source)


def _channel(lines: list[str], source: str) -> Channel:
    head = "\n".join(lines[:_HEADER_LINES])
    name, place = cards.field(r"^(.*?) *Station +(.*)", head, "station").groups()
    code = name.strip()[:MAX_CODE_CHARS].strip()
    station = placed_at(code, *cards.degrees(place), cards.number(r"Altitude +(-?\d+)", place))
    letter = cards.field(r"^COMP +([LVT])", head, "component")[1]
    azimuths = re.search(r"Azimuth +L +(\d+) +T +(\d+)", place)
    is_oriented = azimuths and abs(int(azimuths[1]) - int(azimuths[2])) % 180 == 90
    axis = axis_of(
        azimuths[1 + (letter == "T")] if azimuths and is_oriented and letter != "V" else letter
    )
    count = int(cards.field(r"NO\. OF POINTS *= *(\d+)", head, "number of points")[1])
    rate_hz = cards.rate_of(
        float(cards.field(r"DURATION *= *([\d.]+)", head, "duration")[1]) / count
    )
    unit = cards.field(r"SECONDS AND ([\w/]+)", head, "unit")[1]
    gal = cards.columns(lines, _HEADER_LINES, count, 10, 13)[0] * cards.gal_in(unit)
    return Channel(
        source,
        code,
        source,
        axis,
        None,
        round(rate_hz, 2),
        gal,
        station,
        needs_all=True,
        units=unit,
    )
