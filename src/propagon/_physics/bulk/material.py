"""A material's speeds of sound and laws of damping, from its cells of one size.

The laws are fitted against cQ, which is what Eq. 9 integrates over, and not the peak's frequency.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from propagon._base.arrays import Array
from propagon._base.units import M_PER_S
from propagon._physics.sound import laws
from propagon._physics.sound.strain_law import BINS_FOR_A_LAW, strain_law
from propagon._physics.sound.waves import BRANCHES

_FREQUENCIES = np.geomspace(0.5, 100, 120)
#: The alternatives to the fitted law, and the source of the range that each belongs to.
VARIANTS = {
    "lower window": "window",
    "higher window": "window",
    "without separate lines": "window",
    "lowest crossover": "window",
    "highest crossover": "window",
    "static B": "static B",
    "Haydock's B": "static B",
}
#: The least factor by which a B from too few shells may be off, at two errors; a judgement.
EXTRAPOLATED_HARMONIC = 2.0
#: A lone bin may lie in the strain spectrum's window only because it happens to be low.
_BINS_FOR_B = 2
#: In units of ω_P: the window of Eq. 12, and the highest crossover that Eq. 9's law takes up.
_CROSSOVER_WINDOW, _HIGHEST_CROSSOVER = 2.0, 1.25
_WINDOW_SHIFT = 1.4
#: Bounds of ±25%. A looser crossover drags B with it, by half in 1,728 atoms of a-Si.
_NARROW_BOUNDS = 1.25 / 0.75
#: ω_P lies at least this far above a cell's lowest frequency, unless it is configured.
_ABOVE_LOWEST = 1.2
#: The relative scatter between single cells, which a lone cell cannot show.
_SCATTER = {"static_quartic": 0.15, "anharmonic_coefficient": 0.1}

_Points = tuple[Array, Array, Array]


def _mean(statics: Sequence[xr.Dataset], name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean over the cells, and its error: their own, or their scatter if that is larger."""
    values, errors = (xr.concat([s[n] for s in statics], "cell") for n in (name, f"{name}_error"))
    error = np.sqrt((errors**2).mean("cell"))
    if len(statics) > 1:
        error = np.maximum(error, values.std("cell", ddof=1))
    return values.mean("cell"), error / np.sqrt(len(statics))


def mean_static(statics: Sequence[xr.Dataset]) -> xr.Dataset:
    """Of the cells of one size, each at the same temperatures."""
    record = xr.Dataset({"lowest_omega": np.mean([s.lowest_omega for s in statics])})
    for name, own in (
        ("static_speed", "sound_speed"),
        ("static_quartic", "quartic_coefficient"),
        ("shear_modulus", "shear_modulus"),
        ("bulk_modulus", "bulk_modulus"),
        ("anharmonic_coefficient", "anharmonic_coefficient"),
    ):
        record[name], record[f"{name}_error"] = _mean(statics, own)
    for name, scatter in _SCATTER.items():
        least = scatter / np.sqrt(len(statics)) * record[name]
        record[f"{name}_error"] = np.maximum(record[f"{name}_error"], least)
    # Dispersion is the same in every cell, so more of them do not lessen it.
    record["static_speed_error"] = record.static_speed_error * np.sqrt(len(statics))
    names = ["anharmonic_with_soft_modes", "anharmonic_exponent", "anharmonic_unreliable"]
    names.append("anharmonic_classical")
    cells = xr.concat([s[[*names, "sound_omega", "soft_modes"]] for s in statics], "cell")
    every = cells.anharmonic_with_soft_modes.mean("cell")
    return record.assign(
        anharmonic_with_soft_modes=every,
        soft_share=1 - record.anharmonic_coefficient / every,
        anharmonic_classical=cells.anharmonic_classical.mean("cell"),
        soft_modes=cells.soft_modes.mean("cell"),
        anharmonic_exponent=cells.anharmonic_exponent.mean("cell"),
        anharmonic_unreliable=cells.anharmonic_unreliable.max("cell"),
        anharmonic_anchor=cells.sound_omega.isel(low_shell=0).mean("cell"),
    ).transpose("branch", ...)


def with_debye_axis(peaks: xr.Dataset, static: xr.Dataset, epsilon: float) -> xr.Dataset:
    omega = (static.static_speed / M_PER_S * peaks.q).where(peaks.damping.notnull())
    lines = xr.apply_ufunc(
        laws.separate_lines, omega, peaks.damping, float(static.lowest_omega), epsilon
    )
    return peaks.assign(omega_debye=omega, separate_lines=xr.where(omega > 0, lines, np.nan))


def _points(one: xr.Dataset, axis: str = "omega_debye") -> _Points:
    kept = one[[axis, "damping", "damping_error"]].dropna("shell")
    return kept[axis].values, kept.damping.values, kept.damping_error.values


def _omega_p(peaks: xr.Dataset, lowest: float, configured: float | None) -> tuple[float, str]:
    if configured:
        return float(configured), "config"
    points = (_points(peaks.sel(branch=b), "omega_peak")[:2] for b in BRANCHES)
    limit, bracketed = min(laws.ioffe_regel(*pair) for pair in points)
    if limit < _ABOVE_LOWEST * lowest:
        return _ABOVE_LOWEST * lowest, "just above the cell's lowest sound"
    return limit, "Ioffe-Regel limit" + ("" if bracketed else ", extrapolated")


def _shape(one: xr.Dataset, omega_p: float) -> tuple[laws.Crossover, dict[str, Any]]:
    """What the peaks alone say of the law's shape. No configured crossover enters here."""
    continuous = _points(one.where(one.separate_lines == 0))
    found = laws.find_crossover(*continuous, _CROSSOVER_WINDOW * omega_p)
    (exponent, *moved), top, short = laws.low_exponents(*continuous)
    return found, {
        "crossover_best": found.best,
        "crossover_low": found.low,
        "crossover_high": found.high,
        "crossover_gain": found.gain,
        "crossover_exists": float(found.exists),
        "exponent": exponent.value,
        "exponent_error": exponent.error,
        "exponent_moved": ("move", [fit.value for fit in moved]),
        "exponent_moved_error": ("move", [fit.error for fit in moved]),
        "exponent_window": top,
        "exponent_undetermined": float(short),
    }


def _same_asymptote(quartic: float, crossover: float, other: float) -> tuple[float, float]:
    """The law with `other` for B, and the same C = B ω_XO²."""
    return other, crossover * np.sqrt(quartic / other)


def _harmonic(one: xr.Dataset, static: float, omega_p: float, held: float | None) -> xr.Dataset:
    points, (found, shape) = _points(one), _shape(one, omega_p)
    pinned = found.exists or (found.bounded and found.high < _NARROW_BOUNDS * found.low)
    fitted = not held and pinned and found.best < _HIGHEST_CROSSOVER * omega_p
    crossover = float(held or (found.best if fitted else np.inf))
    top = omega_p * (_CROSSOVER_WINDOW if np.isfinite(crossover) else 1.0)

    def refit(points: _Points, top: float, crossover: float) -> tuple[float, float]:
        quartic = laws.harmonic_law(*points, top, crossover).quartic.value
        return (quartic if np.isfinite(quartic) else static), crossover

    law, own = laws.harmonic_law(*points, top, crossover), refit(points, top, crossover)
    # With too few shells in the window, neither B has the better claim.
    assumed = law.extrapolated and np.isinf(crossover)
    central = (np.sqrt(own[0] * static), crossover) if assumed else own
    # Below the lowest shell that is no set of lines, the data cannot bound a crossover.
    lowest, highest = max(found.low, points[0].min() / 2), found.high
    if not (np.isfinite(crossover) or law.extrapolated or found.high < omega_p):
        lowest = highest = np.inf
    variants = [
        refit(points, top / _WINDOW_SHIFT, crossover),
        refit(points, top * _WINDOW_SHIFT, crossover),
        refit(_points(one.where(one.separate_lines == 0)), top, crossover),
        refit(points, top, min(lowest, crossover)),
        refit(points, top, max(highest, crossover)),
        _same_asymptote(*own, static),
        own,
    ]
    relative = np.nan_to_num(law.quartic.error / law.quartic.value, nan=1.0)
    return xr.Dataset(
        {
            "quartic_coefficient": central[0],
            "quartic_coefficient_error": central[0] * relative,
            "haydock_quartic": own[0],
            "quartic_from_strain": 0.0,
            "crossover": central[1],
            "crossover_error": (found.high - found.low) / 4 if fitted else np.nan,
            "crossover_held": float(bool(held)),
            "crossover_valley": law.valley,
            "law_window": top,
            "law_extrapolated": float(law.extrapolated),
            "law_chi_square": law.chi_square,
            "law_damping": ("frequency", laws.harmonic_damping(_FREQUENCIES, *central)),
            "variant_quartic": ("variant", [quartic for quartic, _ in variants]),
            "variant_crossover": ("variant", [crossover for _, crossover in variants]),
            **shape,
        },
        {"frequency": _FREQUENCIES, "variant": list(VARIANTS)},
    )


def _doubt(law: xr.Dataset) -> float:
    """The relative error of Haydock's B. As in the range, a variant counts as two errors."""
    others = law.variant_quartic.sel(variant=[x for x in VARIANTS if VARIANTS[x] == "window"])
    of_window = np.abs(np.log(others.values / float(law.haydock_quartic))).max() / 2
    of_fit = np.hypot(float(law.quartic_coefficient_error / law.quartic_coefficient), of_window)
    return float(max(of_fit, float(law.law_extrapolated) * np.log(EXTRAPOLATED_HARMONIC) / 2))


def _with_better_quartic(law: xr.Dataset, strain: xr.Dataset) -> xr.Dataset:
    """Haydock's `law`, with the strain spectrum's B if that has the smaller relative error.

    The peaks still give the damping above a crossover, so each law keeps its C = B ω_XO².
    """
    quartic, error = float(strain.quartic_coefficient), float(strain.quartic_coefficient_error)
    if strain.window_bins < _BINS_FOR_B or not strain.converged or error >= _doubt(law) * quartic:
        return law
    stretch = 1.0 if law.crossover_held else float(np.sqrt(law.quartic_coefficient / quartic))
    crossover = stretch * float(law.crossover)
    # A B from separate lines is no alternative to a measured one.
    kept = law.variant.isin(["static B"] if law.law_extrapolated else ["static B", "Haydock's B"])
    other = law.variant_quartic.where(kept, quartic)
    return law.assign(
        quartic_coefficient=quartic,
        quartic_coefficient_error=error,
        quartic_from_strain=1.0,
        crossover=crossover,
        crossover_error=stretch * law.crossover_error,
        law_extrapolated=law.law_extrapolated * (strain.window_bins < BINS_FOR_A_LAW),
        law_damping=("frequency", laws.harmonic_damping(_FREQUENCIES, quartic, crossover)),
        variant_quartic=other,
        variant_crossover=law.variant_crossover * np.sqrt(law.variant_quartic / other),
    )


def _with_crossover_in_error(law: xr.Dataset) -> xr.Dataset:
    """A B that was fitted along with a crossover takes that one's error too."""
    shift = (law.crossover_valley * law.crossover_error / law.crossover).fillna(0)
    shift = shift.where(law.quartic_from_strain == 0, 0) * law.quartic_coefficient
    return law.assign(
        quartic_error_at_crossover=law.quartic_coefficient_error,
        quartic_coefficient_error=np.hypot(law.quartic_coefficient_error, shift),
    )


def material_laws(
    peaks: xr.Dataset,
    statics: Sequence[xr.Dataset],
    omega_p: float | None = None,
    crossover: float | None = None,
    strains: Sequence[xr.Dataset] = (),
) -> xr.Dataset:
    """From the peaks, the static responses and any strain spectra of the cells of one size."""
    static = mean_static(statics)
    peaks = with_debye_axis(peaks, static, float(peaks.broadening))
    omega_p, source = _omega_p(peaks, float(static.lowest_omega), omega_p)
    by_branch = [
        _harmonic(
            peaks.sel(branch=b), float(static.static_quartic.sel(branch=b)), omega_p, crossover
        )
        for b in BRANCHES
    ]
    if strains:
        strain = strain_law(strains)
        by_branch = [
            _with_better_quartic(law, strain.sel(branch=b, drop=True))
            for b, law in zip(BRANCHES, by_branch, strict=True)
        ]
    fitted = xr.concat(by_branch, "branch", data_vars="all").assign_coords(branch=list(BRANCHES))
    size = int(statics[0]["size"])
    fitted = _with_crossover_in_error(fitted)
    return fitted.assign(static).assign(omega_p=omega_p, omega_p_source=source, largest_size=size)
