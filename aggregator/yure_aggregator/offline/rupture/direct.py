"""The boundary integral as a plain sum over every cell and every past step.

It is the reference for the fast solver, and serves any kernel that is not the same at every cell.
"""

import numpy as np
from scipy import fft

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.plane import Plane


class DirectSum:
    """An `Elasticity`. i and j run over components, x and y.

    `kernel[i, lag, j]` is the traction at i of unit slip at j, lag + 1 steps ago.
    """

    def __init__(self, kernel: np.ndarray, impedance: Floats | float, components: int = 1) -> None:
        self.components, self.impedance = components, impedance
        self._kernel = kernel.reshape(len(kernel), -1)
        self._newest_first = np.empty(0, kernel.dtype)

    def advance(self, slip_m: Floats) -> np.ndarray:
        past = np.concatenate([slip_m.ravel(), self._newest_first], dtype=self._kernel.dtype)
        self._newest_first = past
        return (self._kernel[:, : len(past)] @ past).reshape(slip_m.shape)


def direct_sum(plane: Plane) -> DirectSum:
    """The same discrete problem as `Spectral` solves, with its kernels brought back into space."""
    q, angle = plane.wavenumbers()
    along = np.array([np.cos(angle), np.sin(angle)])
    across, step = np.array([-along[1], along[0]]), q.ravel() * plane.medium.vs_ms * plane.dt_s
    kernels, spectrum = plane.kernels(), np.zeros(1)
    for kernel, direction in zip(kernels, (along, across), strict=False):
        transient = kernel.weights(step, plane.count, plane.courant).reshape(-1, *q.shape)
        response = -plane.medium.rigidity_pa * q / 2 * (kernel.static + transient)
        unit = direction[: plane.components]
        spectrum = spectrum + np.einsum("axy,bxy,txy->atbxy", unit, unit, response)
    by_offset = fft.irfft2(spectrum, plane.period[::-1], axes=(4, 3))
    x, y = np.indices(plane.shape).reshape(2, -1)
    pairs = by_offset[..., x[:, None] - x, y[:, None] - y]  # component, lag, component, cell, cell
    size = plane.components * len(x)
    kernel_matrix = pairs.transpose(0, 3, 1, 2, 4).reshape(size, plane.count, size)
    return DirectSum(kernel_matrix, plane.medium.impedance, plane.components)
