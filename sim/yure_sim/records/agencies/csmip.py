"""The California Geological Survey's volumes 1 and 2, and the older pairs of time and value."""

import re
from collections.abc import Iterator

import numpy as np

from yure_aggregator.geography import Floats
from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.record import MAX_SAMPLES, placed_at

NAME = "CSMIP"
_VOLUME_1 = r"(\d+) +Accelerogram points at +([\d.]+) pts/sec in units of +([\w/]+)"
_VOLUME_2 = r"(\d+) +points of accel data equally spaced at +([\d.]+) sec[.,]* +in +([\w/]+)"
_UNITS_2 = r"(\d+) +points of accel data equally spaced at +([\d.]+) sec\. +\(units: *([\w/]+)"
_TIME = r"(?:Start|Trigger) time: *(\d+)/ *(\d+)/ *(\d+), *(\d+): *(\d+): *([\d.]+) *(?:UTC|GMT)"
_OLD_HEADER_LINES, _OLD_RATE_HZ = 27, 200.0


def detect(head: str) -> bool:
    first = re.match(r"(Un)?corrected accelerogram", head, re.I)
    return bool(first and re.search(r"^Station No\.", head, re.I | re.M))


def parse(text: str, source: str) -> Iterator[Channel]:
    for block in re.split(r"^/&.*\n?", text, flags=re.M):
        if block.strip("\x1a \n"):
            yield _channel(block.lstrip("\n").split("\n"), source)


def _channel(lines: list[str], source: str) -> Channel:
    head = "\n".join(lines[:25])
    code = cards.field(r"^Station No\. *(\w+)", head, "station")[1]
    place = cards.degrees(cards.field(r"^Station No\. *\w+(.*)", head, "station")[1])
    start_us = None
    if when := re.search(_TIME, head, re.I):
        month, day, year, *clock = map(float, when.groups())
        year += 0 if year > 99 else 1900 if year >= 60 else 2000
        start_us = cards.utc_us(year, month, day, *clock)
    axis = axis_of(cards.field(r"^Chan +\d+: *(\w+)", head, "direction")[1])
    rate_hz, samples, unit = _samples(lines, head)
    gal, station = samples * cards.gal_in(unit), placed_at(code, *place)
    location = "".join(re.findall(r"Location:(.*)", head))
    return Channel(
        source, code, source, axis, start_us, rate_hz, gal, station, units=unit, location=location
    )


def _samples(lines: list[str], head: str) -> tuple[float, Floats, str]:
    """The rate in Hz, the samples and their unit."""
    for at, line in enumerate(lines[:60]):
        for pattern in (_VOLUME_1, _VOLUME_2, _UNITS_2):
            if stated := re.search(pattern, line, re.I):
                step = float(stated[2])
                form = cards.layout(line) if re.search(r"\(\d+f", line, re.I) else (8, 10)
                samples, _ = cards.columns(lines, at + 1, int(stated[1]), *form)
                rate_hz = cards.rate_of(1 / step if pattern is _VOLUME_1 else step)
                return rate_hz, samples, stated[3]
    count = int(cards.field(r"NO\. OF POINTS *= *(\d+)", head, "number of points")[1])
    unit = cards.field(r"ARE SEC AND ([\w/]+)", head, "unit")[1]
    time_s, values = cards.columns(lines, _OLD_HEADER_LINES, 2 * count, 10, 7)[0].reshape(-1, 2).T
    if not ((np.diff(time_s) >= 0).all() and 0 < time_s[-1] < MAX_SAMPLES / _OLD_RATE_HZ):
        raise ValueError("its times do not increase")
    even_s = np.arange(0, time_s[-1], 1 / _OLD_RATE_HZ)
    return _OLD_RATE_HZ, np.interp(even_s, time_s, values), unit
