"""The fast solver of a flat fault: FFTs in space, and a blocked convolution in time."""

import time

import numba
import numpy as np
from scipy import fft

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture import convolution
from yure_aggregator.offline.rupture.convolution import BLOCK, LANES
from yure_aggregator.offline.rupture.plane import MODES, Plane

_SAMPLES, _THREADED_CELLS = 300, 20_000


def bytes_needed(plane: Plane) -> float:
    """Estimate the memory from a sample of wavenumbers, which is cheap for any size of run."""
    axis = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * np.pi / plane.cell_m
    q = np.minimum(np.hypot(axis, axis[:, None]), axis[-1]) if plane.kind == "3d" else axis
    modes = (plane.period[0] // 2 + 1) * plane.period[1] + LANES
    floats = 3 * convolution.rows_for(plane.lags(q)).mean() + 2 * BLOCK + 30
    return 4.0 * modes * len(MODES[plane.kind]) * floats


class Spectral:
    """The `Elasticity` of a full space, or of a half space by an image.

    `seconds` is the time spent in each of its parts.
    """

    def __init__(self, plane: Plane, dtype: type = np.float32) -> None:
        self._dtype, self.components = dtype, plane.components
        self.impedance: Floats | float = plane.medium.impedance
        self.seconds = {"fft": 0.0, "convolution": 0.0}
        self._period, self._image_gap = plane.period, plane.image_gap
        q, angle = (each.ravel() for each in plane.wavenumbers())
        order = np.argsort(q, kind="stable")
        self._modes = np.pad(order, (0, -len(q) % LANES), "edge").reshape(-1, LANES)
        angle, q = angle[self._modes], q[self._modes]
        self._turns: np.ndarray = np.stack([np.cos(angle), np.sin(angle)], axis=1).astype(dtype)
        lags, kernels = plane.lags(q[:, 0]), plane.kernels()
        self._starts = np.concatenate([[0], np.cumsum(convolution.rows_for(lags))])
        # By bundle, component, kernel and lane. Held slip feels each mode by its share of it.
        shares = np.eye(len(kernels))[None, :, :, None]
        if len(kernels) > self.components:
            shares = self._turns[:, None] ** 2
        shares = shares * (-plane.medium.rigidity_pa * q / 2)[:, None, None]
        statics = [kernel.static for kernel in kernels]
        self._stiffness = np.einsum("bckl,k->bcl", shares, statics).astype(dtype)
        self._weights: np.ndarray = np.zeros((self.components, self._starts[-1], LANES), dtype)
        for k, (start, count) in enumerate(zip(self._starts.tolist(), lags.tolist(), strict=False)):
            steps, lanes = np.unique(q[k] * plane.medium.vs_ms * plane.dt_s, return_inverse=True)
            each = np.array([kernel.weights(steps, count, plane.courant) for kernel in kernels])
            mixed = np.einsum("ckl,ktl->ctl", shares[k], each[:, :, lanes])
            self._weights[:, start : start + count] = mixed
        self.restart()

    def restart(self) -> None:
        series, bundles, self._step = 2 * self.components, len(self._modes), 0
        self._history: np.ndarray = np.zeros((series, self._starts[-1], LANES), self._dtype)
        self._ahead: np.ndarray = np.zeros((bundles, BLOCK, series, LANES), self._dtype)
        self._static = np.zeros((bundles, series, LANES))

    @property
    def traffic_bytes(self) -> float:
        """What the convolution reads and writes in an average step, once its memory is full."""
        row_bytes = 4 * self._modes.size * self.components
        held = self._weights.nbytes + self._history.nbytes + self._ahead.nbytes
        return held / BLOCK + row_bytes * (3 * (BLOCK - 1) / 2 + 27)

    def advance(self, slip_m: Floats) -> np.ndarray:
        (nx, ny), n, workers = self._period, self._step, 1
        if nx * ny > _THREADED_CELLS:
            workers = numba.get_num_threads()
        bundles, began_s = (self._starts, self._modes, self._turns), time.perf_counter()
        # One axis at a time, so that the padding's zeros are not transformed.
        spectrum = fft.rfft(slip_m.astype(self._dtype), nx, axis=1, workers=workers)
        if self._image_gap is not None:
            spectrum = _with_image(spectrum, ny, self._image_gap)
        spectrum = fft.fft(spectrum, ny, axis=2, overwrite_x=True, workers=workers)
        flat, forward_s = spectrum.reshape(self.components, -1), time.perf_counter()
        convolution.remember(n, *bundles, flat, self._history)
        past = (self._weights, self._history, self._ahead)
        if n % BLOCK == 0:
            convolution.look_ahead(n, self._starts, *past)
        convolution.respond(n, *bundles, *past, self._stiffness, self._static, flat)
        spectrum, convolved_s = flat.reshape(spectrum.shape), time.perf_counter()
        spectrum = fft.ifft(spectrum, axis=2, overwrite_x=True, workers=workers)
        transfer_pa = fft.irfft(spectrum[:, :, : slip_m.shape[2]], nx, axis=1, workers=workers)
        self._step += 1
        self.seconds["fft"] += forward_s - began_s + time.perf_counter() - convolved_s
        self.seconds["convolution"] += convolved_s - forward_s
        return transfer_pa[:, : slip_m.shape[1]]


def _with_image(slip: np.ndarray, period: int, gap: int) -> np.ndarray:
    """One period down the dip. The image lies at its far end, which is just above its start."""
    cells, whole = slip.shape[2], np.zeros((*slip.shape[:2], period), slip.dtype)
    image = whole[:, :, period - gap - cells : period - gap]
    whole[:, :, :cells], image[:] = slip, slip[:, :, ::-1]
    image[1:] *= -1  # in a mirror, slip down the dip is up it
    return whole
