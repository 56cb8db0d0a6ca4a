"""An event as the associator holds it, and the fitting of a source to the buffer's picks."""

from dataclasses import dataclass, field

import numpy as np

from yure_aggregator.estimation.association import grid_search, likelihood
from yure_aggregator.estimation.association.dtypes import FREE
from yure_aggregator.estimation.association.network import distances_km, is_listening
from yure_aggregator.estimation.fault.scaling import typical_length_km
from yure_aggregator.estimation.location.hypocentre import Hypocentre, guess_from
from yure_aggregator.estimation.magnitude.duration import rupture_duration_s
from yure_aggregator.estimation.traveltime.table import P, S, TravelTimes
from yure_aggregator.geography import Floats, LocalFrame

# While an event has fewer picks than this, each update repeats the grid search.
FEW_PICKS = 12
_NEIGHBOURS = 24
# Only this many of the nearest stations locate a source, which bounds the cost of a fit. Farther
# stations would have almost no weight, but their picks are still associated.
_LOCATING_STATIONS = 400
# The nearest stations that picked, up to so many, should be this share of all that are as near.
_FIRST_PICKS, _PICKED_SHARE = 12, 0.5
_ONSET_S = 3.0
_SAME_ORIGIN_S = 10.0
_LARGE = 6.0
_OUTSIDE_SHARE = 0.35
# Two magnitudes, and the least depth allowed at each. Between them it is interpolated.
_LEAST_DEPTH_KM = ((5.0, 6.5), (0.0, 7.0))


@dataclass(frozen=True, eq=False)
class Fit:
    """A source, and how well it explains the picks. See `likelihood.score_source`."""

    source: Floats
    covariance: Floats
    matches: np.ndarray
    score: float
    detection_radius_km: float
    silent: int
    absent: int
    #: For each pick, whether its station is one of those that locate the source.
    near: np.ndarray | bool = True

    @property
    def taken(self) -> np.ndarray:
        return self.matches["phase"] != FREE

    @property
    def used(self) -> np.ndarray:
        return self.taken & self.near


@dataclass(eq=False)
class AssociatedEvent:
    """`hypocentre` is the latest location. `withdrawn` means that later evidence rejected it."""

    number: int
    name: str
    frame: LocalFrame
    fit: Fit
    hypocentre: Hypocentre = field(init=False)
    withdrawn: bool = False
    #: When the waves from the hypocentre should have passed the last station that they can trigger.
    passed_s: float = 0.0
    #: Since when its fit has failed the criteria, or it has lost picks to another event.
    in_doubt_since_s: float | None = None
    #: True until most of the stations near it have once had picks that fit it.
    is_unconfirmed: bool = True
    #: Whether so many stations near it picked P that it would be accepted in a noise burst.
    is_above_noise: bool = False
    picks_at_search: int = 0
    #: How many picks it owned, and the keys of those that located it, at its last update.
    owned: int = 0
    used_keys: bytes = b""
    #: Set by the event tracker. The larger the event, the less its S picks are trusted.
    magnitude: float = 0.0
    #: Also set by the tracker: the stations that shook harder than this large event can explain.
    unexplained: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    @property
    def is_large(self) -> bool:
        """Whether the rupture lasts long enough to trigger the same stations repeatedly."""
        return self.magnitude >= _LARGE

    @property
    def ends_s(self) -> float:
        """When the last waves should have passed the last station that they can trigger."""
        return self.passed_s + self.is_large * rupture_duration_s(self.magnitude)

    @property
    def outside_error_km(self) -> float:
        """The extra epicentral error when a long fault is seen from one side only."""
        return self.is_large * _OUTSIDE_SHARE * typical_length_km(self.magnitude)

    @property
    def least_depth_km(self) -> float:
        """A floor on depth, since large earthquakes begin in the strong part of the crust."""
        return float(np.interp(self.magnitude, *_LEAST_DEPTH_KM))


@dataclass(frozen=True, eq=False)
class FitProblem:
    """The inputs of a fit: stations in a local frame, picks, and each pick's cost.

    Picks with onsets before `complete_until_s` should all have arrived by now.
    """

    times: TravelTimes
    sites: np.ndarray
    picks: np.ndarray
    costs: Floats
    complete_until_s: float
    least_depth_km: float = 0.0

    def fit_from(self, source: Floats, covariance: Floats) -> Fit:
        sites, picks, costs = self.sites, self.picks, self.costs
        near: np.ndarray | bool = True
        if len(sites) > _LOCATING_STATIONS:
            chosen = self._nearest(source)
            near = chosen[picks["station"]]
            sites, picks, costs = sites[chosen], picks[near], costs[near]
            picks["station"] = (np.cumsum(chosen) - 1)[picks["station"]]
        start = (source, covariance, self.least_depth_km)
        source, covariance, matches, summary = likelihood.fit(
            self.times, sites, picks, costs, self.complete_until_s, *start
        )
        if sites is not self.sites:
            whole = (self.times, self.sites, self.picks, self.costs, self.complete_until_s)
            matches, summary = likelihood.score_source(*whole, source, np.zeros((4, 4)))
        score, radius_km, silent, absent = summary.tolist()
        return Fit(source, covariance, matches, score, radius_km, int(silent), int(absent), near)

    def _nearest(self, source: Floats) -> np.ndarray:
        """Mark the stations nearest the source, among those that were listening or picked."""
        sites = self.sites
        is_active = sites["until_s"] > source[3]
        is_active[self.picks["station"]] = True
        squares = (sites["east_km"] - source[0]) ** 2 + (sites["north_km"] - source[1]) ** 2
        squares[~is_active] = np.inf
        limit = np.partition(squares, _LOCATING_STATIONS)[_LOCATING_STATIONS]
        return is_active & (squares <= limit)

    def fit_near(self, source: Floats, width_km: float, height_km: float) -> Fit:
        """Fit from a starting point with these horizontal and vertical standard deviations."""
        origin_s = np.hypot(width_km, height_km) / 12
        return self.fit_from(source, np.diag(np.square([width_km, width_km, height_km, origin_s])))

    def fits_from_grid(
        self, members: np.ndarray, near: np.ndarray, seed: int, least_score: float
    ) -> list[Fit]:
        """Fit from the grid's best cells. The frame must be centred on the seed's station."""
        starts = grid_search.search(
            self.times, self.sites, self.picks, self.costs, members, near, seed
        )
        return self._fits_from(starts, least_score)

    def refit(self, event: AssociatedEvent) -> Fit:
        """Refit a known event. With few picks, or many new ones, try other starting points too.

        So too while it takes most of its picks for the other phase. A foreshock's picks can hold a
        fit that takes the main shock's P waves for its S.
        """
        fit = self.fit_from(event.fit.source, event.fit.covariance)
        count = int(np.count_nonzero(fit.used))
        relabelled = np.count_nonzero(fit.used & (fit.matches["phase"] != self.picks["label"]))
        if count < FEW_PICKS or count > 1.5 * event.picks_at_search or relabelled > count / 2:
            event.picks_at_search = count
            for other in self._alternative_fits(event, fit):
                if other.score > fit.score + 0.5 and self.is_same(other, event):
                    fit = other
        return fit

    def is_same(self, fit: Fit, event: AssociatedEvent) -> bool:
        """Whether a fit keeps enough of an event's picks. Fewer do if the origin times agree."""
        own = self.picks["owner"] == event.number
        # The farther from the stations a source was put, the less its origin time means.
        first_travel_s = event.hypocentre.arrivals[0].time_s - event.fit.source[3]
        tolerance_s = _SAME_ORIGIN_S + 2 * first_travel_s
        share = 0.25 if abs(fit.source[3] - event.fit.source[3]) < tolerance_s else 0.45
        return bool(np.count_nonzero(own & fit.taken) > share * np.count_nonzero(own))

    def _alternative_fits(self, event: AssociatedEvent, fit: Fit) -> list[Fit]:
        """Fit from the closed-form guess, and round several seeds, since one may be noise."""
        fits, picks = [], self.picks
        guess = guess_from(likelihood.arrivals_of(self.sites, picks, fit.matches))
        if guess is not None and np.abs(guess[:3]).max() < self.times.deepest_km:
            fits.append(self.fit_near(guess, 3.0, 5.0))
        own = picks["owner"] == event.number
        available = own | (picks["owner"] == FREE)
        p_waves = np.flatnonzero(own & (picks["phase"] == P))
        least_noisy = p_waves[np.argsort(picks["noise_rate"][p_waves], kind="stable")]
        middle = p_waves[len(p_waves) // 3 :] if len(p_waves) < FEW_PICKS else p_waves
        seeds = [*p_waves[:1], *least_noisy[:1], *middle[:1], *seed_order(picks, available)[:2]]
        for seed in dict.fromkeys(seeds):
            fits += self._fits_around(seed, available)
        return fits

    def _fits_around(self, seed: int, available: np.ndarray) -> list[Fit]:
        """Fit from a grid round any pick's station, using the picks that are `available`."""
        centre = self.sites[self.picks["station"][seed]]
        sites, picks = self.sites.copy(), self.picks.copy()
        sites["east_km"] -= centre["east_km"]
        sites["north_km"] -= centre["north_km"]
        picks["owner"][available] = FREE
        near = neighbours(sites, picks, picks["time_s"][seed])
        members = grid_search.candidates(sites, picks, near, seed)
        starts = grid_search.search(self.times, sites, picks, self.costs, members, near, seed)
        starts[:, 1:3] += centre["east_km"], centre["north_km"]
        return self._fits_from(starts, 0.0)

    def _fits_from(self, starts: Floats, least_score: float) -> list[Fit]:
        least_score = max(least_score, 0.6 * starts[:, 0].max())
        return [self.fit_near(row[1:5].copy(), *row[5:]) for row in starts if row[0] >= least_score]

    def counts(self, fit: Fit) -> tuple[int, int, int]:
        """How many stations, P waves and S waves a fit has."""
        phases = fit.matches["phase"]
        stations = len(set(self.picks["station"][phases != FREE].tolist()))
        return stations, int(np.count_nonzero(phases == P)), int(np.count_nonzero(phases == S))

    def skips_stations(self, fit: Fit) -> bool:
        """Whether a fit's picks skip most stations, as chance picks early in a noise burst do."""
        apart_km = distances_km(self.sites, fit.source)
        picked_km = np.sort(apart_km[np.unique(self.picks["station"][fit.taken])])[:_FIRST_PICKS]
        first_s = self.picks["time_s"][fit.taken][0]
        was_heard = self.sites["is_up"] & (self.sites["until_s"] > first_s)
        within = np.count_nonzero((apart_km <= picked_km[-1]) & was_heard)
        return bool(len(picked_km) < _PICKED_SHARE * within)

    def silent_among(self, members: np.ndarray, near: np.ndarray) -> int:
        """Count the `near` stations that lie among these picks and listened, but did not pick."""
        sites, picked = self.sites, self.picks["station"][members]
        places = sites["east_km"] + 1j * sites["north_km"]
        apart_km = np.abs(places - places[picked].mean())
        time_s = self.picks["time_s"][members[0]]
        silent = near & is_listening(sites, time_s)
        silent[self.picks["station"]] = False
        return int(np.count_nonzero(silent & (apart_km < apart_km[picked].mean())))


def seed_order(picks: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    """The indices of the eligible P picks, with those that begin a cluster in time first."""
    indices = np.flatnonzero(eligible & (picks["label"] == P))
    times_s = picks["time_s"][indices]
    rank = np.arange(len(indices))
    following = times_s.searchsorted(times_s + _ONSET_S) - rank
    preceding = rank - times_s.searchsorted(times_s - _ONSET_S / 2)
    return indices[np.argsort(preceding - following, kind="stable")]


def neighbours(sites: np.ndarray, picks: np.ndarray, time_s: float) -> np.ndarray:
    """Mark the stations nearest the frame's centre, among those that were listening or picked."""
    is_active = (sites["from_s"] < time_s + grid_search.WINDOW_S) & (sites["until_s"] > time_s)
    is_active[picks["station"]] = True
    if np.count_nonzero(is_active) <= _NEIGHBOURS:
        return is_active
    squares = np.where(is_active, sites["east_km"] ** 2 + sites["north_km"] ** 2, np.inf)
    return squares <= np.partition(squares, _NEIGHBOURS - 1)[_NEIGHBOURS - 1]
