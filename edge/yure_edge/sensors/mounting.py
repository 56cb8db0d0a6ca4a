"""The vertical, from gravity. Which way is north cannot be told, and no message depends on it."""

import math

# A chip's own offset can pass for a tilt of several degrees. Within 5°, an axis is the vertical.
_UPRIGHT = 0.9962


def dot(a: list, b: list) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def direction(vector: list) -> list:
    """The unit vector; along z for a vector of no length, or with a NaN."""
    length = math.sqrt(dot(vector, vector))
    return [each / length for each in vector] if length > 0 else [0.0, 0.0, 1.0]


def tilt_deg(up: list) -> int:
    """The angle between a unit vector and the nearest axis."""
    return round(math.degrees(math.acos(min(max(map(abs, up)), 1.0))))


def levelling(gravity: list, scale: float) -> list:
    """The matrix from a chip's x, y, z to "north", "east" and up, times `scale`.

    `gravity` is what the chip reads at rest. North is its x axis laid flat, or y if x stands up.
    """
    up = direction(gravity)
    if max(map(abs, up)) > _UPRIGHT:
        up = [float(round(each)) for each in up]
    axis = 0 if abs(up[0]) < 0.8 else 1
    north = direction([(i == axis) - up[axis] * up[i] for i in range(3)])
    east = [north[i - 2] * up[i - 1] - north[i - 1] * up[i - 2] for i in range(3)]
    return [[scale * each for each in row] for row in (north, east, up)]
