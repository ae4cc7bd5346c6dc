"""Block-sparse matrices times many single-precision vectors at once.

Vectors are stored LANES abreast, as panels of shape (3N, LANES), so that one matrix element
multiplies a whole SIMD register.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import njit

from propagon._core.arrays import Array
from propagon._sparse.simd import aligned_zeros, fma, sources, store

LANES = 32
_ATOMS_PER_TILE = 16
_SLAB = 8 * LANES

load, splat = sources(LANES)


@njit(cache=True, inline="always")
def row_product(start_n: Array, column_p: Array, blocks_p9: Array, panel: Array, i: int) -> Any:
    """The three rows of atom i in matrix × panel."""
    x = y = z = splat(np.float32(0))
    for p in range(np.uint64(start_n[i]), np.uint64(start_n[i + 1])):
        j = 3 * np.int64(column_p[p])
        for c in range(3):
            other = load(panel, j + c)
            x = fma(splat(blocks_p9[p, c]), other, x)
            y = fma(splat(blocks_p9[p, 3 + c]), other, y)
            z = fma(splat(blocks_p9[p, 6 + c]), other, z)
    return x, y, z


@njit(cache=True, nogil=True)
def _multiply(start_n: Array, column_p: Array, blocks_p9: Array, panels: Array, out: Array) -> None:
    count = len(start_n) - 1
    tile = np.empty((3 * _ATOMS_PER_TILE, LANES), np.float32)
    for k in range(len(panels)):
        panel = panels[k]
        for first in range(0, count, _ATOMS_PER_TILE):
            atoms = min(_ATOMS_PER_TILE, count - first)
            for i in range(atoms):
                x, y, z = row_product(start_n, column_p, blocks_p9, panel, first + i)
                store(tile, 3 * i, x)
                store(tile, 3 * i + 1, y)
                store(tile, 3 * i + 2, z)
            for lane in range(LANES):
                target = out[k * LANES + lane, 3 * first :]
                for row in range(3 * atoms):
                    target[row] = tile[row, lane]


def to_panels(vectors_kx: Array) -> Array:
    """Rows as panels; the last panel is padded with zeros."""
    panels = aligned_zeros(-(-len(vectors_kx) // LANES), vectors_kx.shape[1], LANES)
    for k, panel in enumerate(panels):
        rows = vectors_kx[k * LANES : (k + 1) * LANES]
        panel[:, : len(rows)] = rows.T
    return panels


def multiply_in_slabs(
    matrix: tuple[Array, Array, Array], panels: Array, first: int, stop: int
) -> Iterator[Array]:
    """`multiply` for the vectors from `first` to `stop`, a few hundred at a time."""
    for begin in range(first - first % LANES, stop, _SLAB):
        rows = multiply(*matrix, panels[begin // LANES : (begin + _SLAB) // LANES])
        yield rows[max(first - begin, 0) : stop - begin]


def multiply(start_n: Array, column_p: Array, blocks_p9: Array, panels: Array) -> Array:
    """Matrix × each lane of each panel, as rows."""
    out = np.empty((len(panels) * LANES, panels.shape[1]), np.float32)
    _multiply(start_n, column_p, blocks_p9, panels, out)
    return out
