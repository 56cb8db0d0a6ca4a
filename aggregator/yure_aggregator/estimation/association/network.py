"""The stations' positions, and the span of time in which each was listening."""

import numpy as np
from scipy.spatial import KDTree

from yure_aggregator.estimation.association.dtypes import SITE
from yure_aggregator.geography import Floats, LocalFrame, Station, earth_centred_km

# The cache of projections holds this many frames, or more while their total sites are fewer.
_CACHED_FRAMES, _CACHED_SITES = 128, 200_000
# Above the first number of stations, neighbours are sought only among the second number nearest.
_SMALL_NETWORK, _NEIGHBOURHOOD = 400, 100
# A node needs this much of a P wave to pick it.
_PICKING_S = 1.0


def places_km(sites: np.ndarray) -> Floats:
    """A row of east and north for each `SITE`."""
    return np.column_stack([sites["east_km"], sites["north_km"]])


def distances_km(sites: np.ndarray, point_km: Floats) -> Floats:
    """From each `SITE` to a source, or to any array that begins with east and north."""
    return np.hypot(sites["east_km"] - point_km[0], sites["north_km"] - point_km[1])


def is_listening(sites: np.ndarray, time_s: float | Floats) -> np.ndarray:
    return (sites["from_s"] < time_s) & (time_s < sites["until_s"])


class Network:
    """Stations are numbered in the order in which they were first placed."""

    def __init__(self) -> None:
        self.stations: list[Station] = []
        self.numbers: dict[str, int] = {}
        #: How much a listening station's silence counts, from 0 to 1.
        self.silence_weight = 1.0
        #: It increases whenever a station is added or moved.
        self.revision = 0
        #: The present time, up to which a station whose samples come late has not yet listened.
        self.now_s = -np.inf
        # By station, with room to grow: from and until when it listened, its place, and its delay.
        self._table = np.empty((16, 6))
        self._tree: tuple[int, KDTree] | None = None
        self._projections: dict[LocalFrame, np.ndarray] = {}

    def place(self, station: Station) -> None:
        """Add a station, or move it."""
        number = self.numbers.setdefault(station.code, len(self.stations))
        if number == len(self.stations):
            self.stations.append(station)
            if number == len(self._table):
                self._table = np.vstack([self._table, self._table])
            self._table[number, [0, 1, 5]] = np.inf, -np.inf, 0.0
        elif self.stations[number] != station:
            self.stations[number] = station
            self._projections.clear()
        else:
            return
        self.revision += 1
        self._table[number, 2:5] = station.lat, station.lon, station.elevation_m

    @property
    def _listening(self) -> Floats:
        return self._table[: len(self.stations), :2]

    def close_to(self, these: np.ndarray, those: np.ndarray) -> np.ndarray:
        """Mark each of `these` stations that may have one of `those` as a neighbour."""
        if len(self.stations) <= _SMALL_NETWORK:
            return np.full(len(these), True)
        if not (len(these) and len(those)):
            return np.full(len(these), False)
        if self._tree is None or self._tree[0] != self.revision:
            places_km = earth_centred_km(*self._table[: len(self.stations), 2:4].T)
            self._tree = self.revision, KDTree(places_km)
        tree = self._tree[1]
        apart_km = KDTree(tree.data[those]).query(tree.data[these])[0]
        nearer = tree.query_ball_point(tree.data[these], apart_km, return_length=True)
        return nearer <= _NEIGHBOURHOOD

    def set_listening(self, code: str, from_s: float, until_s: float, delay_s: float = 0.0) -> None:
        """Only within this span does a station's silence count as evidence.

        If its samples reach its node `delay_s` late, the last so many seconds never count.
        """
        self._table[self.numbers[code], [0, 1, 5]] = from_s, until_s, delay_s

    def set_all_listening(self, numbers: np.ndarray, from_s: float, until_s: float) -> None:
        """Mark these stations as listening in this span, and all others as not listening."""
        self._listening[:] = np.inf, -np.inf
        self._listening[numbers] = from_s, until_s

    def listening_s(self, start_s: float, end_s: float) -> Floats:
        """How long each station was listening between two times."""
        from_s, until_s = self._listening.T
        return np.maximum(np.minimum(until_s, end_s) - np.maximum(from_s, start_s), 0.0)

    def frame_at(self, number: int) -> LocalFrame:
        return LocalFrame(self.stations[number].lat, self.stations[number].lon)

    def sites(self, frame: LocalFrame) -> np.ndarray:
        """Every station as a `SITE` in a frame."""
        sites = self._projections.pop(frame, np.empty(0, SITE))
        lats, lons, elevations_m = self._table[len(sites) : len(self.stations), 2:5].T
        if len(lats):
            more = np.empty(len(lats), SITE)
            more["east_km"], more["north_km"] = frame.to_km(lats, lons)
            more["elevation_km"] = elevations_m / 1000
            sites = np.concatenate([sites, more])
        self._projections[frame] = sites
        if len(self._projections) > max(_CACHED_FRAMES, _CACHED_SITES / max(len(sites), 1)):
            del self._projections[next(iter(self._projections))]
        sites["from_s"], sites["until_s"] = self._listening.T
        sites["is_up"] = sites["until_s"] > self.now_s
        if len(late := np.flatnonzero(self._table[: len(sites), 5])):
            heard_s = self.now_s - self._table[late, 5] - _PICKING_S
            sites["until_s"][late] = np.minimum(sites["until_s"][late], heard_s)
        sites["silence_weight"] = self.silence_weight
        return sites
