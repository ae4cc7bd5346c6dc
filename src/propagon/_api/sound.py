"""`propagon.damping`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from ase import Atoms

from propagon._api.arguments import (
    choice,
    positive,
    require_folder,
    require_no_volume,
    require_threads,
    whole,
)
from propagon._api.budget import announce
from propagon._api.source import Source
from propagon._api.subject import Subject, subject_of
from propagon._core.errors import PropagonWarning
from propagon._records.variables import labelled
from propagon._runtime.files import PathLike
from propagon._runtime.machine import thread_limit
from propagon._runtime.progress import log
from propagon._sound.haydock import MAX_DIRECTIONS
from propagon._stages import costs, sound, sparse_costs, static
from propagon._vibrations.linewidths import require_temperatures


def _static(subject: Subject, temperatures: Sequence[float]) -> xr.Dataset:
    work = subject.work
    announce([costs.relax(work), sparse_costs.static(work, subject.anharmonic)], work, dense=False)
    relaxed, second, checks = subject.relaxed()
    third = subject.third_order(relaxed) if subject.anharmonic else None
    log.info("static response")
    result = static.at_temperatures(static.static_stage(second, third, subject.model), temperatures)
    if third is not None and result.anharmonic_unreliable.any():
        cause = static.why_unreliable(result)
        warnings.warn(f"Perturbation theory fails here. {cause}", PropagonWarning, stacklevel=3)
    return result.assign(checks).assign_attrs(method="static")


def _haydock(
    subject: Subject, omega_max: float, broadening: float, directions: int, root: PathLike | None
) -> xr.Dataset:
    work = subject.work
    announce([costs.relax(work), sparse_costs.haydock(work, broadening, directions)], work, False)
    _, second, checks = subject.relaxed()
    log.info("Haydock's recursion")
    chains = sound.haydock_stage(second, omega_max, broadening, directions, root)
    peaks = sound.peaks_stage({0: chains}).drop_dims("seed")
    spectra = sound.vdsf_stage([chains], 1.3 * float(peaks.omega_peak.max()))
    result = peaks.assign(vdsf=spectra.vdsf).assign(checks).assign_attrs(method="haydock")
    return result.swap_dims(shell="q").drop_vars("shell")


def damping(
    glass: Atoms,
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
    omega_max: float = 30.0,
    broadening: float = 0.1,
    directions: int = 3,
    threads: int | None = None,
    method: str = "haydock",
    temperature: float | Sequence[float] = 300.0,
    checkpoints: PathLike | None = None,
) -> xr.Dataset:
    """Harmonic VDSF, sound speeds and sound damping of `glass`, relaxed at fixed cell first.

    Args:
        omega_max: shells are taken until their peak passes about this, in rad/ps. The lowest
            three are always taken.
        broadening: ε in rad/ps. It widens the spectra, and is taken off the fitted widths.
        directions: the most wavevectors of a shell, up to 8.
        method: "haydock", or "static" for the limit of long waves, which takes none of the
            three arguments above.
        temperature: in K, of the static method's anharmonic coefficient.

    The other arguments are those of `kappa`.

    Returns:
        `omega_peak` and `damping` (branch, q), NaN where that branch lies above `omega_max`;
        `sound_speed` (branch); an `_error` for each; and `vdsf` (branch, q, frequency).
        By the static method: `sound_speed` and `quartic_coefficient` (branch), `bulk_modulus`,
        `shear_modulus` and `anharmonic_coefficient` (temperature, branch), each with an `_error`;
        and `anharmonic_with_soft_modes`, `soft_share` and `anharmonic_unreliable`.
    """
    omega_max, broadening = (
        positive("omega_max", omega_max)[0],
        positive("broadening", broadening)[0],
    )
    temperatures = positive("temperature", temperature)
    require_temperatures(np.array(temperatures))
    whole("directions", directions, 1, MAX_DIRECTIONS)
    choice("method", method, ("haydock", "static"))
    require_threads(threads)
    require_folder(checkpoints)
    require_no_volume(volume, "damping")
    subject = subject_of(glass, Source.among(locals()))
    with thread_limit(threads):
        if method == "static":
            return labelled(_static(subject, temperatures))
        return labelled(_haydock(subject, omega_max, broadening, int(directions), checkpoints))
