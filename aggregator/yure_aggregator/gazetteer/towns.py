"""Name a place by a town near it, and list the towns on a map."""

import lzma
import math
from functools import cache, lru_cache
from importlib import resources
from typing import Any

import numpy as np

from yure_aggregator.geography import Floats, LocalFrame, earth_centred_km

COMPASS_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_POINTS_JA = ("北", "北東", "東", "南東", "南", "南西", "西", "北西")
# A town's claim to name a place is its population to this power, over its distance plus so much.
# A town of 500,000 is thus chosen over one of 5,000 that is a third as far.
_POWER, _ALLOWANCE_KM = 0.25, 5.0
# Towns' coordinates are good to about a kilometre.
_NEAR_KM = 2.0


@cache
def _towns() -> tuple[list[str], Floats, Floats]:
    """Each town's line; rows of latitude, longitude and thousands of people; and its x, y, z."""
    content = (resources.files(__package__) / "towns.tsv.xz").read_bytes()
    lines = lzma.decompress(content).decode().removesuffix("\n").split("\n")
    numbers = np.loadtxt(lines, delimiter="\t", usecols=(3, 4, 5), comments=None)
    return lines, numbers, earth_centred_km(numbers[:, 0], numbers[:, 1])


@cache
def _weights() -> Floats:
    return np.maximum(_towns()[1][:, 2], 1) ** -_POWER


def _town(number: int) -> dict[str, Any]:
    name, name_ja, country, lat, lon, _ = _towns()[0][number].split("\t")
    names = {"name": name, "name_ja": name_ja or name, "country": country}
    return names | {"lat": float(lat), "lon": float(lon)}


def place_names(lat: float, lon: float) -> dict[str, str]:
    """`place`, such as "12 km NE of Sendai", and `place_ja`, the same in Japanese."""
    return dict(zip(("place", "place_ja"), _names(round(lat, 3), round(lon, 3)), strict=True))


@lru_cache(maxsize=4096)
def _names(lat: float, lon: float) -> tuple[str, str]:
    apart_km = _towns()[2] - earth_centred_km(lat, lon)
    chords_km = np.sqrt(np.einsum("ij,ij->i", apart_km, apart_km))
    town = _town(int(np.argmin((chords_km + _ALLOWANCE_KM) * _weights())))
    (east,), (north,) = LocalFrame(town["lat"], town["lon"]).to_km([lat], [lon])
    if (km := math.hypot(east, north)) < _NEAR_KM:
        return f"near {town['name']}", f"{town['name_ja']}付近"
    point = round(math.degrees(math.atan2(east, north)) / 45) % 8
    return (
        f"{km:,.0f} km {COMPASS_POINTS[point]} of {town['name']}",
        f"{town['name_ja']}の{_POINTS_JA[point]} {km:,.0f} km",
    )


def largest_towns(
    west: float, east: float, south: float, north: float, most: int
) -> list[dict[str, Any]]:
    """Those in a box, largest first. `east` may pass 180, to cross the date line."""
    lats, lons, thousands = _towns()[1].T
    inside = np.flatnonzero(
        (south <= lats) & (lats <= north) & ((lons - west) % 360 <= east - west)
    )
    return [_town(k) for k in inside[np.argsort(-thousands[inside], kind="stable")[:most]]]
