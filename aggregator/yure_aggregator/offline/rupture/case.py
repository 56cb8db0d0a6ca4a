"""A rupture problem as its TOML file states it. docs/methods/rupture.md describes each field."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture import surface
from yure_aggregator.offline.rupture.fault_grid import cell_centres_m
from yure_aggregator.offline.rupture.friction import Fault
from yure_aggregator.offline.rupture.ground import Ground
from yure_aggregator.offline.rupture.plane import Medium
from yure_aggregator.tables.toml_files import Table

Length = Annotated[float, Field(gt=0, le=1e7)]
Place = Annotated[float, Field(ge=-1e7, le=1e7)]
Span = Annotated[list[Place], Field(min_length=2, max_length=2)]
Receiver = Annotated[list[Place], Field(min_length=1, max_length=2)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Stress = Annotated[float, Field(ge=0, le=1e9)]
Speed = Annotated[float, Field(ge=10, le=20_000)]
PROPERTIES = ("shear_mpa", "peak_mpa", "residual_mpa", "dc_m")
_WELDED_PA = 1e18


class Rock(Table):
    vs_ms: Speed
    density_kgm3: float = Field(ge=100, le=20_000)
    vp_ms: Speed | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.vp_ms and not 1.2 <= self.vp_ms / self.vs_ms <= 10:
            raise ValueError("vp_ms should be 1.2 to 10 times vs_ms")
        return self

    def medium(self) -> Medium:
        return Medium(self.vs_ms, self.density_kgm3, self.vp_ms or math.sqrt(3) * self.vs_ms)


class Layer(Rock):
    bottom_m: Length


class Layers(Table):
    free_surface: bool = True
    element_m: Length | None = None
    layers: list[Layer] = Field(default=[], max_length=20)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(upper.bottom_m >= lower.bottom_m for upper, lower in pairwise(self.layers)):
            raise ValueError("each layer's bottom_m should be deeper than the last")
        return self


class Plane(Table):
    length_m: Length
    width_m: Length | None = None
    shear_mpa: Stress
    peak_mpa: Stress
    residual_mpa: Stress
    dc_m: Length
    top_m: float = Field(default=0, ge=0, le=1e6)
    strike_deg: Angle = 0
    dip_deg: float = Field(default=90, ge=0, le=90)
    rake_deg: Angle = 0


class Patch(Table):
    x_m: Span
    y_m: Span | None = None
    shear_mpa: Stress | None = None
    peak_mpa: Stress | None = None
    residual_mpa: Stress | None = None
    dc_m: Length | None = None
    welded: bool = False


class Front(Table):
    x_m: Place = 0
    y_m: Place = 0
    speed_ms: Speed
    radius_m: Length


class Case(Table):
    version: Literal[1] = 1
    kind: Literal["3d", "in-plane", "antiplane"]
    duration_s: float = Field(gt=0, le=1e5)
    cell_m: float = Field(ge=1e-4, le=1e6)
    time_step_s: float | None = Field(default=None, ge=1e-12)
    gap_m: Length | None = None
    receivers_m: list[Receiver] = Field(default=[], max_length=100)
    medium: Rock
    fault: Plane
    patches: list[Patch] = Field(default=[], max_length=10_000)
    front: Front | None = None
    ground: Layers | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        fault, is_3d = self.fault, self.kind == "3d"
        if is_3d != bool(fault.width_m):
            raise ValueError("fault.width_m is needed in 3d, and only there")
        if self.ground and (self.kind == "in-plane" or (is_3d and self.ground.layers)):
            raise ValueError("[ground] is for the antiplane kind, or in 3d for free_surface alone")
        if self.ground and is_3d and self.ground.free_surface and self.image_gap is None:
            raise ValueError(surface.NO_IMAGE)
        if min(fault.length_m, fault.width_m or math.inf) < 2 * self.cell_m:
            raise ValueError(f"cells of {self.cell_m:g} m leave the fault under two across")
        if self.ground and self.ground.free_surface and not (fault.top_m or fault.dip_deg):
            raise ValueError("a level fault needs a top_m below the surface")
        halves = (fault.length_m / 2, (fault.width_m or math.inf) / 2)
        for k, patch in enumerate(self.patches, 1):
            spans = zip(filter(None, (patch.x_m, patch.y_m)), halves, strict=False)
            if not all(max(low, -half) < min(high, half) for (low, high), half in spans):
                raise ValueError(f"patches[{k}] covers none of the fault, which is centred on 0")
        for k, place in enumerate(self.receivers_m, 1):
            if any(abs(value) > half for value, half in zip(place, halves, strict=False)):
                raise ValueError(f"receivers_m[{k}] is off the fault, which is centred on 0")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """The fault is rounded to whole cells."""
        width_m = self.fault.width_m or self.cell_m
        return round(self.fault.length_m / self.cell_m), round(width_m / self.cell_m)

    @property
    def is_under_surface(self) -> bool:
        """A 3-D fault is if its `[ground]` says so, or else if it states a shallow `top_m`."""
        if self.kind != "3d":
            return False
        if self.ground:
            return self.ground.free_surface
        is_placed = "top_m" in self.fault.model_fields_set
        return is_placed and surface.is_shallow(self.fault.top_m, self.fault.width_m or 0)

    @property
    def image_gap(self) -> int | None:
        """The cells between a 3-D fault and its image in the surface, if it has one."""
        if self.is_under_surface and surface.has_image(self.fault.dip_deg, self.fault.rake_deg):
            return surface.image_gap(self.fault.top_m, self.cell_m)
        return None

    def centres_m(self) -> tuple[Floats, Floats]:
        nx, ny = self.shape
        return cell_centres_m(nx, self.cell_m), cell_centres_m(ny, self.cell_m)

    def section(self) -> Ground | None:
        if not (given := self.ground) or self.kind != "antiplane":
            return None
        return Ground(
            tuple(rock.medium() for rock in (*given.layers, self.medium)),
            tuple(layer.bottom_m for layer in given.layers),
            given.free_surface,
            self.fault.top_m,
            self.fault.dip_deg,
            self.cell_m,
            self.shape[0],
            given.element_m or self.cell_m,
        )

    def cells(self, grid: dict[str, Floats] | None = None) -> Fault:
        """The fault's values, then a `grid`'s by cell, then each patch's by its area."""
        x_m, y_m = self.centres_m()
        values = {name: np.full(self.shape, getattr(self.fault, name)) for name in PROPERTIES}
        values |= {name: array.copy() for name, array in (grid or {}).items()}
        is_welded = np.zeros(self.shape, bool)
        for patch in self.patches:
            across = self._overlap(y_m, patch.y_m if self.kind == "3d" else None)
            share = np.outer(self._overlap(x_m, patch.x_m), across)
            is_welded |= patch.welded & (share > 0.5)
            for name, array in values.items():
                if (value := getattr(patch, name)) is not None:
                    array += share * (value - array)
        forced_s = np.full(self.shape, np.inf)
        if front := self.front:
            apart_m = np.hypot(x_m[:, None] - front.x_m, y_m - front.y_m * (self.kind == "3d"))
            is_forced = (apart_m <= front.radius_m) & ~is_welded
            forced_s[is_forced] = apart_m[is_forced] / front.speed_ms
        shear, peak, residual = (1e6 * values[name] for name in PROPERTIES[:3])
        peak[is_welded] = residual[is_welded] = _WELDED_PA
        return Fault(shear, peak, residual, values["dc_m"], forced_s)

    def _overlap(self, centres_m: Floats, span_m: list[float] | None) -> Floats:
        low_m, high_m = span_m or (-np.inf, np.inf)
        ends_m = [np.clip(centres_m + side * self.cell_m / 2, low_m, high_m) for side in (-1, 1)]
        return np.round((ends_m[1] - ends_m[0]) / self.cell_m, 9)
