"""Brune's (1970) ω² model, fitted to source spectra."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from yure_aggregator.geography import Floats
from yure_aggregator.offline.site.paths import SHEAR_KMS

_DENSITY_KGM3, _SHEAR_MS = 2700.0, 1000 * SHEAR_KMS
# From N·m to cm·s at 1 km: the mean radiation, the free surface, and one of two horizontals.
_LOG_GAIN = np.log10(
    100 * 0.63 * 2 / np.sqrt(2) / (4 * np.pi * _DENSITY_KGM3 * _SHEAR_MS**3 * 1000)
)
_CORNERS_HZ = np.geomspace(0.005, 100, 500)
# A corner outside the band leans to a stress drop of 3 MPa, give or take a factor of ten.
_USUAL_LOG_MPA = 0.5
_INDEPENDENT_IN_A_DECADE, _LEAST_SIGMA, _FEWEST_FREQUENCIES = 10, 0.02, 5


@dataclass(frozen=True, eq=False)
class Sources:
    """By event, with NaN for one that has too few frequencies. Errors are of logs, and hold only
    the fit's own. `is_resolved` if the corner lies well within the band. κ is the reference's.
    """

    moment_nm: Floats
    moment_error: Floats
    corner_hz: Floats
    corner_error: Floats
    is_resolved: np.ndarray
    kappa_s: float

    @property
    def stress_drop_mpa(self) -> Floats:
        return stress_drop_mpa(self.moment_nm, self.corner_hz)


def stress_drop_mpa(moment_nm: Floats, corner_hz: Floats) -> Floats:
    """7 M0/16 r³, with r = 2.34 β/2π fc."""
    return 7 / 16 * moment_nm * (2 * np.pi * corner_hz / (2.34 * _SHEAR_MS)) ** 3 / 1e6


def brune_logs(hz: Floats, moment_nm: Floats, corner_hz: Floats, kappa_s: float) -> Floats:
    """Of acceleration in gal·s at 1 km, by event and frequency."""
    shape = (
        (2 * np.pi * hz) ** 2 * np.exp(-np.pi * kappa_s * hz) / (1 + (hz / corner_hz[:, None]) ** 2)
    )
    return _LOG_GAIN + np.log10(moment_nm[:, None] * shape)


def fit_sources(hz: Floats, logs: Floats, kappa_s: float | None = None) -> Sources:
    """`logs` are by event and frequency. One κ serves all; it is fitted unless it is given."""
    is_known = ~np.isnan(logs) & ((~np.isnan(logs)).sum(axis=1) >= _FEWEST_FREQUENCIES)[:, None]
    weights, logs = is_known.astype(float), np.where(is_known, logs, 0)
    counts = np.maximum(weights.sum(axis=1, keepdims=True), 1)

    def trials(kappa_s: float) -> tuple[Floats, Floats]:
        """The best log M0 and its mean square misfit, by event and corner."""
        shapes = brune_logs(hz, np.ones(1), _CORNERS_HZ, kappa_s).T
        levels = (logs.sum(axis=1, keepdims=True) - weights @ shapes) / counts
        squares = (logs**2).sum(axis=1, keepdims=True) - 2 * logs @ shapes + weights @ shapes**2
        return levels, squares / counts - levels**2

    if kappa_s is None:
        kappa_s = minimize_scalar(
            lambda kappa_s: float(counts.ravel() @ trials(kappa_s)[1].min(axis=1)),
            bounds=(0, 0.2),
            options={"xatol": 1e-4},
        ).x
    levels, misfits = trials(kappa_s)
    lowest, highest = hz[is_known.argmax(axis=1)], hz[::-1][is_known[:, ::-1].argmax(axis=1)]
    independent = np.clip(_INDEPENDENT_IN_A_DECADE * np.log10(highest / lowest)[:, None], 1, counts)
    variances = np.maximum(misfits.min(axis=1, keepdims=True), _LEAST_SIGMA**2) / independent
    costs = misfits / variances
    costs += (np.log10(stress_drop_mpa(10**levels, _CORNERS_HZ)) - _USUAL_LOG_MPA) ** 2
    chances = np.exp((costs.min(axis=1, keepdims=True) - costs) / 2)
    chances /= np.where(is_known.any(axis=1), chances.sum(axis=1), np.nan)[:, None]

    def estimate(values: Floats, least: Floats | float = 0.0) -> tuple[Floats, Floats]:
        mean = (chances * values).sum(axis=1, keepdims=True)
        return 10 ** mean.ravel(), np.sqrt((chances * ((values - mean) ** 2 + least)).sum(axis=1))

    corner_hz, corner_error = estimate(np.log10(_CORNERS_HZ))
    is_resolved = (corner_hz > 1.3 * lowest) & (1.3 * corner_hz < highest) & (corner_error < 0.15)
    return Sources(
        *estimate(levels, variances), corner_hz, corner_error, is_resolved, float(kappa_s)
    )
