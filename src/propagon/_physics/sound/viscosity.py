"""Anharmonic damping of long sound waves, from the stress of a cell at equilibrium.

A wave that is much longer than the cell strains it uniformly, and is damped by the viscosity

    η(ω) = V/(k_B T) ∫₀^∞ ⟨δσ(t) δσ(0)⟩ cos ωt dt

at the wave's frequency: Γ = A ω², with A = η/(2ρc²). Here r counts independent runs, s the samples
of a run, and w the bands of frequency. Energies are in u Å²/ps², and so η is in u/(Å ps).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from propagon._base.arrays import Array
from propagon._base.scatter import error_of_mean
from propagon._base.units import KB

#: The edges of the bands in rad/ps: half octaves, the same for every glass.
EDGES_W = 2.0 ** (np.arange(-8, 9) / 2)
CENTRES_W = np.sqrt(EDGES_W[1:] * EDGES_W[:-1])
#: Nearer to the cell's own modes than this share of their frequency, they raise the spectrum.
_BELOW_MODES = 0.75
#: A mode below this share of the lowest sound is so soft that heat smears it out; a judgement.
_SMEARED = 0.5
#: A run must hold this many periods of a band's lower edge, so that each half of it holds one.
_PERIODS = 2
#: The share of a run that is faded in and out, so that the cell's modes do not leak into the bands.
_TAPER = 0.2
#: The spectrum is interpolated by this factor, as the lowest bands are narrower than its points.
_PADDING = 8


@dataclass(frozen=True)
class Viscosity:
    """By branch (L, T) and band; NaN where a band is not valid. h counts the halves of the runs."""

    by_run_rbw: Array
    by_half_hrbw: Array
    error_bw: Array

    @property
    def mean_bw(self) -> Array:
        return self.by_run_rbw.mean(axis=0)

    def error_with(self, anneals: int) -> Array:
        """The error if run r started from anneal r mod `anneals`: runs that share one are alike."""
        if len(self.by_run_rbw) <= anneals:
            return self.error_bw
        means = np.array([self.by_run_rbw[a::anneals].mean(axis=0) for a in range(anneals)])
        return np.maximum(self.error_bw, error_of_mean(means))

    def ageing(self) -> tuple[float, float]:
        """ln(early/late) of the shear viscosity in the mean over the bands, and its error."""
        valid_w = np.isfinite(self.error_bw[0])
        early_rw, late_rw = self.by_half_hrbw[:, :, 1, valid_w]
        # A band's weight is its number of points, which is as its width.
        weight_w = CENTRES_W[valid_w] / CENTRES_W[valid_w].sum()
        fall_r = np.log(early_rw / late_rw) @ weight_w
        relative_w = (self.error_bw / self.mean_bw)[1, valid_w]
        error = max(
            2 * np.linalg.norm(weight_w * relative_w), fall_r.std(ddof=1) / len(fall_r) ** 0.5
        )
        return float(fall_r.mean()), float(error)


def harmonic_onset(sound_omega: float, mode_omega: float) -> float:
    """Where the lines of the cell's own modes begin, from its lowest sound and its lowest mode.

    Those lines are harmonic damping, which does not depend on T and is counted elsewhere.
    """
    return float(np.clip(mode_omega, _SMEARED * sound_omega, sound_omega))


def valid_bands(run_duration: float, lowest_omega: float) -> Array:
    """The bands that a run of this many ps resolves, and that lie below the cell's own modes."""
    resolved_w = EDGES_W[:-1] * run_duration >= 2 * np.pi * _PERIODS
    return resolved_w & (EDGES_W[1:] <= _BELOW_MODES * lowest_omega)


def shortest_run(lowest_omega: float) -> float:
    """The ps that one run needs to give two bands."""
    top = EDGES_W[_BELOW_MODES * lowest_omega >= EDGES_W].max(initial=EDGES_W[0])
    return float(4 * np.pi * _PERIODS / top)


def _pressure_and_shears(stress_rscc: Array) -> Array:
    """The mean stress, then five shears that are equivalent in an isotropic solid."""
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = np.moveaxis(stress_rscc, (2, 3), (0, 1))
    return np.array([(xx + yy + zz) / 3, xy, xz, yz, (xx - yy) / 2, (xx + yy - 2 * zz) / 12**0.5])


def _cosine_integrals(parts_6rs: Array, interval: float) -> tuple[Array, Array]:
    """∫₀^∞ ⟨δσ δσ⟩ cos ωt dt in each band, for the mean stress and for a shear.

    It is half the periodogram (Wiener-Khinchin theorem).
    """
    from scipy.signal.windows import tukey  # loading it would slow the start of every job

    window_s = tukey(parts_6rs.shape[-1], _TAPER)
    points = fft.next_fast_len(_PADDING * len(window_s), real=True)
    step = 2 * np.pi / (points * interval)
    kept = int(EDGES_W[-1] / step) + 2
    integrals = []
    for part_s in parts_6rs.reshape(-1, len(window_s)):
        faded_s = (part_s - np.average(part_s, weights=window_s)) * window_s
        power = np.abs(fft.rfft(faded_s, points)[:kept]) ** 2 * interval / (2 * window_s @ window_s)
        up_to = np.interp(EDGES_W, (np.arange(len(power)) + 0.5) * step, np.cumsum(power) * step)
        integrals.append(np.diff(up_to) / np.diff(EDGES_W))
    integral_6rw = np.reshape(integrals, (*parts_6rs.shape[:2], -1))
    return integral_6rw[0], integral_6rw[1:].mean(axis=0)


def _branches(bulk: Array, shear: Array) -> Array:
    """η_L is that of σ_xx, averaged over all directions x."""
    return np.stack([bulk + 4 / 3 * shear, shear], axis=-2)


def viscosity(
    stress_rscc: Array, interval: float, volume: float, temperature: float, lowest_omega: float
) -> Viscosity:
    """From the stress in u/(Å ps²) of two or more runs, sampled every `interval` ps.

    The error is the largest of three: the counting noise of Gaussian stress, and the scatter of
    the halves and of the runs, which rare jumps between minima raise.
    """
    runs, half = len(stress_rscc), stress_rscc.shape[1] // 2
    duration = stress_rscc.shape[1] * interval
    scale_w = np.where(valid_bands(duration, lowest_omega), volume / (KB * temperature), np.nan)
    parts_6rs = _pressure_and_shears(stress_rscc)
    whole, *halves = (
        [scale_w * integral_rw for integral_rw in _cosine_integrals(part, interval)]
        for part in (parts_6rs, parts_6rs[..., :half], parts_6rs[..., half:])
    )
    by_run_rbw, by_half_hrbw = _branches(*whole), np.array([_branches(*x) for x in halves])
    bulk_w, shear_w = (x_rw.mean(axis=0) for x_rw in whole)
    points_w = runs * duration * (1 - _TAPER / 2) * np.diff(EDGES_W) / (2 * np.pi)
    spread_bw = np.array([np.hypot(bulk_w, 4 / 3 * shear_w / 5**0.5), shear_w / 5**0.5])
    errors = [spread_bw / np.sqrt(points_w), error_of_mean(np.concatenate(by_half_hrbw))]
    # Two runs say next to nothing about their own scatter.
    errors += [error_of_mean(by_run_rbw)] * (runs > 2)
    return Viscosity(by_run_rbw, by_half_hrbw, np.max(errors, axis=0))
