"""The units that files name, however they are spelt, and their sizes."""

import re
import unicodedata
from typing import Literal

GAL_PER_G = 980.665
Kind = Literal["acceleration", "velocity", "length", "time", "density"]

_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_METRES |= {"in": 0.0254, "ft": 0.3048, "mi": 1609.344}
_IN_G = {"g": 1.0, "g10": 0.1, "pctg": 1e-2, "gpct": 1e-2, "mg": 1e-3, "ug": 1e-6}
#: By kind, then by `spelling`: sizes in gal, cm/s, m, s and kg/m³.
SIZES: dict[Kind, dict[str, float]] = {
    "acceleration": {"gal": 1.0, "mgal": 1e-3}
    | {name: size * GAL_PER_G for name, size in _IN_G.items()}
    | {name + per: round(100 * m, 12) for name, m in _METRES.items() for per in ("s2", "ss")},
    "velocity": {"kine": 1.0}
    | {name + per: round(100 * m, 12) for name, m in _METRES.items() for per in ("s", "s1")},
    "length": {name + datum: m for name, m in _METRES.items() for datum in ("", "asl", "amsl")},
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    "density": {"kgm3": 1.0, "gcm3": 1e3, "gcc": 1e3, "tm3": 1e3},
}
_ABBREVIATIONS = (
    (r"%|percent", " pct "),
    ("°|degrees?", " deg "),
    ("μ|micro", "u"),
    ("kilo", "k"),
    ("centi", "c"),
    ("milli", "m"),
    ("nano", "n"),
    (r"met(er|re)s?", "m"),
    (r"sec(ond)?s?", "s"),
    ("feet|foot", "ft"),
    ("inch(es)?", "in"),
    ("miles?", "mi"),
    ("gals", "gal"),
    (r"(?<![a-z])per(?![a-z])", ""),
)


def spelling(unit: str) -> str:
    """One spelling for many: cm/sec², CM/S**2 and cm_s2 are all cms2."""
    unit = unicodedata.normalize("NFKC", unit[:80]).lower()
    for long, short in _ABBREVIATIONS:
        unit = re.sub(long, short, unit)
    return re.sub(r"[\W_]+", "", unit)


def size_of(unit: str, kind: Kind) -> float | None:
    return SIZES[kind].get(spelling(unit))
