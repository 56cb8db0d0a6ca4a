"""One earthquake's peaks so far, and the search for its rupture, which runs beside the engine."""

from array import array
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from yure_aggregator.association.network import Network
from yure_aggregator.fault.finding import Finding, find_rupture
from yure_aggregator.fault.rectangles import RUPTURE_SPEED_KMS, typical_length_km
from yure_aggregator.groundmotion.calibration import Calibration, calibrated_peaks
from yure_aggregator.groundmotion.peaks import Peaks, Source
from yure_aggregator.traveltime.table import TravelTimes, travel_time_s

# Below this magnitude, or shorter than a third of its depth, a rupture looks like a point.
_LEAST_MAGNITUDE = 5.5
_LEAST_STATIONS = 5
_CYCLE_S = 1.0
# A new search is worth making once a log peak, the magnitude or the epicentre has moved this much.
_PEAK_STEP, _MAGNITUDE_STEP, _DEGREE_STEP = 0.03, 0.05, 0.02


@dataclass(frozen=True)
class Background:
    """Where ruptures are sought. Each search has one second of the engine's time.

    With `wait`, the engine stops for a search that has overrun, so a run can be repeated exactly.
    Without it, the engine never waits, and takes the result when it comes. With no `executor`
    the search is made in the engine's own thread when it falls due.
    """

    executor: Executor | None = None
    wait: bool = True


class Survey:
    """`finding` is the latest result; `frozen` keeps out a larger, later earthquake's peaks."""

    def __init__(
        self, network: Network, times: TravelTimes, background: Background, calibration: Calibration
    ) -> None:
        self.finding: Finding | None = None
        self.frozen = False
        self._network = network
        self._times = times
        self._background = background
        self._calibration = calibration
        # PGA, PGV and intensity of one station after another; and by code, where each begins.
        self._greatest = array("d")
        self._slots: dict[str, int] = {}
        self._spoilt: set[str] = set()
        self._table: Peaks | None = None
        self._roll: tuple = ()
        self._pending: tuple[float, Future | Callable[[], Finding | None]] | None = None
        self._searched: tuple[Peaks, Source, float] | None = None

    def add(
        self, code: str, pga_gal: float, pgv_cms: float, intensity: float, damaged: bool
    ) -> None:
        if self.frozen:
            return
        greatest, at = self._greatest, self._slots.get(code)
        if at is None:
            at = self._slots[code] = len(greatest)
            greatest.extend((0.0, 0.0, -10.0))
        if pga_gal > greatest[at]:
            greatest[at], self._table = pga_gal, None
            if damaged:  # the peak may be the glitch itself
                self._spoilt.add(code)
        if pgv_cms > greatest[at + 1]:
            greatest[at + 1], self._table = pgv_cms, None
        if intensity > greatest[at + 2]:
            greatest[at + 2], self._table = intensity, None

    def peaks(self) -> Peaks:
        """Every sound station's greatest motion since the origin."""
        network = self._network
        roll = (network.placings, len(self._slots), len(self._spoilt))
        if self._roll != roll:
            self._roll, self._table = roll, None
            codes = sorted((self._slots.keys() & network.numbers.keys()) - self._spoilt)
            stations = [network.stations[network.numbers[code]] for code in codes]
            rows = [(s.lat, s.lon, s.vs30, s.site_term) for s in stations]
            lat, lon, vs30, term = np.array(rows, float).reshape(-1, 4).T
            sites = Peaks.of(codes, lat, lon, vs30=vs30, site_term=term)
            self._sites = calibrated_peaks(sites, self._calibration)
            self._order = np.array([self._slots[code] // 3 for code in codes], int)
        if self._table is None:
            pga, pgv, intensity = np.array(self._greatest).reshape(-1, 3)[self._order].T
            self._table = replace(self._sites, pga_gal=pga, pgv_cms=pgv, intensity=intensity)
        return self._table

    def since_s_wave_s(self, source: Source, elapsed_s: float) -> np.ndarray:
        """For each of `peaks`, how long ago its S wave passed, less the time that a peak takes."""
        peaks = self.peaks()
        distances_km = np.hypot(*source.frame.to_km(peaks.lat, peaks.lon))
        return (
            elapsed_s - 1.1 * travel_time_s(self._times, "S", source.depth_km, distances_km) - 1.5
        )

    def collect(self, now_s: float, final: bool) -> bool:
        """Take the result of a search that is due. Returns whether there is a new finding."""
        if self._pending is None or (now_s < self._pending[0] and not final):
            return False
        job = self._pending[1]
        if isinstance(job, Future) and not (job.done() or self._background.wait):
            return False
        found, self._pending = job.result() if isinstance(job, Future) else job(), None
        self.finding = found or self.finding
        return found is not None

    def start(self, source: Source, elapsed_s: float, now_s: float) -> None:
        """Begin a search, unless one is under way or would find nothing new."""
        length_km = typical_length_km(source.magnitude)
        if source.magnitude < _LEAST_MAGNITUDE or 3 * length_km < source.depth_km:
            self.finding = self._pending = self._searched = None
            return
        if self._pending:
            return
        since_s = self.since_s_wave_s(source, elapsed_s)
        peaks = self.peaks()[since_s >= 0]
        if len(peaks) < _LEAST_STATIONS:
            return
        # The stations have seen only so much of the rupture; past some length, that is no limit.
        seen_s = min(since_s.max() + 3, 4 * length_km / RUPTURE_SPEED_KMS)
        if not self._is_news(peaks, source, seen_s):
            return
        self._searched = (peaks, source, seen_s)
        job, executor = partial(_search, peaks, source, seen_s), self._background.executor
        self._pending = (now_s + _CYCLE_S, executor.submit(job) if executor else job)

    def _is_news(self, peaks: Peaks, source: Source, seen_s: float) -> bool:
        if self._searched is None:
            return True
        was, before, before_s = self._searched
        return bool(
            not np.array_equal(peaks.codes, was.codes)
            or seen_s > 1.2 * before_s
            or abs(source.magnitude - before.magnitude) > _MAGNITUDE_STEP
            or abs(source.lat - before.lat) + abs(source.lon - before.lon) > _DEGREE_STEP
            or np.any(peaks.log_pga() - was.log_pga() > _PEAK_STEP)
            or np.any(peaks.bedrock_log_pgv() - was.bedrock_log_pgv() > _PEAK_STEP)
        )


def _search(peaks: Peaks, source: Source, elapsed_s: float) -> Finding | None:
    try:
        return find_rupture(peaks, source, elapsed_s=elapsed_s)
    except ValueError:  # too few sound stations
        return None
