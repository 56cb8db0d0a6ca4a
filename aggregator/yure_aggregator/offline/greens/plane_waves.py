"""The strain at depth under a force on the surface, for each frequency and wavenumber.

By reciprocity that is the surface's motion from a source at that depth, so one pass through the
layers serves every depth. Only decaying exponentials are formed. A 2 × 2 matrix is a tuple of its
rows' entries: P and SV across, and down them the horizontal (over i) and vertical displacement or
traction.
"""

import cmath

import numpy as np
from numba import njit

Matrix = tuple[complex, complex, complex, complex]
#: A wavenumber is dropped once S has decayed by this exponent between the surface and the source.
DECAY = 13.0
#: The order of the Bessel function that goes with each term.
ORDERS = (0, 0, 0, 1, 1, 1, 1, 2, 2, 3)


@njit(cache=True, inline="always")
def _times(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@njit(cache=True, inline="always")
def _plus(a: Matrix, b: Matrix, sign: float = 1.0) -> Matrix:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3]


@njit(cache=True, inline="always")
def _inverse(a: Matrix) -> Matrix:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@njit(cache=True, inline="always")
def _travel(a: Matrix, p: complex, s: complex) -> Matrix:
    return p * a[0], p * a[1], s * a[2], s * a[3]


@njit(cache=True, inline="always")
def _waves(k: float, p: complex, s: complex, mu: complex) -> tuple[Matrix, Matrix]:
    """Displacement and traction of waves that go as exp(−p·z) and exp(−s·z)."""
    gamma = mu * (k * k + s * s)
    return (k + 0j, -s, -p, k + 0j), (-2 * mu * k * p, gamma, gamma, -2 * mu * k * s)


@njit(cache=True, fastmath=True, error_model="numpy")
def _climb(
    k: float, heights_m: np.ndarray, nu: np.ndarray, mu: np.ndarray, kept: np.ndarray
) -> Matrix:
    """Carry the impedance up to the surface, and return it. `kept` gets, by layer, the reflection
    at its bottom, the inverse of the displacement at its top, the decay across it, and the same for
    SH.
    """
    last = len(mu) - 1
    moved, borne = _waves(k, nu[last, 0], nu[last, 1], mu[last])
    inverse, sh = _inverse(moved), -mu[last] * nu[last, 1]
    impedance = _times(borne, inverse)
    kept[last] = 0
    kept[last, 4], kept[last, 5], kept[last, 6], kept[last, 7] = inverse
    for j in range(last - 1, -1, -1):
        p, s = nu[j, 0], nu[j, 1]
        (down_u, down_t), (up_u, up_t) = _waves(k, p, s, mu[j]), _waves(k, -p, -s, mu[j])
        left = _inverse(_plus(up_t, _times(impedance, up_u), -1.0))
        r = _times(left, _plus(_times(impedance, down_u), down_t, -1.0))
        ep, es = cmath.exp(-p * heights_m[j]), cmath.exp(-s * heights_m[j])
        echo = (ep * ep * r[0], ep * es * r[1], ep * es * r[2], es * es * r[3])
        inverse = _inverse(_plus(down_u, _times(up_u, echo)))
        impedance = _times(_plus(down_t, _times(up_t, echo)), inverse)
        r_sh = (mu[j] * s + sh) / (mu[j] * s - sh)
        sh = mu[j] * s * (es * es * r_sh - 1) / (es * es * r_sh + 1)
        kept[j, 0], kept[j, 1], kept[j, 2], kept[j, 3] = r
        kept[j, 4], kept[j, 5], kept[j, 6], kept[j, 7] = inverse
        kept[j, 8], kept[j, 9], kept[j, 10] = ep, es, r_sh
    kept[0, 11] = sh
    return impedance


@njit(cache=True, fastmath=True, nogil=True, error_model="numpy")
def strains(
    step_k: float,
    tops_m: np.ndarray,
    squares: np.ndarray,
    moduli: np.ndarray,
    depths_m: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Fill `terms`, by depth, wavenumber, term and frequency. The depths must rise.

    `squares` are (ω/Vp)² and (ω/Vs)², and `moduli` λ + 2μ and μ, by frequency and layer.
    """
    layers, heights_m = len(tops_m), np.diff(tops_m)
    nu, kept = np.empty((layers, 2), np.complex128), np.empty((layers, 12), np.complex128)
    for n in range(terms.shape[1]):
        k = n * step_k
        for f in range(len(squares) - 1, -1, -1):
            for j in range(layers):
                nu[j, 0] = cmath.sqrt(k * k - squares[f, j, 0])
                nu[j, 1] = cmath.sqrt(k * k - squares[f, j, 1])
            # Layers that no wave comes back from need not be climbed.
            felt, decay = 1, 0.0
            while felt < layers:
                decay += nu[felt - 1, 1].real * heights_m[felt - 1]
                if decay > 1.2 * DECAY:
                    break
                felt += 1
            y = _inverse(_climb(k, heights_m, nu[:felt], moduli[f, :felt, 1], kept))
            surface = (-y[0], -y[1], -y[2], -y[3])
            if not _descend(
                k, tops_m[:felt], nu, moduli[f], kept, surface, depths_m, terms[:, n, :, f]
            ):
                break


@njit(cache=True, fastmath=True, error_model="numpy")
def _descend(
    k: float,
    tops_m: np.ndarray,
    nu: np.ndarray,
    moduli: np.ndarray,
    kept: np.ndarray,
    moved: Matrix,
    depths_m: np.ndarray,
    terms: np.ndarray,
) -> bool:
    """From the surface, `moved` by a horizontal and a vertical force. Was any depth reached?"""
    moved_sh, decay, d = -1 / kept[0, 11], 0.0, 0
    for j in range(len(tops_m)):
        p, s, stiff, mu = nu[j, 0], nu[j, 1], moduli[j, 0], moduli[j, 1]
        (down_u, down_t), (up_u, up_t) = _waves(k, p, s, mu), _waves(k, -p, -s, mu)
        ep, es, is_last = kept[j, 8], kept[j, 9], j == len(tops_m) - 1
        down = _times((kept[j, 4], kept[j, 5], kept[j, 6], kept[j, 7]), moved)
        up = _times((kept[j, 0], kept[j, 1], kept[j, 2], kept[j, 3]), _travel(down, ep, es))
        down_sh = moved_sh / (1 + es * es * kept[j, 10])
        up_sh = kept[j, 10] * es * down_sh
        while d < len(depths_m) and (is_last or depths_m[d] < tops_m[j + 1]):
            below_m = depths_m[d] - tops_m[j]
            if decay + s.real * below_m > DECAY:
                return d > 0
            above_m = 0.0 if is_last else tops_m[j + 1] - depths_m[d]
            fall, rise = cmath.exp(-s * below_m), cmath.exp(-s * above_m)
            a, b = (
                _travel(down, cmath.exp(-p * below_m), fall),
                _travel(up, cmath.exp(-p * above_m), rise),
            )
            u = _plus(_times(down_u, a), _times(up_u, b))
            t = _plus(_times(down_t, a), _times(up_t, b))
            # Strains under the horizontal force: stretch and shear along k, and both across it.
            along, across = -k * u[0], -k * (down_sh * fall + up_sh * rise)
            shear, twist, lame = t[0] / mu, s * (up_sh * rise - down_sh * fall), stiff - 2 * mu
            out = terms[d]
            out[0], out[1] = -k * u[1], (t[3] + lame * k * u[1]) / stiff
            out[2], out[3] = (shear + twist) / 2, -t[1] / mu
            out[4], out[5] = along, (t[2] + lame * k * u[0]) / stiff
            out[6], out[7] = (along + across) / 2, k * u[1]
            out[8], out[9] = (shear - twist) / 2, (along - across) / 2
            d += 1
        if d == len(depths_m):
            break
        moved = _plus(_times(down_u, _travel(down, ep, es)), _times(up_u, up))
        moved_sh, decay = down_sh * es + up_sh, decay + s.real * (tops_m[j + 1] - tops_m[j])
    return True
