"""What the punched-card formats share: fixed columns, compass bearings, and header fields."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_sim.records.channel import Axis
from yure_sim.records.hints import Unit
from yure_sim.records.record import MAX_SAMPLES

_COMPASS = {"N": 0.0, "NS": 0.0, "E": 90.0, "EW": 90.0, "S": 180.0, "W": 270.0}
_NAMES = {
    **dict.fromkeys(("UP", "UD", "U", "V", "Z", "VER", "VRT", "VERT", "VERTICAL"), Axis.UP),
    **dict.fromkeys(("DOWN", "DWN", "DN"), Axis.DOWN),
    **dict.fromkeys(("H1", "L", "LN", "LONG", "X"), Axis.H1),
    **dict.fromkeys(("H2", "T", "TR", "TRAN", "Y"), Axis.H2),
}


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Whatever goes wrong in the parsing of a file becomes an `InputError`."""
    try:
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


def axis_of(name: str) -> Axis | float:
    """From such as Up, 360, 90 Deg, N28W or H1."""
    name = name.upper().replace("-", "").removesuffix("DEG").strip()
    if bearing := re.fullmatch(r"([NS])(\d\d?)([EW])", name):
        sign = 1 if bearing[1] + bearing[3] in ("NE", "SW") else -1
        return (_COMPASS[bearing[1]] + sign * int(bearing[2])) % 360
    if re.fullmatch(r"[BEH][HNLG][ENZ12]", name):
        name = name[2] if name[2].isalpha() else f"H{name[2]}"
    if re.fullmatch(r"\d{1,3}", name) and int(name) <= 360:
        return float(name)
    if name not in _COMPASS | _NAMES:
        raise ValueError(f"the direction {name[:20]!r} is unknown")
    return _COMPASS[name] if name in _COMPASS else _NAMES[name]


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
