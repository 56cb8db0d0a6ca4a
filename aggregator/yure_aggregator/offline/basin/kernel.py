"""One step of the staggered velocity-stress scheme, fourth order in space (Graves 1996).

Arrays are flat, in the order z, field, y, x. Normal stresses lie on the nodes; each velocity half a
cell along its own axis; each shear stress half a cell along both of its. A step reads and writes
each field once: the stresses follow the velocities two rows and three levels behind, while those
are still in the cache. The edges are convolutional perfectly matched layers (Komatitsch and Martin
2007), whose memories lie after the fields: six for each axis, of the slopes along it.
"""

import numpy as np
from numba import njit, prange

from yure_aggregator.offline.basin.simd import LANES, Vector, load, prefetch, spread, store

#: Fields. With attenuation, each stress has a memory six fields on.
VX, VY, VZ, XX, YY, ZZ, XY, XZ, YZ = range(9)
#: The medium: buoyancy at a node's level and half a cell below, stiffnesses, and the shares of the
#: P and S moduli that relax.
B_LEVEL, B_BELOW, C11, C13, C33, C66, C44, RELAX_P, RELAX_S = range(9)
#: Rows of an axis's table. The first three are each followed by the same half a cell on: the time
#: step over the spacing, and the shares of an edge's memory that stays and of a slope that enters
#: it. Then the share of stress that soft ground loses in an edge. Only x has the last two: 1 within
#: the row, and the decay of the stresses' memories, on even rows and odd.
STEP, KEEP, TAKE, DRAIN, INSIDE, DECAY = 0, 2, 4, 6, 7, 8
#: Rows and levels of zeros round the grid.
HALO = 2
# So many rows are taken through every level together.
_TILE = 20
#: Ground is soft below this shear modulus, as a share of the greatest P modulus.
SOFT = 0.015

#: Under a free surface, the first levels have differences of their own, and stand for these shares
#: of a cell, on nodes and on halves (Gao and others 2019). One difference is the other's transpose,
#: which frees the surface and conserves energy.
CLOSURE = 4
SHARES = np.array([[7 / 18, 9 / 8, 1, 71 / 72, 1, 1], [13 / 12, 7 / 8, 25 / 24, 1, 1, 1]])
_TO_HALVES = np.array(
    [
        [-79 / 78, 27 / 26, -1 / 26, 1 / 78, 0, 0],
        [2 / 21, -9 / 7, 9 / 7, -2 / 21, 0, 0],
        [1 / 75, 0, -27 / 25, 83 / 75, -1 / 25, 0],
        [0, 0, 1 / 24, -9 / 8, 9 / 8, -1 / 24],
        [0, 0, 0, 1 / 24, -9 / 8, 9 / 8],
    ]
) * (8 / 9)
_TO_NODES = np.ascontiguousarray(-(SHARES[1, :5] * _TO_HALVES.T / SHARES[0, :, None]))

# With no counting of references, whose atomic steps would cost more than the arithmetic.
_inline, _row = njit(forceinline=True, _nrt=False), njit(cache=True, _nrt=False)


@_inline
def _slope(f: np.ndarray, at: int, apart: int) -> Vector:
    """Half way from `at` to the next, in units of 9/8."""
    far = load(f, at + 2 * apart) - load(f, at - apart)
    return load(f, at + apart) - load(f, at) - spread(1 / 27) * far


@_inline
def _near_top(f: np.ndarray, at: int, level: int, k: int, stencils: np.ndarray) -> Vector:
    total = spread(0)
    for n in range(stencils.shape[1]):
        if stencils[k, n]:
            total = total + spread(stencils[k, n]) * load(f, at + (n - k) * level)
    return total


@_inline
def _absorb(f: np.ndarray, at: int, slope: Vector, keep: Vector, take: Vector) -> Vector:
    memory = keep * load(f, at) + take * slope
    store(f, at, memory)
    return slope + memory


@_inline
def _along_x(
    f: np.ndarray, at: int, x: np.ndarray, i: int, a: Vector, b: Vector, c: Vector, half: int
) -> tuple:
    """Three slopes in an edge. The first is `half` a cell on or not, and the others the reverse."""
    width = x.shape[1]
    keep, take = load(x, (KEEP + 1 - half) * width + i), load(x, (TAKE + 1 - half) * width + i)
    a = _absorb(f, at, a, load(x, (KEEP + half) * width + i), load(x, (TAKE + half) * width + i))
    return a, _absorb(f, at + LANES, b, keep, take), _absorb(f, at + 2 * LANES, c, keep, take)


@_inline
def _across(
    f: np.ndarray, at: int, axis: np.ndarray, n: int, a: Vector, b: Vector, c: Vector, half: int
) -> tuple:
    """The same along y or z."""
    keep, take = spread(axis[KEEP + 1 - half, n]), spread(axis[TAKE + 1 - half, n])
    a = _absorb(f, at, a, spread(axis[KEEP + half, n]), spread(axis[TAKE + half, n]))
    return a, _absorb(f, at + LANES, b, keep, take), _absorb(f, at + 2 * LANES, c, keep, take)


@_row
def _velocities(
    f: np.ndarray, m: np.ndarray, axes: tuple, sizes: tuple, k: int, j: int, is_free: bool
) -> None:
    (x, y, z, slots, memories), (width, plane, level, m_row) = axes, sizes
    start, m_start = (k + HALO) * level + (j + HALO) * width, (k * y.shape[1] + j) * m_row
    dy, dy_half = spread(y[STEP, j]), spread(y[STEP + 1, j])
    dz, dz_half = spread(z[STEP, k]), spread(z[STEP + 1, k])
    in_x, in_y, in_z = memories[k, j, 0], memories[k, j, 1], memories[k, j, 2]
    for i in range(0, width, LANES):
        at, dx, dx_half = start + i, load(x, i), load(x, width + i)
        # The processor does not foresee so many streams, so the next level is asked for.
        for n in range(9):
            prefetch(f, at + 3 * level + n * plane)
        for n in range(5):
            prefetch(m, m_start + y.shape[1] * m_row + 9 * i + 2 * n * LANES)
        xx, yy, zz = at + XX * plane, at + YY * plane, at + ZZ * plane
        xy, xz, yz = at + XY * plane, at + XZ * plane, at + YZ * plane
        xx_x, xy_x, xz_x = _slope(f, xx, 1), _slope(f, xy - 1, 1), _slope(f, xz - 1, 1)
        yy_y, xy_y, yz_y = (
            _slope(f, yy, width),
            _slope(f, xy - width, width),
            _slope(f, yz - width, width),
        )
        if is_free and k < CLOSURE:
            zz_z = _near_top(f, zz, level, k, _TO_HALVES)
            xz_z, yz_z = (
                _near_top(f, xz, level, k, _TO_NODES),
                _near_top(f, yz, level, k, _TO_NODES),
            )
        else:
            zz_z = _slope(f, zz, level)
            xz_z, yz_z = _slope(f, xz - level, level), _slope(f, yz - level, level)
        slot = slots[i // LANES]
        if slot >= 0:
            xx_x, xy_x, xz_x = _along_x(f, in_x + slot, x, i, xx_x, xy_x, xz_x, 1)
        if in_y:
            yy_y, xy_y, yz_y = _across(f, in_y + 6 * i, y, j, yy_y, xy_y, yz_y, 1)
        if in_z:
            zz_z, xz_z, yz_z = _across(f, in_z + 6 * i, z, k, zz_z, xz_z, yz_z, 1)
        b, below = load(m, m_start + i), load(m, m_start + B_BELOW * width + i)
        damping = load(x, INSIDE * width + i)
        _add(f, at, b * (dx_half * xx_x + dy * xy_y + dz * xz_z), damping)
        _add(f, at + plane, b * (dx * xy_x + dy_half * yy_y + dz * yz_z), damping)
        _add(f, at + 2 * plane, below * (dx * xz_x + dy * yz_y + dz_half * zz_z), damping)


@_inline
def _relax(f: np.ndarray, at: int, decay: Vector, rise: Vector, relaxing: Vector) -> Vector:
    """Step a memory by Crank and Nicolson's rule, and take it from the stress's `rise`."""
    old = load(f, at)
    new = relaxing + decay * (old - relaxing)
    store(f, at, new)
    return rise - spread(0.5) * (old + new)


@_row
def _stresses(
    f: np.ndarray, m: np.ndarray, axes: tuple, sizes: tuple, k: int, j: int, is_free: bool
) -> None:
    (x, y, z, slots, memories), (width, plane, level, m_row) = axes, sizes
    start, m_start = (k + HALO) * level + (j + HALO) * width, (k * y.shape[1] + j) * m_row
    dy, dy_half = spread(y[STEP, j]), spread(y[STEP + 1, j])
    dz, dz_half = spread(z[STEP, k]), spread(z[STEP + 1, k])
    in_x, in_y, in_z = memories[k, j, 0], memories[k, j, 1], memories[k, j, 2]
    is_top, drain = is_free and k == 0, spread(y[DRAIN, j] + z[DRAIN, k])
    for i in range(0, width, LANES):
        vx, here, dx, dx_half = start + i, m_start + i, load(x, i), load(x, width + i)
        vy, vz, second = vx + plane, vx + 2 * plane, 3 * LANES
        x_x, y_x, z_x = _slope(f, vx - 1, 1), _slope(f, vy, 1), _slope(f, vz, 1)
        y_y, x_y, z_y = _slope(f, vy - width, width), _slope(f, vx, width), _slope(f, vz, width)
        if is_free and k < CLOSURE:
            z_z = _near_top(f, vz, level, k, _TO_NODES)
            x_z, y_z = (
                _near_top(f, vx, level, k, _TO_HALVES),
                _near_top(f, vy, level, k, _TO_HALVES),
            )
        else:
            z_z = _slope(f, vz - level, level)
            x_z, y_z = _slope(f, vx, level), _slope(f, vy, level)
        slot = slots[i // LANES]
        if slot >= 0:
            x_x, y_x, z_x = _along_x(f, in_x + slot + second, x, i, x_x, y_x, z_x, 0)
        if in_y:
            y_y, x_y, z_y = _across(f, in_y + 6 * i + second, y, j, y_y, x_y, z_y, 0)
        if in_z:
            z_z, x_z, y_z = _across(f, in_z + 6 * i + second, z, k, z_z, x_z, y_z, 0)
        c11, c13 = load(m, here + C11 * width), load(m, here + C13 * width)
        c33, c66 = load(m, here + C33 * width), load(m, here + C66 * width)
        ex, ey = dx * x_x, dy * y_y
        ez = spread(0) - c13 / c33 * (ex + ey) if is_top else dz * z_z
        both, c44 = c11 * (ex + ey) + c13 * ez, load(m, here + C44 * width)
        xx, yy, zz = both - (c66 + c66) * ey, both - (c66 + c66) * ex, c13 * (ex + ey) + c33 * ez
        xy = c66 * (dy_half * x_y + dx_half * y_x)
        xz, yz = c44 * (dz_half * x_z + dx_half * z_x), c44 * (dz_half * y_z + dy_half * z_y)
        if level > 9 * plane:
            p, s = load(m, here + RELAX_P * width), load(m, here + RELAX_S * width)
            decay, past = load(x, (DECAY + (j + k) % 2) * width + i), vx + 6 * plane
            more = (p - s) * (c33 - c13)
            xx = _relax(f, past + XX * plane, decay, xx, p * xx + more * (ey + ez))
            yy = _relax(f, past + YY * plane, decay, yy, p * yy + more * (ex + ez))
            zz = _relax(f, past + ZZ * plane, decay, zz, p * zz + more * (ex + ey))
            xy = _relax(f, past + XY * plane, decay, xy, s * xy)
            xz = _relax(f, past + XZ * plane, decay, xz, s * xz)
            yz = _relax(f, past + YZ * plane, decay, yz, s * yz)
        damping = load(x, INSIDE * width + i)
        if slot >= 0 or in_y or in_z:
            shear = c44 * (c33 - c13) / (c44 + spread(0.5) * (c33 - c13))
            firm = spread(1) + spread(SOFT**-2) * shear * shear
            damping = damping * firm / (firm + drain + load(x, DRAIN * width + i))
        _add(f, vx + XX * plane, xx, damping)
        _add(f, vx + YY * plane, yy, damping)
        _add(f, vx + ZZ * plane, zz, spread(0) if is_top else damping)
        _add(f, vx + XY * plane, xy, damping)
        _add(f, vx + XZ * plane, xz, damping)
        _add(f, vx + YZ * plane, yz, damping)


@_inline
def _add(f: np.ndarray, at: int, rise: Vector, damping: Vector) -> None:
    store(f, at, damping * (load(f, at) + rise))


@njit(cache=True, parallel=True)
def step(
    f: np.ndarray, m: np.ndarray, axes: tuple, sizes: tuple, is_free: bool, slabs: int
) -> None:
    """`sizes` are those of a row, of one field's level, of all fields' level, and of a row of `m`.
    `axes` are the three tables; where each vector of a row finds its memories along x, or −1; and
    by z, y and axis, where a row's memories start, or 0.

    Each thread takes a slab of rows, and leaves the stresses by its seams until all have done.
    """
    ny, nz = axes[1].shape[1], axes[2].shape[1]
    for slab in prange(slabs):
        first, last = np.int64(slab) * ny // slabs, (np.int64(slab) + 1) * ny // slabs
        for a in range(first, last, _TILE):
            for k in range(nz + 3):
                for j in range(a, min(a + _TILE, last)):
                    if k < nz:
                        _velocities(f, m, axes, sizes, k, j, is_free)
                    if k >= 3 and j >= first + 4:
                        _stresses(f, m, axes, sizes, k - 3, j - 2, is_free)
    for slab in prange(slabs):
        first, last = np.int64(slab) * ny // slabs, (np.int64(slab) + 1) * ny // slabs
        for k in range(nz):
            for j in (first, first + 1, last - 2, last - 1):
                _stresses(f, m, axes, sizes, k, j, is_free)
