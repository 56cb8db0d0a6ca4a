"""Keep each event's id and version numbers consistent across restarts and between regions."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from yure_aggregator.config import Region
from yure_aggregator.estimation.association.distant import DistantEarthquake
from yure_aggregator.estimation.engine.solution import Solution
from yure_aggregator.estimation.location.hypocentre import Arrival, Hypocentre
from yure_aggregator.estimation.traveltime.table import TravelTimes, travel_time_s
from yure_aggregator.geography import LocalFrame, distance_km
from yure_aggregator.messaging.regions import contains
from yure_aggregator.utc import parse_time

Event = dict[str, Any]
# An earthquake that began in another region is left to that one's aggregator for this long.
_PEER_WAIT_S = 3.0
# After a restart, a version with no fault is held back this long if the last one had a fault.
_FAULT_WAIT_S = 10.0
_FIRST_ARRIVALS = 6


@dataclass(frozen=True)
class _Published:
    """An earthquake that was published before the restart, or by another region."""

    id: str
    origin_s: float
    lat: float
    lon: float
    depth_km: float
    region: str

    @classmethod
    def of(cls, event: Event) -> "_Published":
        lat, lon, depth_km = (float(event[name]) for name in ("lat", "lon", "depth_km"))
        if not (abs(lat) <= 90 and abs(lon) <= 360 and 0 <= depth_km <= 1000):
            raise ValueError
        origin_s = parse_time(event["origin_time"])
        return cls(str(event["id"]), origin_s, lat, lon, depth_km, str(event.get("region")))


@dataclass
class _Record:
    """`version` is the last one published, and `solution` is one that is waiting to be."""

    id: str
    origin_s: float
    version: int = 0
    first_time_s: float | None = None
    had_fault: bool = False
    solution: Solution | None = None
    latest: Solution | None = None
    is_duplicate: bool = False


class EventIds:
    """Give it the engine's solutions with `take`. `publish` returns this region's events."""

    def __init__(self, times: TravelTimes, region: Region | None) -> None:
        self._times, self._region, self._started_s = times, region, -math.inf
        self._earlier: dict[_Published, Event] = {}
        self._used_ids: set[str] = set()
        self._peers: dict[str, _Published] = {}
        self._records: dict[str, _Record] = {}
        #: By id, the last DISTANT object that was published.
        self._distant: dict[str, Event] = {}

    def resume(self, events: Iterable[Event], distant: Iterable[Event], now_s: float) -> None:
        """Carry on from the last versions that were published before a restart."""
        self._earlier, self._started_s = {_Published.of(event): event for event in events}, now_s
        self._used_ids = {known.id for known in self._earlier}
        self._distant = {each["id"]: each for each in distant}

    def restart(self, now_s: float) -> None:
        """Expect a new engine, which may give the same earthquakes other ids."""
        events = list(self._earlier.values())
        for record in self._records.values():
            if latest := record.latest:
                first_s = record.first_time_s or latest.first_time_s
                event = replace(latest, version=record.version, first_time_s=first_s).to_json()
                events.append(event | ({"duplicate_of": None} if record.is_duplicate else {}))
        self._records = {}
        self.resume(events, self._distant.values(), now_s)

    def add_peer_event(self, event: Any) -> None:
        """Take another aggregator's event message. An invalid one is ignored."""
        try:
            known = _Published.of(event)
            if self._region and event.get("region") not in (None, self._region.name):
                self._peers[known.id] = known
                if event["withdrawn"]:
                    del self._peers[known.id]
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            pass

    def take(self, solution: Solution, now_s: float) -> Solution | None:
        """The solution under its permanent id, or None if it is to be skipped."""
        if solution.id not in self._records:
            self._records[solution.id] = self._new_record(solution)
        record = self._records[solution.id]
        awaits_fault = record.had_fault and now_s - self._started_s < _FAULT_WAIT_S
        if awaits_fault and not (solution.fault or solution.withdrawn):
            return None
        record.origin_s = solution.hypocentre.origin_s
        record.solution = record.latest = replace(solution, id=record.id)
        return record.solution

    def publish(self, now_s: float) -> list[Event]:
        events = []
        for record in self._records.values():
            if self._region and record.latest and now_s - (record.latest.time_s or 0) < 60:
                events += self._resolve_with_peers(record, record.latest, self._region, now_s)
            elif record.solution and not self._region:
                events.append(self._event(record, record.solution))
        return events

    def number_distant(self, earthquake: DistantEarthquake) -> Event:
        """Its DISTANT object, with a version that follows any from before a restart."""
        last = self._distant.get(earthquake.id, {"version": 0})
        distant = earthquake.to_json() | {"version": max(earthquake.version, last["version"] + 1)}
        self._distant[earthquake.id] = distant
        return distant | ({"region": self._region.name} if self._region else {})

    def forget_before(self, time_s: float) -> None:
        self._distant = {
            name: each
            for name, each in self._distant.items()
            if parse_time(each["solution_time"]) > time_s
        }
        self._earlier = {k: each for k, each in self._earlier.items() if k.origin_s > time_s}
        self._peers = {k: each for k, each in self._peers.items() if each.origin_s > time_s}
        self._records = {k: each for k, each in self._records.items() if each.origin_s > time_s}

    def _new_record(self, solution: Solution) -> _Record:
        h = solution.hypocentre
        standing = [known for known, event in self._earlier.items() if not event["withdrawn"]]
        known = next((each for each in self._earlier if each.id == solution.id), None)
        if known := known or self._best_match(h, standing):
            event = self._earlier.pop(known)
            first_s = parse_time(event["first_solution_time"])
            record = _Record(known.id, h.origin_s, event["version"], first_s, bool(event["fault"]))
            record.is_duplicate = "duplicate_of" in event
            return record
        # Its id may already have been given to another event that matched first.
        return _Record(solution.id + "b" * (solution.id in self._used_ids), h.origin_s)

    def _resolve_with_peers(
        self, record: _Record, latest: Solution, region: Region, now_s: float
    ) -> list[Event]:
        """If two regions have both published an event, the one whose name sorts first keeps it."""
        if record.is_duplicate or (latest.withdrawn and not record.version):
            return []
        peer = self._best_match(latest.hypocentre, self._peers.values())
        if peer and not record.version:
            return []
        if peer and peer.region < region.name:
            record.is_duplicate = True
            if peer.id == record.id:
                return []
            withdrawn = replace(latest, withdrawn=True, time_s=now_s)
            return [self._event(record, withdrawn) | {"duplicate_of": peer.id}]
        h = latest.hypocentre
        is_ours = record.version or contains(region, *_station_position(h, h.arrivals[0]))
        if record.solution and (is_ours or now_s - (latest.first_time_s or 0) >= _PEER_WAIT_S):
            return [self._event(record, record.solution)]
        return []

    def _event(self, record: _Record, solution: Solution) -> Event:
        record.version, record.solution = record.version + 1, None
        record.first_time_s = record.first_time_s or solution.time_s
        event = replace(solution, version=record.version, first_time_s=record.first_time_s)
        return event.to_json() | ({"region": self._region.name} if self._region else {})

    def _best_match(self, h: Hypocentre, candidates: Iterable[_Published]) -> _Published | None:
        """The published event whose source best explains this hypocentre's first arrivals, if any.

        That works even when this hypocentre, located from the edge of the shaking, is far off.
        """
        best, least = None, 1.0
        for known in (each for each in candidates if abs(each.origin_s - h.origin_s) < 300):
            misfits = []
            for arrival in h.arrivals[:_FIRST_ARRIVALS]:
                km = distance_km(known.lat, known.lon, *_station_position(h, arrival))
                travel_s = float(travel_time_s(self._times, arrival.phase, known.depth_km, km))
                residual_s = arrival.time_s - known.origin_s - travel_s
                misfits.append(abs(residual_s) / (1 + 0.06 * travel_s))
            if statistics.median(misfits) < least:
                best, least = known, statistics.median(misfits)
        return best


def _station_position(h: Hypocentre, arrival: Arrival) -> tuple[float, float]:
    """The latitude and longitude of an arrival's station."""
    return LocalFrame(h.lat, h.lon).towards(arrival.azimuth_deg, arrival.distance_km)
