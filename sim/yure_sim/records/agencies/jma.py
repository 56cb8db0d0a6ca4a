"""JMA's strong-motion CSV: a short header in Shift-JIS, then NS, EW and UD in gal."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.tables.table import read_rows
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.plain import samples_in
from yure_sim.records.record import COMPONENTS, placed_at

NAME = "JMA CSV"
_JST = timezone(timedelta(hours=9))


def detect(head: str) -> bool:
    return re.search(r"SITE CODE\s*=", head[:1000], re.I) is not None


def parse(text: str, source: str) -> Iterator[Channel]:
    """Read one station. Its code is the three characters that start the site's name."""
    head = text[:2000]

    def field(name: str, pattern: str) -> str:
        if match := re.search(rf"{name}\s*=\s*({pattern})", head, re.I):
            return match[1]
        raise InputError(source, f"no readable {name} in its JMA header")

    def degrees(name: str) -> float:
        match = re.search(rf"{name}\.\s*=\s*(-?\d+(\.\d*)?)", head, re.I)
        return float(match[1]) if match else math.nan

    code = field("SITE CODE", r"[0-9A-Z]{3,5}")
    rate_hz = float(field("SAMPLING RATE", r"[1-9]\d*(?:\.\d+)?"))
    if field("UNIT", r"\w+").lower() != "gal":
        raise InputError(source, "its UNIT is not gal")
    year, month, day, hour, minute, second = field("INITIAL TIME", r"\d+(?: +\d+){5}").split()
    try:
        start = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=_JST)
    except (ValueError, OverflowError):
        raise InputError(source, "its INITIAL TIME is not a date") from None
    rows = [samples_in(row) for row in read_rows(text, source, COMPONENTS)]
    if not rows:
        raise InputError(source, "no samples")
    start_us = round(start.timestamp() + int(second)) * 1_000_000
    station = placed_at(code, degrees("LAT"), degrees("LON"))
    for name, gal in zip(COMPONENTS, np.array(rows).T, strict=True):
        yield Channel(source, code, source, axis_of(name), start_us, rate_hz, gal, station)
