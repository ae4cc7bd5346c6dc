"""Allen-Feldman and QHGK conductivity of a finite sample, summed in tiles of the velocity matrix.

Each pair of modes is booked under its higher mode. The cumulative sum up to ω_P is then κ_P, for
any ω_P, and the rest is κ_D.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.special import stdtrit

from propagon._core.arrays import Array
from propagon._core.units import HBAR, W_PER_M_K
from propagon._forces.second_order import SecondOrder
from propagon._runtime.machine import parallel_map
from propagon._runtime.progress import progress
from propagon._sparse import lanes
from propagon._vibrations.modes import Modes
from propagon._vibrations.statistics import heat_capacity, occupation

_TILE = 256
#: The share of κ allowed for the binning of stochastic widths, which no scatter reveals. It is
#: the offset seen on the reference silica.
_BINNING_ERROR = 4e-4


@dataclass(frozen=True)
class Conductivity:
    """Each mode's share in W/(m K). The error is that of the stochastic linewidths."""

    af_tem: Array
    qhgk_tm: Array | None
    qhgk_error_t: Array | None


class _Velocity:
    def __init__(self, second: SecondOrder, modes: Modes) -> None:
        blocks_p9, vectors_pc = second.dynamical_blocks(), second.pattern.vectors().astype("f4")
        self._moments = [blocks_p9 * vectors_pc[:, [c]] for c in range(3)]
        self._pattern, self._modes = second.pattern, modes

    def squared(self, rows: slice) -> Array:
        """|v_μν|² in (Å/ps)², for μ in `rows` and ν < μ; zero for the other ν below the end.

        v^α_μν = Σ e_μi (R_i - R_j)^α D_ij e_νj / (2 √(ω_μ ω_ν)).
        """
        omega_m, vectors_mx = self._modes.omega_m, self._modes.vectors_mx
        panels = lanes.to_panels(vectors_mx[rows])
        total = np.zeros((rows.stop - rows.start, rows.stop), np.float32)
        for moment_p9 in self._moments:
            images = lanes.multiply(
                self._pattern.start_n, self._pattern.column_p, moment_p9, panels
            )
            total += (images[: len(total)] @ vectors_mx[: rows.stop].T) ** 2
        return np.tril(total / (4 * np.outer(omega_m[rows], omega_m[: rows.stop])), rows.start - 1)


def _allen_feldman(
    velocity2: Array, rows: slice, omega_m: Array, capacity_tm: Array, eta_e: Array
) -> Array:
    """Eq. 2 without its 1/3V, for both orders of each pair."""
    gap2 = (omega_m[rows, None] - omega_m[: rows.stop]) ** 2
    terms = []
    for eta in eta_e:
        weight = velocity2 * eta / (gap2 + eta**2)
        terms.append(
            capacity_tm[:, rows] * weight.sum(axis=1) + capacity_tm[:, : rows.stop] @ weight.T
        )
    return np.stack(terms, axis=1)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _qhgk(
    velocity2: Array,
    first: int,
    omega_m: Array,
    temperature_t: Array,
    occupation_tm: Array,
    capacity_tm: Array,
    gamma_stm: Array,
) -> Array:
    """Eq. 3 without its 1/3V, for both orders of each pair and for several sets of widths."""
    out = np.zeros((len(gamma_stm), len(temperature_t), len(velocity2)))
    weight_m = np.empty(len(omega_m))
    for row in range(len(velocity2)):
        mu = first + row
        omega = omega_m[mu]
        for t in range(len(temperature_t)):
            n_m, scale = occupation_tm[t], HBAR * omega / temperature_t[t]
            for nu in range(mu):
                gap = omega - omega_m[nu]
                two_mode = scale * omega_m[nu] * (n_m[nu] - n_m[mu]) / max(gap, 1e-7)  # Eq. 4
                weight_m[nu] = (two_mode if gap > 1e-7 else capacity_tm[t, mu]) * velocity2[row, nu]
            for s in range(len(gamma_stm)):
                gamma_m, total = gamma_stm[s, t], 0.0
                for nu in range(mu):
                    gap, width = omega - omega_m[nu], gamma_m[mu] + gamma_m[nu]
                    total += weight_m[nu] * width / (gap * gap + width * width + 1e-200)
                out[s, t, row] = 2 * total
    return out


def _jackknife(kappa_stm: Array) -> tuple[Array, Array]:
    """From all draws and each one left out: κ less its bias from the noise in γ, and its error.

    Student's t widens the error, so that it covers 68% although the draws are few.
    """
    whole_tm, partial_dtm = kappa_stm[0], kappa_stm[1:]
    draws = len(partial_dtm)
    if draws == 0:
        return whole_tm, np.zeros(len(whole_tm))
    error_t = np.sqrt((draws - 1) * partial_dtm.sum(axis=2).var(axis=0))
    unbiased_tm = draws * whole_tm - (draws - 1) * partial_dtm.mean(axis=0)
    error_t = error_t * stdtrit(draws - 1, 0.8413)
    return unbiased_tm, np.hypot(error_t, _BINNING_ERROR * unbiased_tm.sum(axis=1))


def conductivity(
    second: SecondOrder,
    modes: Modes,
    temperature_t: Array,
    eta_e: Array,
    gamma_dtm: Array | None = None,
) -> Conductivity:
    """All temperatures and η in one pass. `gamma_dtm` holds one or more draws of the widths."""
    omega_m, velocity = modes.omega_m, _Velocity(second, modes)
    capacity_tm = heat_capacity(omega_m, temperature_t[:, None])
    thermal = temperature_t, occupation(omega_m, temperature_t[:, None]), capacity_tm
    gamma_stm = np.empty((0, *capacity_tm.shape))
    if gamma_dtm is not None:
        left_out = [np.delete(gamma_dtm, d, axis=0) for d in range(len(gamma_dtm))]
        gamma_stm = np.array([draws.mean(axis=0) for draws in (gamma_dtm, *left_out) if len(draws)])

    def tile(first: int) -> tuple[Array, Array]:
        rows = slice(first, min(first + _TILE, len(omega_m)))
        velocity2 = velocity.squared(rows)
        return (
            _allen_feldman(velocity2, rows, omega_m, capacity_tm, eta_e),
            _qhgk(velocity2, first, omega_m, *thermal, np.ascontiguousarray(gamma_stm)),
        )

    firsts = range(0, len(omega_m), _TILE)
    tiles: Iterator[tuple[Array, Array]] = parallel_map(tile, firsts)
    scale = W_PER_M_K / (3 * second.atoms.get_volume())
    af_tem, qhgk_stm = (
        scale * np.concatenate(parts, axis=2)
        for parts in zip(*progress(tiles, "conductivity", len(firsts)), strict=True)
    )
    if gamma_dtm is None:
        return Conductivity(af_tem, None, None)
    return Conductivity(af_tem, *_jackknife(qhgk_stm))
