"""A free surface above a 3-D fault, by the fault's mirror image.

The image frees the surface of shear traction, and holds it level. For horizontal slip on a vertical
fault that is nearly a free surface. For any other fault it is not.
"""

import math

from yure_aggregator.offline.rupture.fault_grid import FaultGrid

_LEAST_DIP_DEG, _MOST_RAKE_DEG = 85.0, 15.0
# A fault whose top is deeper than this share of its width hardly feels the surface.
_SHALLOW = 0.5
NO_IMAGE = (
    f"Yure has a free surface in 3-D only for a fault that dips {_LEAST_DIP_DEG:g}° or more, "
    f"with a rake within {_MOST_RAKE_DEG:g}° of horizontal"
)


def is_shallow(top_m: float, width_m: float) -> bool:
    return top_m < _SHALLOW * width_m


def has_image(dip_deg: float, rake_deg: float) -> bool:
    return dip_deg >= _LEAST_DIP_DEG and abs(math.remainder(rake_deg, 180)) <= _MOST_RAKE_DEG


def image_gap(top_m: float, cell_m: float) -> int:
    """The cells between a fault's top edge and its image's."""
    return round(2 * top_m / cell_m)


def image_gap_of(grid: FaultGrid) -> int | None:
    """None if the fault is in 2-D, is deep, or has no image."""
    is_near = grid.kind == "3d" and is_shallow(grid.top_m, grid.size_m[1])
    is_mirrored = is_near and has_image(grid.dip_deg, grid.rake_deg)
    return image_gap(grid.top_m, grid.cell_m) if is_mirrored else None


def warnings_for(top_m: float, width_m: float, dip_deg: float, rake_deg: float) -> list[str]:
    """For a 3-D fault that is solved in a full space though it lies near the surface."""
    if has_image(dip_deg, rake_deg) or not is_shallow(top_m, width_m):
        return []
    return [
        f"its stresses are those of a full space, which resists shallow slip too much; {NO_IMAGE}"
    ]
