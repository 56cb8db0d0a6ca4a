"""The full space's kernels by wavenumber (Geubelle & Rice 1995).

A unit step of slip at wavenumber q transfers the traction −(μq/2)·G(T), with T = q·Vs·t and G the
integral of C. Mode II is slip along the wavenumber, and mode III across it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid

from yure_aggregator.geography import Floats

TABLE_STEP = 0.002
# The last part of a kernel that is cut short fades out. Under 0.6, Rayleigh waves slowly grow.
_FADING = 0.7
# As a share of the radiation damping, at a wavelength of two cells. It fades fast for longer ones.
_VISCOSITY = 0.05


def mode_iii(t: Floats) -> Floats:
    """C_III = J₁(T)/T."""
    return np.divide(special.j1(t), t, out=np.full_like(t, 0.5), where=t > 0)


def mode_ii(t: Floats, vp_over_vs: float) -> Floats:
    """C_II = J₁(T)/T + 4T·[W(ηT) − W(T)] − (4/η)·J₀(ηT) + 3·J₀(T), on even steps from 0."""
    eta = vp_over_vs
    w_p, w_s = (1 - k * cumulative_trapezoid(mode_iii(k * t), t, initial=0) for k in (eta, 1))
    return mode_iii(t) + 4 * t * (w_p - w_s) - 4 / eta * special.j0(eta * t) + 3 * special.j0(t)


@dataclass(frozen=True, eq=False)
class Kernel:
    """G tends to `static`. `transient` is the integral of static − G, at each `TABLE_STEP` of T."""

    static: float
    transient: Floats

    @classmethod
    def of(cls, mode: int, vp_over_vs: float, last: float, is_cut: bool) -> "Kernel":
        """As far as T = `last`. If it `is_cut`, the waves have left by then."""
        t = np.arange(0, last + 2 * TABLE_STEP, TABLE_STEP)
        static = 1.0 if mode == 3 else 2 * (1 - vp_over_vs**-2)
        c = mode_iii(t) if mode == 3 else mode_ii(t, vp_over_vs)
        left = static - cumulative_trapezoid(c, t, initial=0)
        if is_cut:
            left *= np.sin(np.pi / 2 * np.clip((1 - t / last) / _FADING, 0, 1)) ** 2
        return cls(static, cumulative_trapezoid(left, t, initial=0))

    def weights(self, step: Floats, lags: int, courant: float) -> Floats:
        """By lag from 1, and by mode: G less `static`, over a step in which T grows by `step`.

        `courant` is Vs·dt over the cell's size. There must be two lags at least.
        """
        step = np.maximum(step, 1e-9)
        at = np.outer(np.arange(0.5, lags + 1), step / TABLE_STEP)
        np.minimum(at, len(self.transient) - 1.001, out=at)
        below = at.astype(np.intp)
        edges = self.transient[below]
        edges += (at - below) * (self.transient[below + 1] - edges)
        weights = (edges[:-1] - edges[1:]) / step
        # The step that is under way is foretold from the last two, exactly for a wave at Vs.
        # Besides its own weight it bears a viscosity, or the shortest Rayleigh waves would ring.
        viscosity = _VISCOSITY * np.minimum(step / (np.pi * courant), 1) ** 2
        own = self.static / 2 + (viscosity - edges[0]) / step
        weights[0] += 2 * np.cos(step) * own
        weights[1] -= own
        return weights
