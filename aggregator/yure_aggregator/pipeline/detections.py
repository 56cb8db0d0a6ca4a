"""Local detections: shaking at one station, which no second station need confirm.

A detection may be an earthquake, or a lorry or a slammed door. See docs/guides/one-sensor.md.
"""

import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from yure_aggregator.estimation.engine.solution import Solution
from yure_aggregator.estimation.groundmotion import mercalli
from yure_aggregator.estimation.location.single_station import distance_from_s_minus_p
from yure_aggregator.estimation.magnitude.duration import rupture_duration_s
from yure_aggregator.estimation.magnitude.formulas import tsuboi_slant
from yure_aggregator.estimation.traveltime.table import TravelTimes
from yure_aggregator.geography import Station, distance_km
from yure_aggregator.utc import compact_time, format_time
from yure_shared import intensity

Detection = dict[str, Any]
# A node's intensity covers its last minute, and it reports for 17 s after the ground is calm. So
# peaks that come sooner than this after the last cannot be told from them.
_APART_MS, _LONGEST_MS = 45_000, 600_000
# Shaking is over once no peaks have come for this long. A feed's may come ten seconds apart.
_OVER_MS, _FORGOTTEN_MS = 12_000, 600_000
# A node starts its peaks with a pick, whose onset is a little earlier.
_PICK_LEAD_MS = 5000
_MOST_EPISODES, _MOST_TRIGGERS = 4, 16
# In a storm, at most so many are under way at once, apart from those at a site's own sensors.
_MOST_ONGOING = 100
# An earthquake's waves travel between these speeds, and its shaking goes on for a while.
_FASTEST_KMS, _SLOWEST_KMS, _CODA_S = 9.0, 2.5, 30.0
# Where the displacement and the distance imply this magnitude, S minus P gives only an upper limit.
_LARGE = 6.5
# A change in any of these makes a new version.
_NEWS = (
    "intensity_class",
    "mercalli_class",
    "distance_km",
    "distance_is_limit",
    "event",
    "ongoing",
    "tilted",
)


@dataclass(eq=False)
class _Episode:
    """One station's run of peaks. `heard_ms` is by our clock, and other times by the node's."""

    station: str
    start_ms: int
    end_ms: int
    exercise: bool
    heard_ms: int = 0
    peak_ms: int = 0
    intensity: float = intensity.LOWEST
    pga_gal: float = 0.0
    pgv_cms: float = 0.0
    displacement_um: float = 0.0
    clipped: bool = False
    tilted: bool = False
    event: str | None = None
    issued: Detection = field(default_factory=dict)

    @property
    def id(self) -> str:
        return f"local-{compact_time(self.start_ms / 1000)}-{zlib.crc32(self.station.encode()):08x}"


class LocalDetector:
    """Give it each message with `note`, and call `advance` at each tick.

    Shaking that a located event explains is no detection, unless it was one before the event was
    known, or its station is one of the `owned`. Those have each a level of their own, if that is
    lower. `stations` override the places that nodes report.
    """

    def __init__(
        self,
        least_intensity: float,
        owned: Mapping[str, float],
        times: TravelTimes,
        stations: Mapping[str, Station],
        exercise: bool,
    ) -> None:
        self._least, self._owned, self._times = least_intensity, owned, times
        self._listed, self._exercise = stations, exercise
        self._places = {code: (each.lat, each.lon) for code, each in stations.items()}
        self._episodes: dict[str, list[_Episode]] = {}
        #: By station, and then by boot and trigger, the time of each phase.
        self._picks: dict[str, dict[tuple, dict[str, int]]] = {}
        self._events: dict[str, Solution] = {}
        self._changed: dict[_Episode, None] = {}
        self._ongoing: dict[_Episode, None] = {}
        #: The last versions of those that ended while the server was down.
        self._ended: list[Detection] = []

    def note(self, message: dict, received_ms: int) -> None:
        code = message["station"]
        if message["type"] == "peaks":
            self._add_peaks(code, message, received_ms)
        elif message["type"] == "pick":
            picks = self._picks.setdefault(code, {})
            phases = picks.setdefault((message["boot"], message["trigger"]), {})
            phases[message["phase"]] = message["time"]
            if len(picks) > _MOST_TRIGGERS:
                del picks[next(iter(picks))]
        elif code not in self._listed and None not in (message.get("lat"), message.get("lon")):
            self._places[code] = message["lat"], message["lon"]

    def resume(self, stored: Collection[Detection], now_ms: int) -> None:
        """After `note` has had the stored messages again, go on from the stored detections."""
        by_id = {each["id"]: each for each in stored}
        for episode in list(self._changed):
            episode.issued = by_id.pop(episode.id, {})
            episode.event = episode.issued.get("event")
            if not episode.issued and now_ms - episode.heard_ms > _OVER_MS:
                del self._changed[episode]
        self._ended = [
            each | {"ongoing": False, "version": each["version"] + 1}
            for each in by_id.values()
            if each["ongoing"]
        ]

    def advance(self, now_ms: int, solutions: Iterable[Solution], final: bool) -> list[Detection]:
        """The new versions. With `final`, all shaking is over."""
        for solution in solutions:
            self._take_solution(solution)
        due, self._changed = self._changed | self._ongoing, {}
        versions, self._ended = self._ended, []
        for episode in due:
            if not episode.event:
                episode.event = self._event_of(episode)
            has_room = not episode.event and len(self._ongoing) < _MOST_ONGOING
            if episode.issued or has_room or episode.station in self._owned:
                is_over = final or now_ms - episode.heard_ms > _OVER_MS
                versions += self._issue(episode, is_over)
        return versions

    def tidy(self, now_ms: int) -> None:
        before_ms = now_ms - _FORGOTTEN_MS
        for code, episodes in list(self._episodes.items()):
            episodes[:] = [each for each in episodes if each.heard_ms > before_ms]
            if not episodes:
                del self._episodes[code]
                self._picks.pop(code, None)
        events = self._events.items()
        self._events = {k: s for k, s in events if 1000 * s.hypocentre.origin_s > before_ms}

    def _add_peaks(self, code: str, peaks: dict, received_ms: int) -> None:
        end_ms, episodes = peaks["t"], self._episodes.setdefault(code, [])
        start_ms = end_ms - peaks["span_ms"]
        for episode in episodes:
            is_near = (
                episode.start_ms - _APART_MS < end_ms and start_ms < episode.end_ms + _APART_MS
            )
            if is_near and end_ms < episode.start_ms + _LONGEST_MS:
                break
        else:
            episode = _Episode(
                code, start_ms, end_ms, self._exercise or bool(peaks.get("exercise"))
            )
            episodes[:] = [episode, *episodes[: _MOST_EPISODES - 1]]
        episode.heard_ms, episode.end_ms = received_ms, max(episode.end_ms, end_ms)
        if peaks.get("tilted"):
            episode.tilted = True
            return
        if peaks["pga_gal"] > episode.pga_gal or not episode.peak_ms:
            episode.pga_gal, episode.peak_ms = peaks["pga_gal"], end_ms
        episode.pgv_cms = max(episode.pgv_cms, peaks["pgv_cms"])
        episode.displacement_um = max(episode.displacement_um, peaks["vector_um"])
        episode.clipped |= bool(peaks.get("clipped"))
        episode.intensity = max(episode.intensity, peaks["intensity"])
        is_wanted = episode.issued or not episode.event or code in self._owned
        if is_wanted and episode.intensity >= min(self._least, self._owned.get(code, self._least)):
            self._changed[episode] = None

    def _take_solution(self, solution: Solution) -> None:
        if not solution.withdrawn:
            self._events[solution.id] = solution
            return
        self._events.pop(solution.id, None)
        for episode in (each for episodes in self._episodes.values() for each in episodes):
            if episode.event == solution.id:
                episode.event, self._changed[episode] = None, None

    def _event_of(self, episode: _Episode) -> str | None:
        """The id of a located event whose waves were passing at the strongest shaking."""
        if not (place := self._places.get(episode.station)):
            return None
        for solution in self._events.values():
            h, size = solution.hypocentre, solution.magnitude.value if solution.magnitude else 0.0
            km = distance_km(h.lat, h.lon, *place)
            # About as far as it is felt: 70 km at M3, 250 km at M5 and 2,000 km at M7.
            reach_km = 50 + 10 ** (0.5 * min(size, 9.0) - 0.2)
            last_s = (km + h.depth_km) / _SLOWEST_KMS + _CODA_S + rupture_duration_s(size)
            is_then = km / _FASTEST_KMS < episode.peak_ms / 1000 - h.origin_s < last_s
            is_there = km < reach_km or any(each.station == episode.station for each in h.arrivals)
            if is_then and is_there and episode.exercise == solution.exercise:
                return solution.id
        return None

    def _issue(self, episode: _Episode, is_over: bool) -> list[Detection]:
        self._ongoing.pop(episode, None)
        if not is_over:
            self._ongoing[episode] = None
        detection, last = self._describe(episode, is_over), episode.issued
        has_grown = detection["intensity"] >= last.get("intensity", 0) + (0.05 if is_over else 0.3)
        if last and not has_grown and all(detection[name] == last[name] for name in _NEWS):
            return []
        episode.issued = detection | {"version": last.get("version", 0) + 1}
        return [episode.issued]

    def _describe(self, episode: _Episode, is_over: bool) -> Detection:
        p_ms, s_ms = self._phases(episode)
        distance = error = None
        is_limit = False
        if p_ms and s_ms:
            distance, error = distance_from_s_minus_p(self._times, (s_ms - p_ms) / 1000)
            is_limit = tsuboi_slant(max(episode.displacement_um, 1), distance, 0) >= _LARGE
        lat, lon = self._places.get(episode.station, (None, None))
        mmi = round(float(mercalli.mmi_from_jma(episode.intensity)), 1)
        return {
            "id": episode.id,
            "station": episode.station,
            "lat": lat,
            "lon": lon,
            "time": format_time((p_ms or episode.start_ms) / 1000),
            "end_time": format_time(episode.end_ms / 1000),
            "ongoing": not is_over,
            "intensity": intensity.reported(episode.intensity),
            "intensity_class": intensity.class_of(episode.intensity),
            "mercalli": mmi,
            "mercalli_class": mercalli.mmi_class(mmi),
            "pga_gal": episode.pga_gal,
            "pgv_cms": episode.pgv_cms,
            "clipped": episode.clipped,
            "tilted": episode.tilted,
            "p_time": p_ms and format_time(p_ms / 1000),
            "s_time": s_ms and format_time(s_ms / 1000),
            "distance_km": distance and round(distance),
            "distance_error_km": error and round(error),
            "distance_is_limit": is_limit,
            "event": episode.event,
            "exercise": episode.exercise,
        }

    def _phases(self, episode: _Episode) -> tuple[int | None, int | None]:
        """The last P before the strongest shaking, and its S. One that has an S is preferred."""
        triggers = [
            (phases.get("S", 0) > phases["P"], phases["P"], phases.get("S"))
            for phases in self._picks.get(episode.station, {}).values()
            if episode.start_ms - _PICK_LEAD_MS < phases.get("P", -(2**62)) <= episode.peak_ms
        ]
        has_s, p_ms, s_ms = max(triggers, key=lambda each: each[:2], default=(False, None, None))
        return p_ms, s_ms if has_s else None
