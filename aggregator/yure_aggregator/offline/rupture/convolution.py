"""Each wavenumber's convolution with its own past, which is nearly all of a run's work.

Done plainly it reads the whole history at each step, and waits on memory. Here the history is read
once in `BLOCK` steps, for what it will add to each of them. Modes lie `LANES` abreast, so that the
inner loops are vectors; those in a bundle share the length of their history.
"""

import numpy as np
from numba import njit, prange

BLOCK, LANES = 16, 128


def rows_for(lags: np.ndarray) -> np.ndarray:
    """What a bundle keeps of history, and of weights, for so many lags."""
    return (lags + 3) // 4 * 4 + BLOCK


@njit(cache=True, parallel=True, fastmath=True)
def look_ahead(
    n: int, starts: np.ndarray, weights: np.ndarray, history: np.ndarray, ahead: np.ndarray
) -> None:
    """What the slip of steps up to `n` adds to the next `BLOCK` steps' transfer.

    `weights` is (polarisation, row, lane), from lag 1, and `history` (2·polarisation + part, row,
    lane), a ring. A bundle's rows begin at its entry in `starts`.
    """
    bundles = len(starts) - 1
    for turn in prange(bundles):
        # The longest come first, so each thread takes every other bundle.
        half = (bundles + 1) // 2
        bundle = 2 * np.int64(turn) if turn < half else 2 * (np.int64(turn) - half) + 1
        start, rows = starts[bundle], starts[bundle + 1] - starts[bundle]
        for series in range(len(history)):
            _gather(
                n,
                weights[series // 2, start : start + rows],
                history[series, start : start + rows],
                ahead[bundle, :, series],
            )


@njit(cache=True, fastmath=True)
def _gather(n: int, weights: np.ndarray, ring: np.ndarray, ahead: np.ndarray) -> None:
    """Four ages at a time, so that each sum is read and written a quarter as often."""
    rows, sums = len(ring), np.zeros((BLOCK, LANES), ring.dtype)
    for age in range(0, min(rows - BLOCK, n + 1), 4):
        a, b = np.uint64((n - age) % rows), np.uint64((n - age - 1) % rows)
        c, d = np.uint64((n - age - 2) % rows), np.uint64((n - age - 3) % rows)
        for k in range(BLOCK):
            at = np.uint32(age + k)
            for i in range(LANES):
                near = weights[at, i] * ring[a, i] + weights[at + 1, i] * ring[b, i]
                sums[k, i] += (
                    near + weights[at + 2, i] * ring[c, i] + weights[at + 3, i] * ring[d, i]
                )
    for k in range(BLOCK):
        for i in range(LANES):
            ahead[k, i] = sums[k, i]


@njit(cache=True, parallel=True, fastmath=True)
def remember(
    n: int,
    starts: np.ndarray,
    modes: np.ndarray,
    turns: np.ndarray,
    spectrum: np.ndarray,
    history: np.ndarray,
) -> None:
    """File step `n`'s `spectrum`, (component, mode), as slip along and across each wavenumber.

    `modes` is (bundle, lane), and `turns` (bundle, cosine or sine, lane).
    """
    for bundle in prange(len(modes)):
        row = starts[bundle] + n % (starts[bundle + 1] - starts[bundle])
        for i in range(modes.shape[1]):
            along = spectrum[0, modes[bundle, i]]
            if len(spectrum) == 2:
                cosine, sine = turns[bundle, 0, i], turns[bundle, 1, i]
                y = spectrum[1, modes[bundle, i]]
                along, across = cosine * along + sine * y, cosine * y - sine * along
                history[2, row, i], history[3, row, i] = across.real, across.imag
            history[0, row, i], history[1, row, i] = along.real, along.imag


@njit(cache=True, parallel=True, fastmath=True)
def respond(
    n: int,
    starts: np.ndarray,
    modes: np.ndarray,
    turns: np.ndarray,
    weights: np.ndarray,
    history: np.ndarray,
    ahead: np.ndarray,
    stiffness: np.ndarray,
    static: np.ndarray,
    spectrum: np.ndarray,
) -> None:
    """Fill `spectrum` with the transfer after step `n`. `static` gathers `stiffness` times slip."""
    k, lanes = n % BLOCK, modes.shape[1]
    for bundle in prange(len(modes)):
        start, rows = starts[bundle], starts[bundle + 1] - starts[bundle]
        sums = ahead[bundle, k]
        for series in range(len(history)):
            total, lasting = sums[series], static[bundle, series]
            for age in range(k):
                w = weights[series // 2, start + age]
                past = history[series, start + (n - age) % rows]
                for i in range(lanes):
                    total[i] += w[i] * past[i]
            w, past = stiffness[bundle, series // 2], history[series, start + n % rows]
            for i in range(lanes):
                lasting[i] += w[i] * past[i]
                total[i] += lasting[i]
        for i in range(lanes):
            along = complex(sums[0, i], sums[1, i])
            if len(spectrum) == 2:
                cosine, sine = turns[bundle, 0, i], turns[bundle, 1, i]
                across = complex(sums[2, i], sums[3, i])
                spectrum[1, modes[bundle, i]] = sine * along + cosine * across
                along = cosine * along - sine * across
            spectrum[0, modes[bundle, i]] = along
