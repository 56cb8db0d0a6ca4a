"""COSMOS 1.20, volumes 0 to 2. Parameters are numbered from 1, as in its specification."""

import math
import re
from collections.abc import Iterator

import numpy as np

from yure_aggregator.geography import Floats
from yure_edge.sensors.chip import GAL_PER_G
from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel, NotAccelerationError
from yure_sim.records.directions import Axis, axis_of
from yure_sim.records.record import placed_at

NAME = "COSMOS"
_START = re.compile(r"^.*\(Format v0?1\.\d+ with +(\d+) text lines\)", re.I)
_UNKNOWN, _COUNTS = -999, 50
_UNITS = {2: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg"}
_AXES = {400: Axis.UP, 401: Axis.DOWN, 402: Axis.UP}
_AXES |= dict.fromkeys((500, 600, 700), Axis.H1) | dict.fromkeys((501, 601, 701), Axis.H2)


def detect(head: str) -> bool:
    return bool(_START.match(head))


def parse(text: str, source: str) -> Iterator[Channel]:
    lines = text.split("\n")
    starts = [at for at, line in enumerate(lines) if "text lines" in line and _START.match(line)]
    wanted = [at for at in starts if "acceleration" in lines[at][:26].lower()]
    if not wanted:
        raise NotAccelerationError(source, "is no accelerogram")
    for at in wanted:
        yield _channel(lines, at, source, is_alone=len(wanted) == 1)


def _channel(lines: list[str], at: int, source: str, is_alone: bool) -> Channel:
    end = at + int(cards.field(_START.pattern, lines[at], "first line")[1])
    head = "\n".join(lines[at:end])
    ints, at = _block(lines, end)
    reals, end = _block(lines, at)
    at = end + 1 + int(lines[end].split()[0])
    comments = "\n".join(lines[end:at])
    samples, _ = _block(lines, at)
    whole, real = (np.r_[math.nan, np.where(v == _UNKNOWN, math.nan, v)] for v in (ints, reals))

    unit = "counts" if whole[3] == _COUNTS else _UNITS.get(whole[3], f"unit code {whole[3]:g}")
    if unit == "counts":
        volts_per_g = real[42] * (1 if math.isnan(real[47]) else real[47])
        if not (volts_per_g > 0 and real[22] > 0):
            raise ValueError("it is in counts, with no sensitivity; give its volume 1 or 2")
        gal = samples * real[22] * 1e-6 / volts_per_g * GAL_PER_G
    else:
        gal = samples * cards.gal_in(unit)
    when = (whole[40], *whole[42:46], real[30])
    start_us = None if np.isnan(when).any() else cards.utc_us(*when)
    named = re.search(r"Code: ?\w*-(\w+)", head)
    code = named[1] if named else cards.field(r"Statn No: *[\d ]+- *(\w+)", head, "station")[1]
    rate_hz = cards.rate_of(real[62] / 1000 if real[62] > 0 else real[34])
    # Channels in files of their own are one sensor's if their volume, place and minute agree.
    place = re.search(r"Location:(.*)", head)
    batch = (whole[1], place and place[1].strip(), (start_us or 0) // 60_000_000)
    station = placed_at(code, *real[1:4].tolist())
    axis = _axis(whole[54], head, comments)
    return Channel(
        source,
        code,
        batch if is_alone else source,
        axis,
        start_us,
        rate_hz,
        gal,
        station,
        units=unit,
        location=place[1] if place else "",
    )


def _block(lines: list[str], at: int) -> tuple[Floats, int]:
    """A line gives the count and the format of what follows."""
    count, form = lines[at].split()[0], lines[at].lower().rpartition("format")[2]
    return cards.columns(lines, at + 1, int(count), *cards.layout(form))


def _axis(azimuth: float, head: str, comments: str) -> Axis | float:
    if 1 <= azimuth <= 360:
        return float(azimuth)
    if azimuth in _AXES:
        return _AXES[int(azimuth)]
    named = re.search(r"<SCNL>\w+\.(\w{3})\.", comments)
    return axis_of((named or cards.field(r"Sta Chan[^:]*: *(\w+)", head, "direction"))[1])
