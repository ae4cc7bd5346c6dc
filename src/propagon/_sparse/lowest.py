"""The lowest eigenpairs, by Chebyshev-filtered subspace iteration."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from propagon._core.arrays import Array
from propagon._sparse.chebyshev import damp_above
from propagon._sparse.matrix import BlockMatrix, drain, fill, lanes_of

#: This share of the subspace converges; the rest is there to make that quick.
CONVERGED = 0.8
#: The logarithm of the most that one pass amplifies; single precision allows little more.
_GAIN = 5.0
#: On the last pass's change, which is several times the error that is left.
_TOLERANCE = 1e-2
_SLAB = 4096


@dataclass(frozen=True)
class Subspace:
    """Ritz values, ascending, and their unit vectors as single-precision rows."""

    value_m: Array
    vectors_mx: Array


def remove(vectors_kx: Array, unit_jx: Array) -> None:
    """Project the orthonormal rows `unit_jx` out of each row, in place."""
    for rows in lanes_of(len(vectors_kx)):
        vectors_kx[rows] -= (vectors_kx[rows] @ unit_jx.T) @ unit_jx


def rayleigh_ritz(matrix: BlockMatrix, vectors_mx: Array) -> Subspace:
    """The best eigenpairs within the span of the rows, which are turned in place."""
    count = len(vectors_mx)
    vectors_mx /= np.sqrt(np.einsum("mx,mx->m", vectors_mx, vectors_mx))[:, None]
    projected_mm = np.zeros((count, count))
    for first in range(0, count, 128):
        rows = slice(first, first + 128)
        projected_mm[rows, : rows.stop] = matrix.times(vectors_mx[rows]) @ vectors_mx[: rows.stop].T
    gram_mm = (vectors_mx @ vectors_mx.T).astype(float) + 1e-6 * np.eye(count)
    value_m, rotation_mm = eigh(projected_mm, gram_mm, lower=True)
    rotation_mm = np.ascontiguousarray(rotation_mm.T, np.float32)
    for first in range(0, matrix.size, _SLAB):
        vectors_mx[:, first : first + _SLAB] = rotation_mm @ vectors_mx[:, first : first + _SLAB]
    return Subspace(value_m, vectors_mx)


def passes(
    matrix: BlockMatrix, top: float, null_jx: Array, start: Subspace
) -> Iterator[tuple[Subspace, bool]]:
    """Refine the vectors in place, away from `null_jx`. Each pass says if the values have settled.

    For random vectors, `start.value_m` is one guess at the eigenvalue that they will reach.
    """
    two, found, vectors_mx = matrix.panels(2), start, start.vectors_mx
    wanted = int(CONVERGED * len(vectors_mx))
    for _ in range(60):
        edge, before_m = min(found.value_m[-1], 0.9 * top), found.value_m[:wanted]
        degree = int(np.ceil(_GAIN / (2 * np.arctanh(np.sqrt(edge / top)))))
        for rows in lanes_of(len(vectors_mx)):
            fill(two[0], vectors_mx[rows])
            drain(damp_above(matrix, edge, top, degree, two), vectors_mx[rows])
        remove(vectors_mx, null_jx)
        found = rayleigh_ritz(matrix, vectors_mx)
        value_m = found.value_m[:wanted]
        settled = value_m[0] <= 0 or np.abs(before_m - value_m).max() < _TOLERANCE * value_m[-1]
        yield found, bool(settled)
        if settled:
            return
    raise ArithmeticError("the lowest eigenvalues did not converge")
