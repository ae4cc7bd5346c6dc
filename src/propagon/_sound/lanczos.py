"""Eq. 17 for a panel of real chains at once, and the continued fraction of Eq. 16.

The dynamical matrix is real and symmetric, so the Green's function of a complex wave is the sum
of those of its real and imaginary parts. Each part is one lane.
"""

import numpy as np
from numba import njit, prange

from propagon._core.arrays import Array
from propagon._sparse.lanes import LANES, empty_panels, fma, load, row_product, splat, store

#: Sums over this many atoms are single precision; their totals are double, in a fixed order.
_CHUNK = 64


@njit(cache=True, parallel=True)
def _recur(
    start_n: Array,
    column_p: Array,
    blocks_p9: Array,
    now: Array,
    before: Array,
    factors: Array,
    sums: Array,
) -> None:
    """before ← factors[0] D now + factors[1] before, and each chunk's now · before."""
    for chunk in prange(len(sums)):
        total, fresh, old = splat(np.float32(0)), load(factors, 0), load(factors, 1)
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, len(start_n) - 1)):
            image = row_product(start_n, column_p, blocks_p9, now, i)
            for c in range(3):
                kept = fma(old, load(before, 3 * i + c), splat(np.float32(0)))
                value = fma(fresh, image[c], kept)
                store(before, 3 * i + c, value)
                total = fma(value, load(now, 3 * i + c), total)
        store(sums, chunk, total)


@njit(cache=True, parallel=True)
def _orthogonalise(now: Array, after: Array, factors: Array, sums: Array) -> None:
    """after ← after + factors[0] now, and each chunk's after · after."""
    for chunk in prange(len(sums)):
        total, factor = splat(np.float32(0)), load(factors, 0)
        for x in range(3 * chunk * _CHUNK, min(3 * (chunk + 1) * _CHUNK, len(now))):
            value = fma(factor, load(now, x), load(after, x))
            store(after, x, value)
            total = fma(value, value, total)
        store(sums, chunk, total)


class Chains:
    """Up to LANES Lanczos chains. `b[0]` is the start's norm; `a` and later `b` are in (rad/ps)².

    The vectors are kept unnormalised, as b_n ξ_n, which saves a pass over them.
    """

    def __init__(self, start_n: Array, column_p: Array, blocks_p9: Array, starts_kx: Array) -> None:
        self._matrix = start_n, column_p, blocks_p9
        self._now, self._before = empty_panels(2, starts_kx.shape[1])
        self._now[:, : len(starts_kx)] = starts_kx.T
        self._sums = np.empty((-(-(len(start_n) - 1) // _CHUNK), LANES), np.float32)
        self._factors = np.zeros((2, LANES), np.float32)
        self._inverse_before = np.zeros(LANES)
        self.a: list[Array] = []
        self.b = [np.sqrt(np.einsum("xk,xk->k", self._now, self._now, dtype=float))]

    def advance(self, steps: int) -> None:
        factors, sums = self._factors, self._sums
        for _ in range(steps):
            b = self.b[-1]
            # A chain that has run out of directions, as in a crystal, stays at zero.
            inverse = np.where(b > 1e-6, 1 / np.maximum(b, 1e-6), 0.0)
            factors[0], factors[1] = inverse, -b * self._inverse_before
            _recur(*self._matrix, self._now, self._before, factors, sums)
            a = sums.sum(axis=0, dtype=float) * inverse
            factors[0] = -a * inverse
            _orthogonalise(self._now, self._before, factors, sums)
            self.a.append(a)
            self.b.append(np.sqrt(sums.sum(axis=0, dtype=float)) * (inverse > 0))
            self._now, self._before, self._inverse_before = self._before, self._now, inverse


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def continued_fraction(a_ks: Array, b_ks: Array, omega_w: Array, epsilon: float) -> Array:
    """Eq. 16 for each chain: S(ω) in ps, with every line widened to a half width ε.

    With z = ω + iε, -(2/π) Im[z G(z²)] is exactly S(ω) + S(-ω) so widened.
    """
    spectrum_kw = np.empty((len(a_ks), len(omega_w)))
    real_z2, imag_z2 = omega_w * omega_w - epsilon**2, 2 * epsilon * omega_w
    for k in range(len(a_ks)):
        real, imag = np.zeros(len(omega_w)), np.zeros(len(omega_w))
        for s in range(a_ks.shape[1] - 1, -1, -1):
            a, b2 = a_ks[k, s], b_ks[k, s] ** 2
            for w in range(len(omega_w)):
                x, y = real_z2[w] - a - real[w], imag_z2[w] - imag[w]
                scale = b2 / (x * x + y * y + 1e-200)
                real[w], imag[w] = x * scale, -y * scale
        for w in range(len(omega_w)):
            spectrum_kw[k, w] = -2 / np.pi * (omega_w[w] * imag[w] + epsilon * real[w])
    return spectrum_kw
