"""The discretisation of a planar fault in a full space, for the spectral and direct solvers."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.kernels import Kernel

#: By kind, the mode of each polarisation.
MODES = {"antiplane": (3,), "in-plane": (2,), "3d": (2, 3)}
#: Shares of the time that P takes to cross a cell. A longer step is unstable.
USUAL_STEP, LONGEST_STEP = 1 / math.sqrt(3), 0.63
# How long a wavenumber remembers, in radians of an S wave, in three dimensions and in two.
_MEMORY_3D, _MEMORY_2D = 200.0, 2000.0


@dataclass(frozen=True)
class Medium:
    vs_ms: float
    density_kgm3: float
    vp_ms: float = math.nan

    @property
    def rigidity_pa(self) -> float:
        return self.density_kgm3 * self.vs_ms**2

    @property
    def impedance(self) -> float:
        """The radiation damping, μ/2Vs."""
        return self.density_kgm3 * self.vs_ms / 2


@dataclass(frozen=True)
class Plane:
    """A fault of `shape` cells, repeated with `gap_m` of locked ground between, for `count` steps.

    Each wavenumber's kernel is truncated at T = `memory`. A 2-D fault has one cell along y. In 3-D
    the first component is along `rake_deg`; if slip `is_held` to that, there is no second.
    With an `image_gap`, the fault has a mirror image so many cells above it, and slips along x.
    """

    kind: str
    medium: Medium
    shape: tuple[int, int]
    cell_m: float
    dt_s: float
    count: int
    gap_m: float
    memory: float = math.inf
    rake_deg: float = 0.0
    is_held: bool = False
    image_gap: int | None = None

    @classmethod
    def isolated(
        cls,
        kind: str,
        medium: Medium,
        shape: tuple[int, int],
        cell_m: float,
        dt_s: float,
        count: int,
    ) -> "Plane":
        """Choose a gap wide enough that the periodic copies do not disturb the fault."""
        size_m, duration_s = max(shape) * cell_m, count * dt_s
        if kind == "3d":
            reach_m = 0.67 * medium.vs_ms * duration_s
            gap_m, memory = min(max(reach_m, size_m / 2), 3 * size_m), _MEMORY_3D
        else:
            speed_ms = medium.vp_ms if kind == "in-plane" else medium.vs_ms
            gap_m, memory = min(max(speed_ms * duration_s, size_m), 30 * size_m), _MEMORY_2D
        return cls(kind, medium, shape, cell_m, dt_s, count, gap_m, memory)

    @property
    def components(self) -> int:
        return 1 if self.is_held else len(MODES[self.kind])

    @property
    def extent(self) -> tuple[int, int]:
        """In cells, of the fault and any image."""
        nx, ny = self.shape
        return nx, ny if self.image_gap is None else 2 * ny + self.image_gap

    def under_surface(self, image_gap: int | None) -> "Plane":
        return self if image_gap is None else replace(self, image_gap=image_gap, rake_deg=0.0)

    @property
    def period(self) -> tuple[int, int]:
        """In cells. It is odd, since the Nyquist wavenumber has no direction."""
        sizes = [n + math.ceil(self.gap_m / self.cell_m) for n in self.extent]
        return _odd_fast(sizes[0]), _odd_fast(sizes[1]) if self.kind == "3d" else 1

    @property
    def courant(self) -> float:
        return self.medium.vs_ms * self.dt_s / self.cell_m

    def wavenumbers(self) -> tuple[Floats, Floats]:
        """Sizes in rad/m, and angles from the rake, for a transform that is real along x.

        The spectrum's corners are too fine for the grid, and would be unstable at their true size.
        """
        nx, ny = self.period
        kx, ky = 2 * np.pi * fft.rfftfreq(nx, self.cell_m), 2 * np.pi * fft.fftfreq(ny, self.cell_m)
        along_x, along_y = np.meshgrid(kx, ky, indexing="ij")
        most = LONGEST_STEP * np.pi / (self.medium.vp_ms * self.dt_s)
        q = np.minimum(np.hypot(along_x, along_y), max(most, np.pi / self.cell_m))
        return q, np.arctan2(along_y, along_x) + math.radians(self.rake_deg) * (self.kind == "3d")

    def lags(self, q: Floats) -> np.ndarray:
        """The length of each wavenumber's kernel, in steps."""
        step = np.maximum(q * self.medium.vs_ms * self.dt_s, 1e-12)
        return np.minimum(np.ceil(self.memory / step), self.count).astype(np.int64)

    def kernels(self) -> list[Kernel]:
        highest = math.pi / self.cell_m * math.sqrt(len(MODES[self.kind]))
        last = highest * self.medium.vs_ms * self.dt_s * (self.count + 1)
        ratio = self.medium.vp_ms / self.medium.vs_ms
        is_cut = self.memory < last
        return [Kernel.of(mode, ratio, min(last, self.memory), is_cut) for mode in MODES[self.kind]]


def _odd_fast(size: int) -> int:
    size = fft.next_fast_len(size)
    return size if size % 2 else _odd_fast(size + 1)
