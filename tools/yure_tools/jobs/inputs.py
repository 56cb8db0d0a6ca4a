"""The sources, stations, models and calibrations that jobs are given, other than records."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from yure_aggregator.errors import InputError
from yure_tools.jobs import feedback
from yure_tools.jobs.checks import check_range

# The command line loads this module at its start, and these would bring numpy with them.
if TYPE_CHECKING:
    from obspy import Inventory

    from yure_aggregator.estimation.fault.mapped import MappedFaults
    from yure_aggregator.estimation.groundmotion.calibration import Calibration
    from yure_aggregator.estimation.groundmotion.peaks import Source
    from yure_aggregator.estimation.traveltime.table import TravelTimes
    from yure_aggregator.geography import Station

PathLike: TypeAlias = str | os.PathLike[str]
Stations: TypeAlias = "PathLike | Inventory"
MAX_SITES = 1000


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def name_of(given: object) -> str:
    """For a message: a path, or else the kind of object that was given in its place."""
    return str(given) if is_path(given) else f"the {type(given).__name__}"


def source_of(epicenter: tuple[float, float], depth_km: float, magnitude: float) -> "Source":
    from yure_aggregator.estimation.groundmotion.peaks import Source

    try:
        lat, lon = map(float, () if isinstance(epicenter, str) else epicenter)
    except (TypeError, ValueError):
        cause = f"{epicenter!r} is not a pair of numbers, such as (34.6, 135.0)"
        raise InputError("--epicenter", cause) from None
    if abs(lat) > 90:
        raise InputError("--epicenter", f"latitude {lat:g} is beyond 90; are the two swapped?")
    check_range("--epicenter", lat, -90, 90)
    lon = check_range("--epicenter", lon, -180, 360) - 360 * (lon > 180)
    return Source(
        lat,
        lon,
        float(check_range("--depth", depth_km, 0, 700)),
        float(check_range("--magnitude", magnitude, 3, 9.8)),
    )


def load_stations(given: Stations) -> "dict[str, Station]":
    """By code. As in records, a code that two of an Inventory's networks use is NETWORK.CODE."""
    from yure_aggregator.tables.stations import read_stations
    from yure_aggregator.tables.stationxml import places_in

    if is_path(given):
        return read_stations(Path(given), feedback.warn)
    return places_in(check_inventory(given), name_of(given))


def check_inventory(given: object) -> "Inventory":
    from obspy import Inventory

    if not isinstance(given, Inventory):
        raise InputError(name_of(given), "is neither a path nor an ObsPy Inventory")
    return given


def load_sites(sites: "Stations | None") -> "list[Station]":
    found = [] if sites is None else list(load_stations(sites).values())
    if len(found) > MAX_SITES:
        raise InputError(name_of(sites), f"more than the limit of {MAX_SITES:,} sites")
    return found


def load_model(model: PathLike | None) -> "TravelTimes | None":
    from yure_aggregator.tables.models import read_model

    return read_model(Path(model), feedback.warn) if model else None


def load_faults(path: PathLike | None) -> "MappedFaults | None":
    from yure_aggregator.tables.faults import read_faults

    if path is not None and not is_path(path):
        raise InputError("--faults", f"should be the path of a GeoJSON file, not {name_of(path)}")
    return None if path is None else read_faults(Path(path), feedback.warn)


def check_ground_motion(setting: str) -> str:
    from yure_aggregator.estimation.groundmotion.models import check_setting

    return check_setting(setting, "--ground-motion")


def load_calibration(path: PathLike | None, codes: Iterable[str]) -> "Calibration":
    """For the stations with these codes."""
    from yure_aggregator.tables.calibration import read_calibration

    calibration = read_calibration(Path(path)) if path else {}
    if path and calibration.keys().isdisjoint(codes):
        feedback.warn(f"{path}: it has none of these stations")
    return calibration
