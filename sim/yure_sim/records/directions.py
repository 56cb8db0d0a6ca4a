"""Which way a component points, from its name or from its stated angles."""

import re
from enum import Enum

import numpy as np

from yure_aggregator.geography import Floats


class Axis(Enum):
    """H1 and H2 are horizontals of unknown azimuth."""

    UP = "up"
    DOWN = "down"
    H1 = "H1"
    H2 = "H2"


# (azimuth, dip) in degrees, for metadata that leaves them out. SEED's dip is positive downwards.
NOMINAL_ANGLES = {"N": (0.0, 0.0), "E": (90.0, 0.0), "Z": (0.0, -90.0)}
_COMPASS = {"N": 0.0, "NS": 0.0, "NORTH": 0.0, "E": 90.0, "EW": 90.0, "EAST": 90.0}
_COMPASS |= {"S": 180.0, "W": 270.0}
_NAMES = {
    **dict.fromkeys(("UP", "UD", "U", "V", "Z", "VER", "VRT", "VERT", "VERTICAL"), Axis.UP),
    **dict.fromkeys(("DOWN", "DWN", "DN"), Axis.DOWN),
    **dict.fromkeys(("H1", "L", "LN", "LONG", "X"), Axis.H1),
    **dict.fromkeys(("H2", "T", "TR", "TRAN", "Y"), Axis.H2),
}
_IN_WORDS = {
    "N": r"N[-_/]?S|NORTH",
    "E": r"E[-_/]?W|EAST",
    "Z": r"U[-_/]?D|UP|VER(?:T|TICAL)?|[UV]",
}
_IN_A_FILE_NAME = "|".join([*_IN_WORDS.values(), "[BEH][HNLG][ENZ12]|H[12]|[NEZXYLT]"])


def axis_of(name: str) -> Axis | float:
    """From such as Up, 360, 90 Deg, N28W or H1. An azimuth is in degrees."""
    name = re.sub("[-_/]", "", name.upper()).removesuffix("DEG").strip()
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


def split_channel(name: str) -> tuple[str, str]:
    """Its sensor, and its direction as SEED's last letter. HNZ gives HN and Z; E-W2, 2 and E."""
    for letter, words in _IN_WORDS.items():
        if match := re.fullmatch(rf"(?i)(?:{words})(\d?)", name):
            return match[1], letter
    return name[:-1], name[-1:].upper()


def split_file_name(name: str) -> tuple[str, str, str] | None:
    """What comes before a direction in a file's name, the direction, and what comes after."""
    found = list(re.finditer(rf"(?i)(?<![^._ -])(?:{_IN_A_FILE_NAME})(?![^._ -])", name))
    if not found:
        return None
    return name[: found[-1].start()].rstrip("._ -"), found[-1][0], name[found[-1].end() :]


def rotation_from(angles: list[tuple[float, float]]) -> Floats | None:
    """From three axes, each (azimuth, dip), to north, east and up. None if they are far askew."""
    azimuth, dip = np.radians(np.array(angles, float)).T
    axes = np.stack([np.cos(azimuth) * np.cos(dip), np.sin(azimuth) * np.cos(dip), -np.sin(dip)])
    if not abs(np.linalg.det(axes)) >= 0.5:
        return None
    return np.round(np.linalg.inv(axes.T), 12).astype(float)


def rotate(matrix: Floats, rows: Floats) -> Floats:
    """A gap in one row does not spread, as 0 × NaN, to a component that it has no part in."""
    return np.array([weights[weights != 0] @ rows[weights != 0] for weights in matrix])
