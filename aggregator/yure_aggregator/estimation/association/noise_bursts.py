"""Detect a noise burst, as when a storm triggers many nodes, and ask more of events in it.

The usual rate of noise picks is learnt over a minute, from picks that no event explains. Without
this test, the start of a burst would make false events, whose picks would then hide the burst.
"""

import math

import numpy as np

from yure_aggregator.estimation.association.dtypes import FREE
from yure_aggregator.estimation.association.event import Fit, FitProblem
from yure_aggregator.estimation.association.network import distances_km
from yure_aggregator.estimation.association.pick_buffer import PickBuffer
from yure_aggregator.estimation.traveltime.table import P

BURST_SPAN_S, _BASELINE_S = 10.0, 300.0
# Of the 200 nearest stations, a burst needs noise picks within the span at four, plus three times
# the usual number. A fifteenth of those stations, and at least six, is always enough.
_AROUND, _LEAST, _OVER_USUAL, _SHARE, _LEAST_SHARE = 200, 4, 3, 1 / 15, 6
# A noise pick counts only if its sigma is at most this many times the median of the tested picks.
_ALIKE = 2.5
# In a burst, P must fit at this share of the listening stations nearest the source.
_NEAREST, _PICKED_SHARE = 16, 0.6


class NoiseBurst:
    """The noise picks at one moment. A burst is sought round the centre of the sites' frame.

    With `ignores_shaking`, picks made during an event's passing waves or coda are not counted.
    """

    def __init__(self, buffer: PickBuffer, now_s: float, ignores_shaking: bool = True) -> None:
        rows = buffer.between(now_s - BURST_SPAN_S - _BASELINE_S, math.inf)
        rows = rows[(rows["owner"] == FREE) & (rows["label"] == P)]
        is_recent = rows["time_s"] > now_s - BURST_SPAN_S
        self._recent = rows[is_recent & ~(rows["in_shaking"] & ignores_shaking)]
        self._earlier = rows["station"][~is_recent & ~rows["in_shaking"]]

    def is_under_way(self, sites: np.ndarray, excluded: np.ndarray) -> bool:
        """Whether there is a burst, not counting the `excluded` picks, which may be an event's."""
        if len(self._recent) < _LEAST:
            return False
        around, noisy = self._nearest(sites, np.zeros(2), _AROUND), np.zeros(len(sites), bool)
        p_sigmas_s = excluded["sigma_s"][excluded["label"] == P]
        most_sigma_s = _ALIKE * np.median(p_sigmas_s) if len(p_sigmas_s) else np.inf
        others = self._recent[~np.isin(self._recent["key"], excluded["key"])]
        noisy[others["station"][others["sigma_s"] <= most_sigma_s]] = True
        earlier = np.bincount(self._earlier, minlength=len(sites))[around].sum()
        usual = earlier * BURST_SPAN_S / _BASELINE_S
        least = min(_LEAST + _OVER_USUAL * usual, max(_SHARE * len(around), _LEAST_SHARE))
        return bool(np.count_nonzero(noisy[around]) >= least)

    def least_p_picks(self, sites: np.ndarray) -> int:
        listening = int(np.count_nonzero(sites["is_up"]))
        return math.ceil(_PICKED_SHARE * min(listening, _NEAREST))

    def masks(self, problem: FitProblem, fit: Fit) -> bool:
        is_burst = self.is_under_way(problem.sites, problem.picks[fit.taken])
        return is_burst and not self.is_above_noise(problem, fit)

    def is_above_noise(self, problem: FitProblem, fit: Fit) -> bool:
        nearest = self._nearest(problem.sites, fit.source, _NEAREST)
        picked = problem.picks["station"][fit.matches["phase"] == P]
        return bool(np.count_nonzero(np.isin(nearest, picked)) >= self.least_p_picks(problem.sites))

    def _nearest(self, sites: np.ndarray, point_km: np.ndarray, most: int) -> np.ndarray:
        """The numbers of the listening stations nearest a point, up to `most` of them."""
        up = np.flatnonzero(sites["is_up"])
        apart_km = distances_km(sites, point_km)[up]
        return up[np.argpartition(apart_km, most)[:most]] if len(up) > most else up
