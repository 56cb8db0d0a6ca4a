"""Flat layers under a surface, a straight fault through them, and a mesh for both."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.plane import Medium

_GROWTH = 1.07


@dataclass(frozen=True)
class Ground:
    """A section, with x across and z down. `media` are from the top; `interfaces_m` part them.

    With no `free_surface` at z = 0, the first goes up for ever. The fault runs down to the right
    from (0, `top_m`).
    """

    media: tuple[Medium, ...]
    interfaces_m: tuple[float, ...]
    free_surface: bool
    top_m: float
    dip_deg: float
    cell_m: float
    cells: int
    element_m: float

    @property
    def is_full_space(self) -> bool:
        return len(self.media) == 1 and not self.free_surface

    @property
    def down_dip(self) -> Floats:
        return np.round(
            [math.cos(math.radians(self.dip_deg)), math.sin(math.radians(self.dip_deg))], 15
        )

    def place_m(self, along_m: Floats) -> Floats:
        """Rows of x and z, of points so far down the fault."""
        return np.array([0.0, self.top_m]) + np.multiply.outer(along_m, self.down_dip)

    def layer_at(self, z_m: Floats) -> np.ndarray:
        return np.searchsorted(self.interfaces_m, z_m, "right")

    def cell_layers(self) -> np.ndarray:
        return self.layer_at(self.place_m(self.cell_m * (np.arange(self.cells) + 0.5))[:, 1])

    @property
    def fastest_ms(self) -> float:
        return max(medium.vs_ms for medium in self.media)

    def mesh_lines_m(self, margin_m: float, duration_s: float) -> tuple[Floats, Floats]:
        """Along x and z. They are even round the fault and up to the surface, and then spread out
        until no echo can return in time.
        """
        right_m, bottom_m = self.place_m(np.array(self.cells * self.cell_m)).tolist()
        size_m, reach_m = self.element_m, 0.55 * self.fastest_ms * duration_s
        margin_m = size_m * math.ceil(margin_m / size_m)
        x_m = _lines((-margin_m, size_m * math.ceil(right_m / size_m) + margin_m), size_m, reach_m)
        felt_m = [
            z
            for z in (0.0,) * self.free_surface + self.interfaces_m
            if self.top_m - reach_m < z < bottom_m + reach_m
        ]
        top_m, bottom_m = min([self.top_m, *felt_m]), max([bottom_m, *felt_m])
        inner_m = sorted({*felt_m} or {self.top_m})
        above_m, below_m = (
            size_m * math.ceil(m / size_m) + margin_m
            for m in (inner_m[0] - top_m, bottom_m - inner_m[-1])
        )
        return x_m, _lines((inner_m[0] - above_m, *inner_m, inner_m[-1] + below_m), size_m, reach_m)


def _lines(breaks_m: tuple[float, ...], size_m: float, reach_m: float) -> Floats:
    spans = [
        np.linspace(a, b, max(round((b - a) / size_m), 1) + 1)[1:]
        for a, b in itertools.pairwise(breaks_m)
    ]
    count = max(math.ceil(math.log1p(reach_m * (_GROWTH - 1) / size_m) / math.log(_GROWTH)), 4)
    outer_m = np.cumsum(size_m * _GROWTH ** np.arange(1, count + 1))
    return np.concatenate(
        [breaks_m[0] - outer_m[::-1], breaks_m[:1], *spans, breaks_m[-1] + outer_m]
    )
