"""The anharmonic half width of any unit vector, with packets on the golden rule's other legs."""

from dataclasses import dataclass

import numpy as np

from propagon._core.arrays import Array
from propagon._forces.third_order import Anharmonicity
from propagon._packets import windows as windowing
from propagon._packets.windows import BLUR, Windows
from propagon._runtime.progress import progress
from propagon._sparse.simd import WIDTH
from propagon._vibrations.dynamical import Dynamical
from propagon._vibrations.linewidths import PREFACTOR, TEMPERATURE_GRID, Delta, random_comb
from propagon._vibrations.statistics import occupation

#: The windows that one draw takes for the second leg, and the lowest ones that are always among
#: them: a few soft modes there can make most of every width.
_TEETH, _ALWAYS = 32, 6
#: Each draw takes two lanes of its own.
DRAWS_PER_BATH = WIDTH // 2
_FEWEST_WINDOWS, _MOST_WINDOWS, _MOST_BYTES = 128, 320, 4e9


@dataclass(frozen=True)
class Partners:
    """Packets of evenly spaced windows, and the number of modes in each."""

    windows: Windows
    packets_kxl: Array
    count_k: Array


def partner_count(omega_top: float, lowest: float, size: int) -> int:
    """Enough windows to tell a partner from the one that lies `lowest` above it, if they fit."""
    most = min(_MOST_WINDOWS, _MOST_BYTES / (4 * WIDTH * size))
    return int(max(_FEWEST_WINDOWS, min(2.5 * omega_top / lowest, most)))


def partners(
    dynamical: Dynamical, lowest: float, low_mx: Array, rng: np.random.Generator
) -> Partners:
    """For probes of frequency `lowest` and up. `low_mx` are the lowest modes."""
    omega_top = np.sqrt(dynamical.top)
    spacing = omega_top / partner_count(omega_top, lowest, dynamical.matrix.size)
    windows = windowing.spaced(lambda omega_w: np.full_like(omega_w, spacing), omega_top)
    filters = windowing.filters(dynamical, windows, rng, low_mx)
    for _ in progress(filters.batches(), "packets for the linewidths"):
        pass
    count_k = np.array([np.vdot(packet, packet) for packet in filters.results], float) / WIDTH
    return Partners(windows, filters.results, count_k)


class Draw:
    """One lane of some windows as the second leg; all other lanes but one as the third.

    That one lane, `spare`, is independent of both, so its packets may serve as probes.
    """

    def __init__(
        self, third: Anharmonicity, partners: Partners, delta: Delta, index: int, seed: int
    ) -> None:
        omega_k, self._partners = partners.windows.centre_k, partners
        self._own = index % DRAWS_PER_BATH
        lane, self.spare = 2 * self._own, 2 * self._own + 1
        weight_k = np.sqrt(np.maximum(partners.count_k, 1e-6)) / omega_k
        importance_k = np.sqrt(weight_k / weight_k.sum()) * (partners.count_k > 0.02) + 1e-4
        importance_k[np.flatnonzero(partners.count_k > 0.1)[:_ALWAYS]] = importance_k.sum()
        taken, chance_k = random_comb(importance_k, _TEETH, np.random.default_rng((seed, index)))
        self._omega_k, self._weight_k = omega_k[taken], 1 / (chance_k * omega_k)[taken]
        self._contract = third.contraction(partners.packets_kxl[taken, :, lane])
        self._spacing = float(omega_k[1] - omega_k[0])
        deviation = delta.sigma / (1 if delta.shape == "gauss" else np.sqrt(6))
        self._deviation = np.sqrt(max(deviation**2 - (BLUR * self._spacing) ** 2, 0.0))

    def _delta(self, gap_kl: Array) -> Array:
        """With the windows' own blur, about as wide as the δ that was asked for."""
        if self._deviation < 0.5 * self._spacing:
            return np.maximum(0.0, 1 - np.abs(gap_kl) / self._spacing) / self._spacing
        x_kl = gap_kl / self._deviation
        return (
            np.exp(-0.5 * x_kl**2) * (np.abs(x_kl) < 3.5) / (self._deviation * np.sqrt(2 * np.pi))
        )

    def widths(self, probe_x: Array, omega: float) -> Array:
        """γ in rad/ps on `TEMPERATURE_GRID`, with each draw's two lanes in turn as the third leg.

        The row of this draw's own lanes holds the mean of the others.
        """
        forces_kx = np.concatenate(list(self._contract(probe_x, 0)))
        low_k, third_l = self._omega_k[:, None], self._partners.windows.centre_k
        decay_kl = self._delta(omega - low_k - third_l) * (low_k < omega)
        merge_kl = self._delta(omega + low_k - third_l)
        strength_pkl = np.zeros((DRAWS_PER_BATH, *decay_kl.shape))
        for window, needed_k in enumerate((decay_kl + merge_kl).T > 0):
            if needed_k.any():
                phi_kl = forces_kx[needed_k] @ self._partners.packets_kxl[window]
                square_kl = np.square(phi_kl, dtype=float)
                strength_pkl[:, needed_k, window] = (square_kl[:, ::2] + square_kl[:, 1::2]).T / 2
        strength_pkl[self._own] = np.delete(strength_pkl, self._own, axis=0).mean(axis=0)
        strength_pkl *= self._weight_k[:, None] / third_l
        rest_k = np.maximum(omega - low_k, self._spacing / 2)
        n_kt, rest_kt, sum_kt = (
            occupation(x, TEMPERATURE_GRID) for x in (low_k, rest_k, omega + low_k)
        )
        decay_pt = (strength_pkl * decay_kl).sum(axis=2) @ (1 + n_kt + rest_kt)
        merge_pt = (strength_pkl * merge_kl).sum(axis=2) @ (2 * (n_kt - sum_kt))
        return PREFACTOR / omega * (decay_pt + merge_pt)


def as_if_independent(gamma_dqpt: Array) -> Array:
    """γ by draw, probe and temperature, from `Draw.widths` of the draws of one bath.

    The draws share their third leg, so its noise is in their mean but not in their scatter. Each
    therefore takes on what its own lanes did to the others. The mean stays as it is. The probes
    may span several axes.
    """
    draws, gamma_dqt = len(gamma_dqpt), gamma_dqpt.mean(axis=-2)
    total_qt = gamma_dqt.sum(axis=0)
    effect_dqt = np.moveaxis(gamma_dqpt.sum(axis=0), -2, 0)[:draws] - total_qt
    # All pairs of lanes average that noise, however few the draws that will stand for it. A draw
    # lacks its own pair, which pulls it the other way by one pair's share.
    share = 1 / (DRAWS_PER_BATH - 1)
    weight = (np.sqrt(draws / DRAWS_PER_BATH) + share) * draws / (draws - 1 - share)
    moved_dqt = gamma_dqt * np.exp(weight * effect_dqt / np.maximum(total_qt, 1e-300))
    return moved_dqt * (total_qt / np.maximum(moved_dqt.sum(axis=0), 1e-300))
