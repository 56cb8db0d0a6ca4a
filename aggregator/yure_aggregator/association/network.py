"""The stations, and when each was listening."""

import numpy as np

from yure_aggregator.association.layout import SITE
from yure_aggregator.geography import Floats, LocalFrame, Station

_CACHED_FRAMES = 128


class Network:
    """Stations are numbered in the order in which they were first placed."""

    def __init__(self) -> None:
        self.stations: list[Station] = []
        self.numbers: dict[str, int] = {}
        #: How far the spans of listening can be believed, from 0 to 1.
        self.trust = 1.0
        #: How often a station has been added or moved.
        self.placings = 0
        self._listening = np.empty((0, 2))
        self._projections: dict[LocalFrame, np.ndarray] = {}

    def place(self, station: Station) -> None:
        """Add a station, or move it."""
        number = self.numbers.setdefault(station.code, len(self.stations))
        if number == len(self.stations):
            self.placings += 1
            self.stations.append(station)
            self._listening = np.vstack([self._listening, [np.inf, -np.inf]])
        elif self.stations[number] != station:
            self.placings += 1
            self.stations[number] = station
            self._projections.clear()

    def set_listening(self, code: str, from_s: float, until_s: float) -> None:
        """Only within this span does a station's silence count as evidence."""
        self._listening[self.numbers[code]] = from_s, until_s

    def set_all_listening(self, numbers: np.ndarray, from_s: float, until_s: float) -> None:
        """These stations were listening in this span, and no others."""
        self._listening[:] = np.inf, -np.inf
        self._listening[numbers] = from_s, until_s

    def listening_s(self, start_s: float, end_s: float) -> Floats:
        """How long each station was listening between two times."""
        overlap = np.minimum(self._listening[:, 1], end_s) - np.maximum(
            self._listening[:, 0], start_s
        )
        return np.maximum(overlap, 0.0)

    def frame_at(self, number: int) -> LocalFrame:
        return LocalFrame(self.stations[number].lat, self.stations[number].lon)

    def sites(self, frame: LocalFrame) -> np.ndarray:
        """Every station as a `SITE` in a frame."""
        sites = self._projections.pop(frame, np.empty(0, SITE))
        if added := self.stations[len(sites) :]:
            more = np.empty(len(added), SITE)
            lats, lons = [s.lat for s in added], [s.lon for s in added]
            more["east_km"], more["north_km"] = frame.to_km(lats, lons)
            more["elevation_km"] = [station.elevation_m / 1000 for station in added]
            sites = np.concatenate([sites, more])
        self._projections[frame] = sites
        if len(self._projections) > _CACHED_FRAMES:
            del self._projections[next(iter(self._projections))]
        sites["from_s"], sites["until_s"] = self._listening.T
        sites["trust"] = self.trust
        return sites
