"""The damping dataset: every size's peaks, and each material's laws from its largest glasses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagon._core.arrays import Array
from propagon._records.store import stamp
from propagon._sound import laws
from propagon._sound.waves import BRANCHES
from propagon._study.gather import Sample, largest, stack, with_spread

#: An anharmonic exponent farther than this from 2 marks A_b as unreliable.
_EXPONENT_TOLERANCE = 0.5
_FREQUENCIES = np.geomspace(0.5, 100, 120)


def _points(peaks: xr.Dataset, branch: str) -> tuple[Array, Array, Array]:
    one = peaks[["omega_peak", "damping", "damping_error"]].sel(branch=branch).dropna("shell")
    return one.omega_peak.values, one.damping.values, one.damping_error.values


def _omega_p(peaks: xr.Dataset, configured: float | None) -> tuple[float, str]:
    if configured:
        return float(configured), "config"
    limit, bracketed = min(laws.ioffe_regel(*_points(peaks, b)[:2]) for b in BRANCHES)
    return limit, "Ioffe-Regel limit" + ("" if bracketed else ", extrapolated")


def _harmonic(
    peaks: xr.Dataset, branch: str, omega_p: float, crossover: float | None
) -> xr.Dataset:
    points = _points(peaks, branch)
    law = laws.harmonic_law(*points, omega_p, crossover)
    exponent, short = laws.free_exponent(*points, crossover or omega_p)
    curve_w = laws.harmonic_damping(_FREQUENCIES, law.quartic.value, law.crossover.value)
    return xr.Dataset(
        {
            "quartic_coefficient": law.quartic.value,
            "quartic_coefficient_error": law.quartic.error,
            "crossover": float(law.crossover.value),
            "crossover_error": law.crossover.error,
            "crossover_held": float(bool(crossover) and not law.crossover_fitted),
            "crossover_low": law.crossover_low,
            "crossover_high": law.crossover_high,
            "crossover_valley": law.valley,
            "law_window": float(law.window_top),
            "law_extrapolated": float(law.extrapolated),
            "law_chi_square": law.chi_square,
            "law_damping": ("frequency", curve_w),
            "exponent_window": float(crossover or omega_p),
            "exponent": exponent.value,
            "exponent_error": exponent.error,
            "exponent_undetermined": float(short),
        },
        {"frequency": _FREQUENCIES},
    )


def _anharmonic(samples: Sequence[xr.Dataset], branch: str) -> xr.Dataset:
    omega_k = np.concatenate([s.sound_omega.sel(branch=branch) for s in samples])
    gamma_tk = np.concatenate([s.sound_gamma.sel(branch=branch) for s in samples], axis=1)
    fits = [laws.quadratic_law(omega_k, gamma_k) for gamma_k in gamma_tk]
    exponent_t = np.array([laws.free_exponent(omega_k, g_k, 0 * g_k)[0].value for g_k in gamma_tk])
    unreliable_t = ~(np.abs(exponent_t - 2) <= _EXPONENT_TOLERANCE)
    return xr.Dataset(
        {
            "anharmonic_coefficient": ("temperature", [fit.value for fit in fits]),
            "anharmonic_coefficient_error": ("temperature", [fit.error for fit in fits]),
            "anharmonic_exponent": ("temperature", exponent_t),
            "anharmonic_unreliable": ("temperature", unreliable_t.astype(float)),
        },
        {"temperature": samples[0].temperature},
    )


def gather_damping(
    peaks: Mapping[tuple[str, int], xr.Dataset],
    conductivities: Mapping[Sample, xr.Dataset],
    settings: Mapping[str, Mapping[str, Any]],
) -> xr.Dataset:
    """`settings` holds each material's `label`, `omega_p` and `crossover`, or None."""
    dataset = stack(peaks, ("material", "size"))
    fitted = []
    for name, given in settings.items():
        size = max(size for material, size in peaks if material == name)
        dense_size, samples = largest(conductivities, name)
        omega_p, source = _omega_p(peaks[name, size], given["omega_p"])
        by_branch = [
            _harmonic(peaks[name, size], b, omega_p, given["crossover"]).merge(
                _anharmonic(samples, b)
            )
            for b in BRANCHES
        ]
        fitted.append(
            xr.concat(by_branch, "branch", data_vars="all").assign(
                label=given["label"],
                omega_p=omega_p,
                omega_p_source=source,
                largest_size=size,
                diagonalised_size=dense_size,
            )
        )
    dataset = dataset.assign(xr.concat(fitted, "material", data_vars="all"))
    dataset.attrs["broadening"] = next(iter(peaks.values())).broadening
    dataset = with_spread(dataset, ("damping_sample", "damping_modes_sample"))
    return stamp(dataset, dataset.attrs, materials=settings)
