"""Associate picks into events as they arrive. See docs/methods/engine.md.

Each free P pick is tried as a *seed*: an early arrival of a new event. A grid search round the seed
gives starting points, from which sources are fitted. The best fit is declared an event if it meets
the `Criteria`, and is fitted again whenever the picks change.
"""

import math
import zlib
from dataclasses import replace

import numpy as np

from yure_aggregator.estimation.association import (
    dtypes,
    grid_search,
    likelihood,
    refusals,
    wavefront,
)
from yure_aggregator.estimation.association.criteria import Criteria, burst_rejection, rejection
from yure_aggregator.estimation.association.distant_detector import DistantDetector
from yure_aggregator.estimation.association.dtypes import FREE
from yure_aggregator.estimation.association.event import (
    FEW_PICKS,
    AssociatedEvent,
    Fit,
    FitProblem,
    neighbours,
    seed_order,
)
from yure_aggregator.estimation.association.network import distances_km
from yure_aggregator.estimation.association.noise_bursts import BURST_SPAN_S, NoiseBurst
from yure_aggregator.estimation.association.pick_buffer import MEMORY_S
from yure_aggregator.estimation.association.refusals import Refusal
from yure_aggregator.estimation.association.state import AMBIENT_S, LOOK_BACK_S, AssociationState
from yure_aggregator.estimation.location.hypocentre import describe
from yure_aggregator.estimation.traveltime.table import P, TravelTimes, travel_time_s
from yure_aggregator.geography import LocalFrame
from yure_aggregator.utc import compact_time

# An event is withdrawn if its score stays this far below the threshold for this many seconds.
_HYSTERESIS, _GRACE_S = 5.0, 3.0
# A grid cell scores at least this share of what the best source inside it would score.
_CELL_SHARE = 0.6
_REMEMBERED_NAMES = 10_000


class Associator:
    """Place stations in `network`, add picks to `buffer`, and call `advance` as time goes by.

    `seed_delay_s` is for lists of picks: a pick is not tried as a seed until it is that old.
    """

    def __init__(self, times: TravelTimes, criteria: Criteria, seed_delay_s: float = 0.0) -> None:
        self._state = AssociationState(times, criteria.latency_s)
        self.network, self.buffer = self._state.network, self._state.buffer
        self.distant = DistantDetector(self.network, self.buffer)
        self._criteria = criteria
        self._seed_delay_s = seed_delay_s
        self._names: dict[int, str] = {}
        self._count = 0
        self._is_final = False
        self._free_keys = np.empty(0, int)
        #: The earliest pick that is to be tried again at the next advance, though nothing changes.
        self._retry_s = math.inf

    def advance(self, now_s: float, final: bool = False) -> list[AssociatedEvent]:
        """Apply the buffer's changes, and return the events that are new, moved or withdrawn.

        With `final`, no more picks will come, so an event that is in doubt is withdrawn at once.
        """
        before_s, self._state.now_s = self._state.now_s, now_s
        self.network.now_s = now_s
        changed_s = self.buffer.apply_changes()
        updated = []
        for event in list(self._state.events):
            start_s = event.fit.source[3] - LOOK_BACK_S
            touched = ((changed_s > start_s) & (changed_s < event.ends_s)).any()
            # An event with few picks is refitted each second, since silence may yet undo it.
            is_small = len(event.hypocentre.arrivals) < FEW_PICKS and before_s < event.ends_s
            is_in_doubt = event.in_doubt_since_s is not None
            due = touched or is_in_doubt or (is_small and int(now_s) != int(before_s))
            if due and self._update(event, 0.0 if final or self._seed_delay_s else _GRACE_S):
                updated.append(event)
        retry_s = min(self._retry_s, self.distant.follow(now_s, len(changed_s) > 0))
        self._retry_s, self._is_final = math.inf, final
        if len(changed_s) or updated or self._seed_delay_s or retry_s < math.inf:
            earliest_s = changed_s.min(initial=max(before_s, now_s - MEMORY_S) - self._seed_delay_s)
            updated += self._declare_new(min(earliest_s - grid_search.WINDOW_S, retry_s))
        return list(dict.fromkeys(updated))

    def expire(self, before_s: float) -> list[Refusal]:
        """Forget picks and events before this time. Return the picks that joined no event."""
        expired = self.buffer.take_before(before_s)
        refused = [Refusal(pick, self._explain(row)) for pick, row in expired]
        state = self._state
        state.events = [e for e in state.events if e.fit.source[3] - LOOK_BACK_S > before_s]
        while len(self._names) > _REMEMBERED_NAMES:
            del self._names[next(iter(self._names))]
        return refused

    def refusals(self) -> list[Refusal]:
        """The picks in the buffer that belong to no event at present."""
        rows = self.buffer.rows[self.buffer.rows["owner"] <= FREE]
        return [Refusal(self.buffer.picks[row["key"]], self._explain(row)) for row in rows]

    def _explain(self, row: np.void) -> str:
        return refusals.WORDS[row["refusal"]].format(
            value=row["refusal_value"],
            event=self._names.get(row["refused_by"], "an earthquake"),
            stations=self._criteria.least_stations,
            score=self._criteria.least_score,
        )

    def _declare_new(self, start_s: float) -> list[AssociatedEvent]:
        """Try each free P pick since `start_s` as the seed of a new event.

        The likeliest seeds go first, so that no noise pick builds a poor event from their picks.
        """
        updated = []
        rows = self.buffer.between(start_s, np.inf)
        latest_seed_s = self._state.now_s - self._seed_delay_s
        free = rows[rows["owner"] == FREE]
        # A pick that has been tried is worth another try only if one near it has come free.
        newly_free = free[~np.isin(free["key"], self._free_keys)]
        self._free_keys = free["key"]
        burst = self._noise_burst()
        is_old = rows["time_s"] < latest_seed_s - BURST_SPAN_S
        masked = is_old & (rows["refusal"] == dtypes.NOISE_BURST)
        order = seed_order(rows, rows["owner"] == FREE)
        order = order[~masked[order]]
        has_new_neighbour = self.network.close_to(rows["station"][order], newly_free["station"])
        for row in (rows[i] for i in order[has_new_neighbour | (rows["candidates"][order] == 0)]):
            waiting = self._seed_delay_s and (row["candidates"] or row["time_s"] > latest_seed_s)
            if row["owner"] == FREE and not waiting and (event := self._try_seed(row, burst)):
                updated.append(event)
                burst = self._noise_burst()
        return updated

    def _noise_burst(self, for_new: bool = True) -> NoiseBurst | None:
        """The test for a noise burst. None for a list of picks, whose silences are unknown.

        When new events are sought, picks during an event's shaking still count as noise, unless
        some recent event stood out from the noise.
        """
        if self._seed_delay_s:
            return None
        now_s = self._state.now_s
        recent = [each for each in self._state.events if each.ends_s > now_s - BURST_SPAN_S]
        ignores_shaking = not for_new or any(each.is_above_noise for each in recent)
        return NoiseBurst(self.buffer, now_s, ignores_shaking)

    def _try_seed(self, row: np.void, burst: NoiseBurst | None) -> AssociatedEvent | None:
        state, criteria = self._state, self._criteria
        time_s, frame = float(row["time_s"]), self.network.frame_at(row["station"])
        picks = self.buffer.between(time_s - LOOK_BACK_S, time_s + grid_search.WINDOW_S)
        sites = self.network.sites(frame)
        seed = int(np.argmax(picks["key"] == row["key"]))
        near = neighbours(sites, picks, time_s)
        members = grid_search.candidates(sites, picks, near, seed)
        digest = len(members) + 1000 * int(picks["key"][members].max(initial=0))
        if digest == row["candidates"]:
            return None
        row["candidates"] = digest
        stations = len(set(picks["station"][members].tolist()))
        spare = stations - criteria.least_stations
        if spare < -1 or (spare < 0 and len(members) < stations + 2):
            if stations > 1:
                refusals.note(picks, members, dtypes.TOO_FEW, stations)
            return None

        screens = criteria.screens_false_alarms
        if screens and self.distant.recognise(frame, picks[members], state.now_s):
            return None
        if burst and burst.is_under_way(sites, picks[members]):
            p_waves = np.count_nonzero(picks["label"][members] == P)
            if time_s < state.now_s - BURST_SPAN_S or p_waves < burst.least_p_picks(sites):
                refusals.note(picks, members, dtypes.NOISE_BURST, 0)
                return None

        ambient_rate = state.ambient_rate(near, time_s - AMBIENT_S, time_s - 1)
        problem = state.problem(frame, picks, ambient_rate, self._count)
        fits = problem.fits_from_grid(members, near, seed, _CELL_SHARE * criteria.least_score)
        if not fits:
            silent = problem.silent_among(members, near)
            refusals.note(picks, members, dtypes.SILENCE if silent > 2 else dtypes.NO_FIT, silent)
            return None
        fit = max(fits, key=lambda fit: fit.score)
        if not rejection(criteria, problem, fit):
            # Now that the event's own picks are known, later noise picks can be counted too.
            span_s = (time_s - AMBIENT_S, time_s + AMBIENT_S)
            ambient_rate = state.ambient_rate(near, *span_s, picks[fit.taken])
            problem = state.problem(frame, picks, ambient_rate, self._count)
            fit = problem.fit_from(fit.source, fit.covariance)
        if rejected := rejection(criteria, problem, fit) or burst_rejection(burst, problem, fit):
            refusals.note(picks, np.append(np.flatnonzero(fit.taken), seed), *rejected)
            return None
        if known := self._merge_with_known(frame, fit):
            return known
        if (rest := state.without_ruptures(problem, self._count, -np.inf)) is not problem:
            problem, fit = rest, rest.fit_from(fit.source, fit.covariance)
            if rejection(criteria, problem, fit):
                return None
        may_wait = screens and not (self._seed_delay_s or self._is_final)
        if may_wait and wavefront.is_incomplete(problem, fit):
            row["candidates"], self._retry_s = 0, min(self._retry_s, time_s)
            return None
        return self._declare(frame, problem, fit)

    def _declare(self, frame: LocalFrame, problem: FitProblem, fit: Fit) -> AssociatedEvent:
        first = problem.picks[fit.taken][0]
        code = self.network.stations[first["station"]].code
        stamp = compact_time(first["time_s"])
        name, salt = "", 0
        while not name or name in self._names.values():
            mark = zlib.crc32(f"{code} {first['time_s']:.3f}".encode(), salt) & 0xFFFFFF
            name, salt = f"{stamp}-{mark:06x}", salt + 1
        event = AssociatedEvent(self._count, name, frame, fit)
        self._count += 1
        self._names[event.number] = name
        self._state.events.append(event)
        self._accept_fit(event, problem, fit)
        self._update(event, grace_s=0.0)
        return event

    def _merge_with_known(self, frame: LocalFrame, fit: Fit) -> AssociatedEvent | None:
        """Move a known event to this source if it fits better there, and return that event."""
        lat, lon = frame.to_degrees(fit.source[0], fit.source[1])
        for event in self._state.events:
            if abs(event.fit.source[3] - fit.source[3]) < LOOK_BACK_S:
                source = np.array([*np.ravel(event.frame.to_km([lat], [lon])), *fit.source[2:]])
                problem = self._state.problem_of(event)
                moved = problem.fit_from(source, fit.covariance)
                # One event must score as much as two would, less the threshold for the second.
                as_two = event.fit.score + fit.score - self._criteria.least_score
                if moved.score > as_two and problem.is_same(moved, event):
                    self._accept_fit(event, problem, moved)
                    return event
        return None

    def _update(self, event: AssociatedEvent, grace_s: float) -> bool:
        """Refit an event to the present picks. Return whether it changed or was withdrawn."""
        problem, now_s = self._state.problem_of(event), self._state.now_s
        fit = problem.refit(event)
        owned = problem.picks["owner"] == event.number
        rejected = rejection(self._criteria, problem, fit, _HYSTERESIS)
        if now_s - event.hypocentre.arrivals[0].time_s < BURST_SPAN_S:
            rejected = rejected or burst_rejection(self._noise_burst(for_new=False), problem, fit)
            first_picks = problem.picks[fit.matches["phase"] == P][:FEW_PICKS]
            screens = self._criteria.screens_false_alarms
            if screens and self.distant.wave_of(problem.sites, first_picks):
                rejected = (dtypes.DISTANT, 0)
        if rejected:
            if event.in_doubt_since_s is None:
                event.in_doubt_since_s = now_s
            if now_s - event.in_doubt_since_s >= grace_s:
                self._release(event)
                refusals.note(problem.picks, np.flatnonzero(owned), *rejected)
                self._state.events.remove(event)
                event.withdrawn = True
            return event.withdrawn
        event.in_doubt_since_s = None
        same = np.array_equal(np.where(owned, problem.picks["phase"], FREE), fit.matches["phase"])
        same = same and np.count_nonzero(owned) == event.owned
        is_unmoved = np.abs(fit.source - event.fit.source).max() < 1.0
        if same and is_unmoved:
            refusals.note_unmatched(problem.picks, fit.matches, event.number)
            return False
        if is_unmoved and _keys_used(problem, fit) == event.used_keys:
            self._assign_picks(event, problem, fit)  # only far picks have come
            return False
        self._accept_fit(event, problem, fit)
        return True

    def _accept_fit(self, event: AssociatedEvent, problem: FitProblem, fit: Fit) -> None:
        self._assign_picks(event, problem, fit)
        picks, used = problem.picks[fit.used], fit.matches[fit.used]
        arrivals = likelihood.arrivals_of(problem.sites, picks, used)
        codes = [self.network.stations[at].code for at in picks["station"].tolist()]
        event.fit, event.used_keys = fit, _keys_used(problem, fit)
        event.is_unconfirmed = event.is_unconfirmed and (
            problem.skips_stations(fit) or wavefront.is_incomplete(problem, fit)
        )
        if not event.is_above_noise and (burst := self._noise_burst()):
            event.is_above_noise = burst.is_above_noise(problem, fit)
        placed = (event.frame, fit.source, fit.covariance)
        found = describe(self._state.times, *placed, arrivals, codes, event.outside_error_km)
        is_held = found.depth_fixed or fit.source[2] == problem.least_depth_km > 0
        found = replace(found, depth_fixed=bool(is_held))
        event.hypocentre = self.buffer.as_picked(found, picks)

    def _assign_picks(self, event: AssociatedEvent, problem: FitProblem, fit: Fit) -> None:
        picks, taken, times = problem.picks, fit.taken, self._state.times
        self._release(event)
        losers = set(picks["owner"][taken].tolist())
        for other in self._state.events:
            if other.number in losers and other.in_doubt_since_s is None:
                other.in_doubt_since_s = self._state.now_s
        picks["owner"][taken] = event.number
        picks["phase"][taken] = fit.matches["phase"][taken]
        picks["gain"][taken] = fit.matches["gain"][taken]
        refusals.note_unmatched(picks, fit.matches, event.number)
        event.owned = int(np.count_nonzero(taken))
        event.fit = replace(event.fit, detection_radius_km=fit.detection_radius_km, score=fit.score)
        farthest_km = float(distances_km(problem.sites, fit.source).max())
        edge_km = min(likelihood.trigger_radius_km(fit.detection_radius_km), farthest_km)
        s_travel_s = float(travel_time_s(times, "S", fit.source[2], edge_km))
        event.passed_s = fit.source[3] + s_travel_s + likelihood.coda_s(s_travel_s)

    def _release(self, event: AssociatedEvent) -> None:
        rows = self.buffer.rows
        owned = rows["owner"] == event.number
        rows["owner"][owned], rows["gain"][owned] = FREE, 0.0


def _keys_used(problem: FitProblem, fit: Fit) -> bytes:
    return (2 * problem.picks["key"] + fit.matches["phase"])[fit.used].tobytes()
