"""The earthquakes in progress, sized and surveyed from the peaks as they come."""

from collections.abc import Callable, Sequence

from yure_aggregator.association.quake import Quake
from yure_aggregator.engine.entry import Entry
from yure_aggregator.engine.rivals import drowned
from yure_aggregator.engine.shaking import Shaking, passages
from yure_aggregator.engine.solution import Solution
from yure_aggregator.engine.survey import Survey
from yure_aggregator.geography import Station
from yure_aggregator.groundmotion.calibration import Calibration
from yure_aggregator.magnitude.formulas import Formula
from yure_aggregator.magnitude.network import network_magnitude
from yure_aggregator.traveltime.table import TravelTimes

# A later earthquake larger by this much drowns an earlier one at the stations that they share.
_DROWNING = 0.5
# Stations that another earthquake shakes harder are left out of a magnitude if so many remain.
_FEWEST_CLEAR = 3


class Bulletin:
    def __init__(
        self,
        times: TravelTimes,
        formula: Formula,
        sites: Sequence[Station],
        new_survey: Callable[[], Survey],
        exercise: bool,
        calibration: Calibration,
    ) -> None:
        self._calibration = calibration
        self._shaking = Shaking()
        self._times = times
        self._formula = formula
        self._sites = sites
        self._new_survey = new_survey
        self._exercise = exercise
        self._entries: dict[int, Entry] = {}
        self._new_peaks_from_s: float | None = None
        self._second = 0

    def add_peaks(self, peaks: dict) -> None:
        self._shaking.add(peaks)
        end_s = peaks["t"] / 1000
        self._new_peaks_from_s = min(end_s, self._new_peaks_from_s or end_s)
        for entry in self._entries.values():
            if entry.quake.hypocentre.origin_s < end_s <= entry.end_s:
                motion = (peaks["pga_gal"], peaks["pgv_cms"], peaks["intensity"])
                entry.survey.add(peaks["station"], *motion, bool(peaks.get("damaged")))

    def update(
        self, quakes: list[Quake], now_s: float, final: bool, silent: bool
    ) -> list[Solution]:
        """Take the earthquakes that changed. With `final`, hold nothing back; if `silent`, all."""
        for quake in quakes:
            self._time_passages(self._entries.get(quake.number) or self._open(quake))
        new_from_s, new_second = None, final or int(now_s) != self._second
        if new_second or quakes:
            new_from_s, self._new_peaks_from_s = self._new_peaks_from_s, None
            self._second = int(now_s)
        solutions = []
        for entry in list(self._entries.values()):
            touched = new_from_s is not None and new_from_s <= entry.end_s
            if touched or any(quake.hypocentre.origin_s <= entry.end_s for quake in quakes):
                self._size(entry)
            entry.is_behind |= silent
            if not silent and (solution := self._news(entry, now_s, final, new_second, touched)):
                solutions.append(solution)
            if entry.quake.withdrawn:
                del self._entries[entry.quake.number]
        return solutions

    def _news(
        self, entry: Entry, now_s: float, final: bool, new_second: bool, touched: bool
    ) -> Solution | None:
        found, last_s = entry.survey.collect(now_s, final), entry.end_s + 5
        if entry.measured and (entry.is_behind or (new_second and now_s <= last_s)):
            # The measured magnitude, lest the one from the rupture feed on itself.
            elapsed_s = min(now_s, last_s) - entry.quake.hypocentre.origin_s
            entry.survey.start(entry.source(entry.measured), elapsed_s, now_s)
        entry.is_behind = False
        due = found or entry.is_due(now_s, final)
        if due or (touched and self._sites):
            expected = entry.forecast(self._sites, self._times, now_s)
            if due or entry.changes_a_site(expected):
                return entry.issue(now_s, expected, self._exercise)
        return None

    def forget_before(self, time_s: float) -> None:
        self._shaking.forget_before(time_s)
        self._entries = {
            number: entry
            for number, entry in self._entries.items()
            if entry.quake.hypocentre.origin_s > time_s
        }

    def _open(self, quake: Quake) -> Entry:
        entry = self._entries[quake.number] = Entry(quake, self._new_survey())
        for motion in self._shaking.since(quake.hypocentre.origin_s):
            entry.survey.add(*motion)
        return entry

    def _time_passages(self, entry: Entry) -> None:
        magnitude = entry.magnitude.value if entry.magnitude else 4.0
        entry.passages = passages(self._times, entry.quake.hypocentre, magnitude)
        entry.end_s = max(passage.end_s for passage in entry.passages.values())

    def _size(self, entry: Entry) -> None:
        others = [e for e in self._entries.values() if e is not entry and not e.quake.withdrawn]
        measured = []
        for code, passage in entry.passages.items():
            later = [other.passages[code] for other in others if code in other.passages]
            if amplitudes := self._shaking.amplitudes(passage, later):
                measured.append(amplitudes)
        quake = entry.quake
        for other in others if entry.measured else ():
            if other.measured and other.end_s > quake.hypocentre.origin_s:
                ours, theirs = ((each.hypocentre, each.magnitude) for each in (quake, other.quake))
                lost = drowned(self._times, *ours, *theirs)
                clear = [each for each in measured if each.station not in lost]
                measured = clear if len(clear) >= _FEWEST_CLEAR else measured
        entry.measured = network_magnitude(
            measured, quake.hypocentre.depth_km, self._formula, self._calibration
        )
        quake.magnitude = entry.measured.value if entry.measured else 0.0
        entry.survey.frozen = any(
            other.quake.hypocentre.origin_s > quake.hypocentre.origin_s
            and other.quake.magnitude > quake.magnitude + _DROWNING
            and other.passages.keys() & entry.passages.keys()
            for other in others
        )
        self._time_passages(entry)
