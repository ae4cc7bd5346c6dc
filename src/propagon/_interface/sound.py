"""`propagon.damping`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from ase import Atoms

from propagon._base.errors import PropagonError, PropagonWarning
from propagon._base.files import PathLike
from propagon._base.machine import thread_limit
from propagon._interface.arguments import (
    choice,
    require_no_volume,
    require_threads,
)
from propagon._interface.constants import ForceConstants, prepared
from propagon._interface.methods import settings_among
from propagon._interface.preparation import PreparedGlass, checks_of
from propagon._interface.source import Source
from propagon._physics.linewidths.table import require_temperatures
from propagon._physics.sound.laws import separate_lines
from propagon._pipeline import dynamics_costs, sparse_costs
from propagon._pipeline.datasets.variables import labelled
from propagon._pipeline.settings import Settings
from propagon._pipeline.stages import dynamics, sound, static


def _static(glass: PreparedGlass, settings: Settings) -> xr.Dataset:
    require_temperatures(np.array(settings.temperatures))
    glass.announce([sparse_costs.static(glass.work, glass.anharmonic)])
    chain = glass.chain(settings if glass.anharmonic else replace(settings, linewidths="none"))
    checks, result = (
        checks_of(chain),
        static.at_temperatures(chain["static"], settings.temperatures),
    )
    if glass.anharmonic and result.anharmonic_unreliable.any():
        cause = static.why_unreliable(result)
        warnings.warn(f"Perturbation theory fails here. {cause}", PropagonWarning, stacklevel=3)
    return result.assign(checks)


def _haydock(glass: PreparedGlass, settings: Settings) -> xr.Dataset:
    glass.announce([sparse_costs.haydock(glass.work, settings.broadening, settings.directions)])
    chain = glass.chain(settings)
    checks, peaks = checks_of(chain), sound.peaks_stage({0: chain["haydock"]}).drop_dims("seed")
    spectra = sound.vdsf_stage([chain["haydock"]], 1.3 * float(peaks.omega_peak.max()))
    omega = peaks.omega_peak
    lines = xr.apply_ufunc(separate_lines, omega, peaks.damping, omega.min(), settings.broadening)
    result = peaks.assign(vdsf=spectra.vdsf, separate_lines=lines.where(omega > 0))
    return result.assign(checks).swap_dims(shell="q").drop_vars("shell")


def _dynamics(glass: PreparedGlass, settings: Settings) -> xr.Dataset:
    if glass.potential is None:
        raise PropagonError(
            "Dynamics needs a potential or a calculator, and force constants have neither. Give "
            "one, or take the golden rule's A from the static method."
        )
    cost = dynamics_costs.dynamics(glass.work, len(settings.temperatures), settings.duration)
    glass.announce([sparse_costs.static(glass.work, False), cost])
    chain = glass.chain(replace(settings, linewidths="none"))
    checks, speeds = checks_of(chain), chain["static"][["sound_speed", "sound_speed_error"]]
    return (
        dynamics.with_damping(chain["dynamics"], speeds.sound_speed).assign(speeds).assign(checks)
    )


def _strain(glass: PreparedGlass, settings: Settings) -> xr.Dataset:
    glass.announce([sparse_costs.strain(glass.work)])
    chain = glass.chain(settings)
    return chain["strain"].assign(checks_of(chain))


_METHODS = {"haydock": _haydock, "strain": _strain, "static": _static, "dynamics": _dynamics}


def damping(
    glass: Atoms | ForceConstants,
    *,
    pair_style: str | None = None,
    potential: PathLike | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    elements: Sequence[str] | None = None,
    charges: Mapping[str, float] | None = None,
    masses: Mapping[str, float] | None = None,
    units: str | None = None,
    volume: float | None = None,
    calculator: Any = None,
    cutoff: float | None = None,
    force_constants: PathLike | None = None,
    kspace: str | None = None,
    omega_max: float = Settings.omega_max,
    broadening: float = Settings.broadening,
    directions: int = Settings.directions,
    threads: int | None = None,
    method: str = "haydock",
    temperature: float | Sequence[float] = 300.0,
    delta: str = Settings.delta,
    sigma: float = Settings.sigma,
    seed: int = Settings.seed,
    checkpoints: PathLike | None = None,
    duration: float | None = None,
) -> xr.Dataset:
    """The speed and the damping of sound in one cell of glass, first relaxed at fixed cell.

    Disorder damps sound by Γ° = B ω⁴ and anharmonicity by A ω² (Eq. 10 of docs/theory.md). Each
    method measures one or both, and docs/which-method.md helps to choose.

    Args:
        omega_max: shells, which are sets of waves of one length, are taken until their peak passes
            about this, in rad/ps. The lowest three are always taken.
        broadening: ε in rad/ps. It widens the spectra, and is taken off the fitted widths.
        directions: the largest number of wavevectors that are taken from a shell, up to 8.
        method: "haydock" for the spectrum of each wave (its VDSF) and that spectrum's width;
            "strain" for the harmonic damping with no line shape; "static" for the limit of long
            waves; or "dynamics" for the anharmonic damping from the stress of molecular dynamics.
            Only "haydock" takes the three arguments above.
        temperature: that of the anharmonic damping, one or several, in K.
        duration: of the dynamics at each temperature, over all runs, in ps. By default they go on
            until the highest bands have errors of 10%, or up to a limit that the cell's cost sets.

    The other arguments are those of `kappa`.

    Returns:
        A dataset with frequencies and half widths in rad/ps, speeds in m/s, q in 1/Å, B in ps³ and
        A in ps. The branches are L (longitudinal) and T (transverse).

        By Haydock's method:
        `omega_peak` and `damping` (branch, q), NaN where that branch lies above `omega_max`;
        `sound_speed` (branch); an `_error` for each; `vdsf` (branch, q, frequency); and the flag
        `separate_lines`, where a peak holds too few modes for its width to be a damping.

        By the strain method: `harmonic_damping` (branch, frequency), and `sound_speed`,
        `quartic_coefficient` and `damping_exponent` (branch), each with an `_error`. The last two
        are NaN if the cell is too small to have bins below `strain_window`.

        By the static method: `sound_speed` and `quartic_coefficient` (branch), `bulk_modulus`,
        `shear_modulus` and `anharmonic_coefficient` (temperature, branch), each with an `_error`;
        and `anharmonic_with_soft_modes`, `soft_share` and `anharmonic_unreliable`.

        By dynamics: `anharmonic_damping`, `anharmonic_coefficient` and `viscosity` (temperature,
        branch, frequency), each with an `_error`; and the diagnostics of docs/dynamics.md.

    Example:
        >>> glass = propagon.read_glass("tests/data/reference/aSi_216.xyz")
        >>> result = propagon.damping(glass, potential="SiC.tersoff")
        >>> longest = result.sel(branch="T").isel(q=0)
        >>> print(f"ω = {longest.omega_peak:.0f}, Γ = {longest.damping:.1f} rad/ps")
        ω = 15, Γ = 0.5 rad/ps
    """
    choice("method", method, list(_METHODS))
    settings = settings_among(locals(), method=Settings.method)
    if duration is not None and method != "dynamics":
        raise PropagonError(f"duration belongs to the method dynamics, not to {method}.")
    require_threads(threads)
    require_no_volume(volume, "damping")
    ready = prepared(glass, Source.among(locals()))
    with thread_limit(threads):
        return labelled(_METHODS[method](ready, settings).assign_attrs(method=method))
