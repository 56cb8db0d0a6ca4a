"""A waveform put together from a node's replies."""

import base64
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats, Station

_BLOCK, _MOST_BLOCKS = 48, 1000
_LATEST_US = 7_258_118_400_000_000  # the year 2200


@dataclass(frozen=True, eq=False)
class Waveform:
    """`gal` is shaped (3, n): two horizontals of unknown azimuth, and up. NaN is a lost sample."""

    code: str
    start_us: int
    rate_hz: float
    gal: Floats
    station: Station | None


def assemble(
    code: str,
    replies: Iterator[dict[str, Any]],
    on_block: Callable[[int, int], None] = lambda done, count: None,
) -> Waveform:
    """Take the header and then every block."""
    blocks = sorted(blocks_as_they_come(code, replies, on_block), key=lambda each: each.start_us)
    gal = np.hstack([block.gal for block in blocks])
    if np.isnan(gal).all():
        raise InputError(code, "that waveform has no samples")
    return replace(blocks[0], gal=gal)


def blocks_as_they_come(
    code: str,
    replies: Iterator[dict[str, Any]],
    on_block: Callable[[int, int], None] = lambda done, count: None,
) -> Iterator[Waveform]:
    """Each block once, as a short waveform. Blocks may repeat, and come in any order."""
    try:
        header = next(replies)
        count, start_us, rate_hz = header["blocks"], int(header["start_us"]), header["rate_hz"]
        to_gal = np.array(header["to_gal"], float).reshape(3, 3)
        if not (0 <= count <= _MOST_BLOCKS and 1 <= rate_hz <= 1000 and 0 < start_us < _LATEST_US):
            raise ValueError
        if not count:
            raise InputError(code, "that waveform is empty; the node lost power as it began")
        place = [header.get(name) for name in ("lat", "lon", "elevation_m")]
        lat, lon, elevation_m = (np.nan if each is None else float(each) for each in place)
        placed = abs(lat) <= 90 and abs(lon) <= 180 and abs(elevation_m) <= 12_000
        station, wanted = (
            Station(code, lat, lon, elevation_m) if placed else None,
            set(range(count)),
        )
        while wanted:
            reply = next(replies)
            if (number := reply.get("block")) in range(count) and number in wanted:
                wanted.remove(number)
                counts = np.frombuffer(base64.b64decode(reply["counts"], validate=True), "<f4")
                with np.errstate(all="ignore"):
                    gal = to_gal @ counts.reshape(3, -1).astype(float)
                gal[~np.isfinite(gal)] = np.nan
                on_block(count - len(wanted), count)
                at_us = start_us + round(1e6 * number * _BLOCK / rate_hz)
                yield Waveform(code, at_us, float(rate_hz), gal, station)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(code, "its answer is not a waveform") from None
