"""What the punched-card formats share: fixed columns, coordinates, and header fields."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_sim.records.hints import Unit
from yure_sim.records.record import MAX_SAMPLES


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Whatever goes wrong in the parsing of a file becomes an `InputError`."""
    try:
        with np.errstate(over="ignore"):  # a sample that overflows is left out later
            yield
    except InputError:
        raise
    except (ValueError, LookupError, ArithmeticError) as error:
        raise InputError(source, f"truncated or unreadable {kind}: {str(error)[:100]}") from None


def field(pattern: str, text: str, name: str) -> re.Match[str]:
    if match := re.search(pattern, text, re.I | re.M):
        return match
    raise ValueError(f"no {name} in its header")


def columns(
    lines: Sequence[str], at: int, count: float, across: int, width: int
) -> tuple[Floats, int]:
    """So many numbers, `across` to a line from line `at`; and the line after them."""
    if not 0 < count <= 2 * MAX_SAMPLES:
        raise ValueError(f"it claims {count:,.0f} samples; the limit is {MAX_SAMPLES:,}")
    end, full = at + math.ceil(count / across), across * width
    packed = "".join(line[:full].ljust(full) for line in lines[at:end])[: int(count) * width]
    packed = packed.rstrip()
    if len(packed) < count * width:
        raise ValueError(f"{len(packed) // width} of {count:.0f} numbers")
    cells = np.frombuffer(packed.replace("D", "E").encode("ascii", "replace"), f"S{width}")
    return cells.astype(float), end


def free_numbers(text: str, count: int) -> Floats:
    """Numbers parted by spaces, of which there must be at least so many."""
    values = np.array(re.sub(r"(?<=\d)-", " -", text).split(), float)
    if not 0 < count <= len(values):
        raise ValueError(f"{len(values)} of {count} numbers")
    return values[:count]


def layout(line: str) -> tuple[int, int]:
    """How many to a line, and how wide, by a Fortran format such as (8f9.6)."""
    across, width = field(r"\( *([1-9]\d?)? *(?:1P)?[IFEG]S?([1-9]\d?)", line, "format").groups()
    return int(across or 1), int(width)


def degrees(text: str) -> tuple[float, float]:
    """From such as 37.87N-27.59E, or 19.33 LAT. N and 99.18 LONG. W. NaN if they are not there."""
    found = re.findall(r"(\d+\.?\d*) *(?:LAT\.?|LONG?\.?)? *([NSEWO])\b", text)
    if len(found) < 2:
        return math.nan, math.nan
    lat, lon = (float(size) * (-1 if side in "SWO" else 1) for size, side in found[:2])
    return lat, lon


def number(pattern: str, text: str) -> float:
    """NaN for a field that a header leaves blank."""
    return float(match[1]) if (match := re.search(pattern, text, re.M)) else math.nan


def gal_in(units: str) -> float:
    unit = Unit.parse(units)
    if unit is None or unit.is_velocity:
        raise ValueError(f"{units[:20]!r} is no unit of acceleration")
    return unit.size


def utc_us(*parts: float) -> int:
    """From the year, month, day, hour, minute and second."""
    year, month, day, hour, minute = map(int, parts[:5])
    if not (1900 <= year < 2198 and 0 <= parts[5] < 61):
        raise ValueError("its start is not a time")
    whole = datetime(year, month, day, hour, minute, tzinfo=UTC)
    return round(whole.timestamp()) * 10**6 + round(parts[5] * 1e6)


def rate_of(interval_s: float) -> float:
    if not 1e-5 <= interval_s <= 1e3:
        raise ValueError("it gives no sampling interval")
    return float(f"{1 / interval_s:.7g}")
