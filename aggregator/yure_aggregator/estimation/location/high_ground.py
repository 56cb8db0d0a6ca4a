"""Locate under mountains, where a source may lie above sea level.

Travel times begin at sea level, and depths cannot be negative. So the top layer is filled in up to
a datum, the source is located below that, and its depth is then given below sea level.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numba import njit

from yure_aggregator.estimation.location.hypocentre import Hypocentre, Pick, locate
from yure_aggregator.estimation.traveltime.table import PHASES, TravelTimes, from_table, look_up
from yure_aggregator.geography import Floats, Station

# Below this, ground counts as sea level: the difference is within a depth's error.
_LOWEST_KM = 0.3
_NEAR_DATUM_KM, _GROUND_STATIONS, _RAY_ANGLES = 1.0, 4, 48


class HighGround:
    """`datum_km` is the stations' median height, at which picks should first be sorted."""

    def __init__(self, stations: Iterable[Station], times: TravelTimes) -> None:
        self._places = {station.code: station for station in stations}
        self._times = {0.0: times}
        heights_km = [station.elevation_m / 1000 for station in self._places.values()]
        self.datum_km, self.highest_km = _datum_km(np.median(heights_km)), max(*heights_km, 0.0)

    def below(self, datum_km: float) -> tuple[list[Station], TravelTimes]:
        """The stations and the travel times, as if sea level were at the datum."""
        if datum_km not in self._times:
            self._times[datum_km] = raised(self._times[0.0], datum_km)
        lowered = [
            replace(station, elevation_m=station.elevation_m - 1000 * datum_km)
            for station in self._places.values()
        ]
        return lowered, self._times[datum_km]

    def locate(self, picks: Sequence[Pick], depth_km: float | None = None) -> Hypocentre:
        """`depth_km` fixes the depth below sea level."""
        if depth_km is not None:
            return self._locate(picks, max(self.datum_km, -depth_km), depth_km)
        return self.settle(locate(picks, *self.below(self.datum_km)), picks)

    def settle(self, found: Hypocentre, picks: Sequence[Pick]) -> Hypocentre:
        """From a location below `datum_km`. A shallow one is done again below its own ground."""
        by_distance = sorted(found.arrivals, key=lambda arrival: arrival.distance_km)
        nearest = list(dict.fromkeys(arrival.station for arrival in by_distance))
        heights_m = (self._places[code].elevation_m for code in nearest[:_GROUND_STATIONS])
        ground_km = _datum_km(max(heights_m) / 1000)
        is_shallow = found.depth_km < _NEAR_DATUM_KM + max(self.datum_km - ground_km, 0)
        if is_shallow and ground_km != self.datum_km:
            return self._locate(picks, ground_km, None)
        if found.depth_km < self.datum_km:
            return self._locate(picks, self.datum_km, None)
        return replace(found, depth_km=found.depth_km - self.datum_km)

    def _locate(self, picks: Sequence[Pick], datum_km: float, depth_km: float | None) -> Hypocentre:
        fixed_km = None if depth_km is None else depth_km + datum_km
        stations, times = self.below(datum_km)
        found = locate(picks, stations, times, depth_km=fixed_km)
        for _ in range(2 * (found.depth_km < datum_km)):
            found = _allowing_for_relief(found, picks, stations, times, fixed_km)
        return replace(found, depth_km=found.depth_km - datum_km if depth_km is None else depth_km)


def _allowing_for_relief(
    found: Hypocentre,
    picks: Sequence[Pick],
    stations: Sequence[Station],
    times: TravelTimes,
    fixed_km: float | None,
) -> Hypocentre:
    """Travel times are linear in a station's height, which is too rough so near the source.

    The direct rays are straight, so their error is known, and is taken out of the picks.
    """
    heights_km = {station.code: station.elevation_m / 1000 for station in stations}
    errors_s = {}
    for a in found.arrivals:
        phase, height_km = PHASES.index(a.phase), heights_km[a.station]
        straight_km = math.hypot(a.distance_km, found.depth_km + height_km)
        linear_s = look_up(times, phase, found.depth_km, a.distance_km, height_km)[0]
        level_s = look_up(times, phase, found.depth_km, a.distance_km, 0.0)[0]
        slowness = times.surface_slowness[phase]
        is_direct = level_s > 0.99 * slowness * math.hypot(a.distance_km, found.depth_km)
        errors_s[a.station, a.phase] = is_direct * float(slowness * straight_km - linear_s)
    moved = [replace(p, time_s=p.time_s - errors_s[p.station, p.phase]) for p in picks]
    again = locate(moved, stations, times, depth_km=fixed_km)
    arrivals = (replace(a, time_s=a.time_s + errors_s[a.station, a.phase]) for a in again.arrivals)
    return replace(again, arrivals=tuple(arrivals))


def _datum_km(height_km: float) -> float:
    return round(float(height_km), 1) if height_km >= _LOWEST_KM else 0.0


def raised(times: TravelTimes, height_km: float) -> TravelTimes:
    """Times to stations at this height, by depth below them, through more of the top layer."""
    _, rows, columns, _ = times.values.shape
    depths_km = (times.deepest_km + height_km) * np.linspace(0, 1, rows) ** 2
    distances_km = times.farthest_km * np.linspace(0, 1, columns) ** 2
    times_s = _least_times_s(times, height_km, depths_km, distances_km)
    return from_table(depths_km, distances_km, times_s)


@njit(cache=True)
def _least_times_s(
    times: TravelTimes, height_km: float, depths_km: Floats, distances_km: Floats
) -> Floats:
    """By Fermat's principle, over the angle at which a ray climbs from sea level."""
    least_s = np.empty((2, len(depths_km), len(distances_km)))
    tangents = np.tan(np.arange(_RAY_ANGLES) * (math.pi / 2 / _RAY_ANGLES))
    for phase in range(2):
        slowness = times.surface_slowness[phase]
        for i, depth_km in enumerate(depths_km):
            # From a source above sea level, a ray that dips below it crosses the fill twice.
            below_km, fill_km = (
                max(depth_km - height_km, 0.0),
                max(2 * height_km - depth_km, height_km),
            )
            for j, distance_km in enumerate(distances_km):
                best_s = slowness * math.hypot(distance_km, depth_km) if below_km == 0 else math.inf
                for tangent in tangents:
                    across_km = min(fill_km * tangent, distance_km)
                    under_s = look_up(times, phase, below_km, distance_km - across_km, 0.0)[0]
                    best_s = min(best_s, under_s + slowness * math.hypot(across_km, fill_km))
                least_s[phase, i, j] = best_s
    return least_s
