"""The data and geometry of an inversion, and the variance reduction of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yure_aggregator.geography import Floats
from yure_aggregator.offline.inversion.case import Case
from yure_aggregator.offline.inversion.radiation import Radiation, Site
from yure_aggregator.offline.rupture.fault_grid import FaultGrid
from yure_aggregator.offline.rupture.plane import USUAL_STEP, Medium, Plane
from yure_aggregator.offline.rupture.surface import image_gap_of

_CELLS_A_WAVELENGTH, _SAMPLES_A_PERIOD = 4, 5
# Recorded amplitudes that are this far from those of the stated magnitude are in other units.
_IMPLAUSIBLE = 25.0


def times_for(case: Case, sites: Sequence[Site]) -> Floats:
    """The times in seconds after the origin at which waveforms are compared."""
    (start_s, end_s), highest_hz = case.data.window_s, max(site.band_hz[1] for site in sites)
    return np.linspace(start_s, end_s, int((end_s - start_s) * highest_hz * _SAMPLES_A_PERIOD) + 2)


def check_band(case: Case, sites: Sequence[Site]) -> None:
    """Raise `ValueError` if the cells are too large for the highest frequency."""
    vs_ms = case.strata().medium_at(case.hypocentre.depth_m).vs_ms
    carried_hz = vs_ms / (_CELLS_A_WAVELENGTH * case.cell_m)
    highest_hz = max(s.band_hz[1] for s in sites)
    if highest_hz > carried_hz:
        raise ValueError(
            f"cells of {case.cell_m:g} m carry only {carried_hz:.3g} Hz; a band to {highest_hz:g} "
            f"Hz needs cells of {case.cell_m * carried_hz / highest_hz:.0f} m or less"
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """`observed` is by trace and time, in SI units; a trace that is all zero is missing."""

    case: Case
    sites: Sequence[Site]
    grid: FaultGrid
    times_s: Floats
    observed: Floats
    radiation: Radiation

    @property
    def components(self) -> int:
        return len(self.observed) // len(self.sites)

    @property
    def medium(self) -> Medium:
        """The rock at the hypocentre. The fault's stresses are those of uniform ground of it."""
        return self.case.strata().medium_at(self.case.hypocentre.depth_m)

    @cached_property
    def is_held_out(self) -> np.ndarray:
        """Whether each trace is left out of the fit."""
        return np.repeat([s.code in self.case.data.held_out for s in self.sites], self.components)

    @cached_property
    def scales(self) -> Floats:
        """Each trace's weight, divided by its station's norm if `data.normalise` is set."""
        traces = self.observed.reshape(len(self.sites), self.components, -1)
        given = np.array([site.weights[: self.components] for site in self.sites])
        given = given * traces.any(axis=2)
        norms = np.linalg.norm(traces * (given > 0)[:, :, None], axis=(1, 2))[:, None]
        divisors = np.where(norms > 0, norms, 1) if self.case.data.normalise else 1
        return (given / divisors).ravel()

    @cached_property
    def weights(self) -> Floats:
        """A column of weights by trace, scaled so that the fitted data have a norm of 1."""
        weights = (self.scales * ~self.is_held_out)[:, None]
        return weights / np.linalg.norm(weights * self.observed)

    def variance_reduction(
        self, waveforms: Floats, traces: np.ndarray | None = None
    ) -> float | None:
        """The weighted variance reduction at `traces`, or else at the fitted traces."""
        scales = (self.scales * (~self.is_held_out if traces is None else traces))[:, None]
        total = np.sum((scales * self.observed) ** 2)
        left = np.sum((scales * (waveforms - self.observed)) ** 2)
        return float(1 - left / total) if total else None

    @property
    def mean_slip_m(self) -> float:
        """The mean slip that the stated magnitude implies. A 2-D fault is taken to be square."""
        length_m, width_m = self.grid.size_m
        area_m2 = length_m * (width_m if self.grid.kind == "3d" else length_m)
        return self.case.moment_nm / (self.medium.rigidity_pa * area_m2)

    def check_amplitudes(self) -> None:
        """Raise `ValueError` if the data are far from a uniform rupture's of this magnitude."""
        iw, crossing_s = 1j * self.radiation.frequencies.omega[:, None], self.grid.size_m[0] / 3000
        delays_s = self.case.distances_m(self.grid).ravel() / (0.8 * self.medium.vs_ms)
        rates = self.mean_slip_m * np.exp(-iw * delays_s) / (1 + iw * crossing_s / 20)
        made = self.radiation.waveforms(self.radiation.spectra(rates)) * (self.scales > 0)[:, None]
        ours, theirs = (
            np.linalg.norm(x.reshape(len(self.sites), -1), axis=1) for x in (made, self.observed)
        )
        is_used = ours > 0
        ratios = theirs[is_used] / ours[is_used]
        codes = np.array([s.code for s in self.sites])[is_used]
        if not 1 / _IMPLAUSIBLE < (usual := np.median(ratios)) < _IMPLAUSIBLE:
            raise ValueError(
                f"the waveforms are {usual:.2g} times those of an "
                f"M{self.case.hypocentre.magnitude:g}; check data.units, data.quantity and the "
                "magnitude"
            )
        worst = np.abs(np.log(ratios / usual)).argmax()
        if not 1 / _IMPLAUSIBLE < ratios[worst] / usual < _IMPLAUSIBLE:
            raise ValueError(
                f"station {codes[worst]} is {ratios[worst] / usual:.2g} times as large as the "
                "others lead one to expect; check its units, or give it a weight of 0"
            )


def held_plane(grid: FaultGrid, medium: Medium, duration_s: float) -> Plane:
    """Discretise a rupture whose slip is constrained to the rake."""
    dt_s = USUAL_STEP * grid.cell_m / max(medium.vp_ms, 3**0.5 * medium.vs_ms)
    count = max(int(np.ceil(duration_s / dt_s)), 2)
    plane = Plane.isolated(grid.kind, medium, grid.shape, grid.cell_m, dt_s, count)
    return replace(plane, rake_deg=grid.rake_deg, is_held=True).under_surface(image_gap_of(grid))
