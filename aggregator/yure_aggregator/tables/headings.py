"""Which standard column a heading names, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from yure_aggregator.errors import InputError
from yure_aggregator.tables.units import SIZES, Kind, spelling

_ACCELERATION = ("acc", "accel", "acceleration", "linear_acceleration")


def _axis(*names: str) -> str:
    """Such as N, HNN, acc_n, ax and Acceleration y."""
    spelt = [f"{word}_{name} {name}_{word}" for word in _ACCELERATION for name in names]
    channels = [f"{band}{names[1]}" for band in ("hn", "en", "bn", "hl", "hg")]
    return " ".join([*names, *channels, *spelt, *(f"{a}{names[-1]}" for a in ("a", "acc"))])


# The first that a table has is used. Each may be followed by a unit.
_SYNONYMS = {
    "code": "station sta station_code station_id stationcode trace_id seed_id device_id device "
    "site id name station_name stn",
    "lat": "latitude station_lat station_latitude stla",
    "lon": "longitude lng long station_lon station_longitude stlo",
    "elevation_m": "elevation elev altitude alt height elv station_elevation station_elv stel",
    "vs30": "avs30",
    "pga_gal": "pga",
    "pgv_cms": "pgv",
    "intensity": "jma_intensity shindo jma",
    "mmi": "mercalli mmi_intensity modified_mercalli mercalli_intensity",
    "intensity_type": "intensity_scale scale imt",
    "component": "channel comp chan cha orientation direction",
    "phase": "phase_type phase_hint type",
    "time": "t timestamp datetime date_time arrival_time phase_time pick_time peak_time "
    "seconds_elapsed elapsed_time hhmmss",
    "date": "yyyymmdd ymd pick_date",
    "p_time": "p_arrival_time p_arrival p_pick tp p",
    "s_time": "s_arrival_time s_arrival s_pick ts s",
    "sigma_s": "sigma",
    "event": "event_id event_index event_idx evid eventid",
    "ns": "n_s " + _axis("ns", "n", "north", "y"),
    "ew": "e_w " + _axis("ew", "e", "east", "x"),
    "ud": "u_d " + _axis("ud", "z", "up", "vertical", "z"),
    "value": "acc accel acceleration amplitude a velocity vel",
    "depth_km": "depth top",
    "thickness_km": "thickness",
    "distance_km": "distance epicentral",
    "vp": "v_p p_velocity",
    "vs": "v_s s_velocity",
    "vp_vs": "vpvs vp_vs_ratio vpvs_ratio vp_over_vs vp_to_vs ratio",
    "vs_vp": "vsvp",
    "poisson": "poisson_ratio poissons_ratio poisson_s_ratio",
    "p_s": "p tp",
    "s_s": "s ts",
    "earthquake": "event event_id evid id name",
    "origin_time": "time origin datetime",
    "magnitude": "mag m mw mj ml",
    "earthquake_type": "type kind",
    "hypocentral_km": "hypocentral rhyp distance",
    "thickness_m": "thickness",
    "vs_ms": "vs",
    "density_kgm3": "density rho",
    "qs": "q",
    "year": "yr yyyy",
    "month": "mo mon",
    "day": "dy dd",
    "hour": "hr hh",
    "minute": "min mn",
    "second": "sec seconds ss",
    "lat_min": "lat_minutes latitude_min latitude_minutes latmin",
    "lon_min": "lon_minutes longitude_min longitude_minutes long_min lonmin",
    "lat_sec": "lat_seconds latitude_sec latitude_seconds latsec",
    "lon_sec": "lon_seconds longitude_sec longitude_seconds long_sec lonsec",
}
_HELD_IN: dict[tuple[Kind, str], str] = {
    ("length", "m"): "elevation_m thickness_m",
    ("length", "km"): "depth_km thickness_km distance_km hypocentral_km",
    ("velocity", "kms"): "vp vs",
    ("velocity", "ms"): "vs30 vs_ms",
    ("velocity", "cms"): "pgv_cms",
    ("acceleration", "gal"): "pga_gal",
    ("time", "s"): "time origin_time p_time s_time sigma_s p_s s_s",
    ("density", "kgm3"): "density_kgm3",
}
#: By column, then by a unit's spelling: what a value in that unit is multiplied by.
SCALES = {
    column: {name: size / SIZES[kind][unit] for name, size in SIZES[kind].items()}
    for (kind, unit), columns in _HELD_IN.items()
    for column in columns.split()
}
for _column, _sides in (("lat", ("north", "south")), ("lon", ("east", "west"))):
    SCALES[_column] = dict.fromkeys(("deg", "dd", "wgs84", "decimaldeg", "dms"), 1.0) | {
        deg + side[:length]: sign
        for deg in ("", "deg")
        for side, sign in zip(_sides, (1.0, -1.0), strict=True)
        for length in (1, 5)
    }
TIMES = ("time", "origin_time", "p_time", "s_time")
for _column in TIMES:
    SCALES[_column] |= dict.fromkeys(("utc", "gmt", "jst", "epoch", "unix", "hhmmss"), 1.0)
MERCALLI = ("mmi", "mm", "mercalli", "modifiedmercalli", "cdi", "ems", "ems98", "msk", "msk64")
JMA = ("jma", "shindo", "ijma", "cwa", "cwb")
SCALES["intensity"] = dict.fromkeys((*MERCALLI, *JMA), 1.0)
# What these measure is for their reader to settle.
_MOTION = {*SIZES["acceleration"], *SIZES["velocity"], *SIZES["length"], "counts", "count"}
_UNITS = {column: set(scales) for column, scales in SCALES.items()}
_UNITS |= dict.fromkeys(("ns", "ew", "ud", "value"), _MOTION)


@dataclass(frozen=True)
class Column:
    """`at` counts from 0. `unit` is as the file writes it, and empty if it gives none."""

    at: int
    name: str
    unit: str


def find_column(column: str, headings: list[str], source: object) -> Column | None:
    """A heading with a unit that suits the column comes before one with any other bracket."""
    readings = list(enumerate(map(_readings, headings)))
    for is_strict in (True, False):
        for name in dict.fromkeys((column, *_SYNONYMS.get(column, "").split())):
            found = [
                Column(at, name, unit or _unit_in_name(column, name))
                for at, (unit, is_bracketed) in ((k, r[name]) for k, r in readings if name in r)
                if (not unit or is_unit_of(column, unit) if is_strict else is_bracketed)
            ]
            # The same quantity in two units is no conflict.
            if len(found) > (len({spelling(each.unit) for each in found}) if is_strict else 1):
                raise InputError(source, f"two columns are called {name}")
            if found:
                return min(found, key=lambda each: bool(each.unit))
    return None


def is_unit_of(column: str, unit: str) -> bool:
    return spelling(unit) in _UNITS.get(column, ())


def has_unit(column: str) -> bool:
    return column in _UNITS


def _unit_in_name(column: str, name: str) -> str:
    """As in elevation_m, or a time headed hhmmss."""
    ending = name.rpartition("_")[2]
    is_stated = (name == column and "_" in name) or name == "hhmmss"
    return ending if is_stated and is_unit_of(column, ending) else ""


@lru_cache(maxsize=4096)
def _readings(heading: str) -> dict[str, tuple[str, bool]]:
    """Each way to split a heading: by name, what follows it and whether that is in brackets."""
    text = unicodedata.normalize("NFKC", heading[:100]).lower().strip()
    words = list(re.finditer(r"[^\W_]+", text))
    ways = {}
    for count, word in enumerate(words, 1):
        rest = text[word.end() :].strip(" _.")
        unit = re.sub(r"^in[ _](?=\S)", "", rest.strip("()[]{},:/ "))
        name = "_".join(each[0] for each in words[:count])
        ways[name] = (unit if spelling(unit) else "", rest[:1] in ("(", "["))
    return ways
