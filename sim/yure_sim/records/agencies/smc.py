"""The USGS's SMC: one component in gal. Parameters are numbered from 1, as in its description."""

import math
import re
from collections.abc import Iterator

import numpy as np

from yure_shared.messages import MAX_CODE_CHARS
from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel, NotAccelerationError
from yure_sim.records.directions import Axis, axis_of
from yure_sim.records.record import placed_at

NAME = "SMC"
_TEXT_LINES, _NO_INTEGER, _NO_REAL = 11, -32768, 1e38
_KINDS = r"\d +(\w+ ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMP)"


def detect(head: str) -> bool:
    return bool(re.match(_KINDS, head, re.I)) and "station" in head.lower()


def parse(text: str, source: str) -> Iterator[Channel]:
    lines = text.split("\n")
    if lines[0][0] not in "12":
        raise NotAccelerationError(source, "is no accelerogram")
    ints, at = cards.columns(lines, _TEXT_LINES, 48, 8, 10)
    reals, at = cards.columns(lines, at, 50, 5, 15)
    whole = np.r_[math.nan, np.where(ints == _NO_INTEGER, math.nan, ints)]
    real = np.r_[math.nan, np.where(reals > _NO_REAL, math.nan, reals)]
    if math.isnan(real[2]):
        raise ValueError("its samples are unevenly spaced; give the corrected record")
    gal, _ = cards.columns(lines, at + int(np.nan_to_num(whole[16])), whole[17], 8, 10)
    name, direction = cards.field(
        r"station *=(.*?)component *= *(\S*)", lines[5], "station"
    ).groups()
    code = f"{whole[30]:.0f}" if whole[30] > 0 else name.strip()[:MAX_CODE_CHARS].strip()
    axis = {0: Axis.UP, 180: Axis.DOWN}.get(whole[13]) or float(whole[14])
    if isinstance(axis, float) and math.isnan(axis):
        axis = axis_of(direction)
    # A film record has no clock, and its header holds the earthquake's minute.
    start_us = None
    if not np.isnan(whole[2:7]).any() and (whole[6] or not math.isnan(whole[7])):
        start_us = cards.utc_us(
            whole[2], 1, 1, *whole[4:6], whole[6] + np.nan_to_num(whole[7]) / 1e3
        )
        start_us += int(whole[3] - 1) * 86_400 * 10**6
    batch, station = (lines[0].strip(), lines[3].strip()), placed_at(code, *real[11:14].tolist())
    yield Channel(source, code, batch, axis, start_us, cards.rate_of(1 / real[2]), gal, station)
