"""`propagon.damping`."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from ase import Atoms

from propagon._api.arguments import positive, whole
from propagon._api.budget import announce
from propagon._api.source import Source
from propagon._api.subject import subject_of
from propagon._records.variables import labelled
from propagon._runtime.files import PathLike
from propagon._runtime.machine import thread_limit
from propagon._runtime.progress import log
from propagon._sound.haydock import MAX_DIRECTIONS
from propagon._stages import costs, sound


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
) -> xr.Dataset:
    """Harmonic VDSF, sound speeds and sound damping of `glass`, relaxed at fixed cell first.

    Args:
        omega_max: shells are taken until their peak passes about this, in rad/ps. The lowest
            three are always taken.
        broadening: ε in rad/ps. It widens the spectra, and is taken off the fitted widths.
        directions: the most wavevectors of a shell, up to 8.

    The other arguments are those of `kappa`.

    Returns:
        `omega_peak` and `damping` (branch, q), NaN where that branch lies above `omega_max`;
        `sound_speed` (branch); an `_error` for each; and `vdsf` (branch, q, frequency).
    """
    omega_max, broadening = (
        positive("omega_max", omega_max)[0],
        positive("broadening", broadening)[0],
    )
    whole("directions", directions, 1, MAX_DIRECTIONS)
    if threads is not None:
        whole("threads", threads, 1)
    subject = subject_of(glass, Source.among(locals()))
    work = subject.work
    planned = costs.relax(work), costs.haydock(work, broadening, directions)
    announce(planned, work, dense=False)
    with thread_limit(threads):
        _, second, checks = subject.relaxed()
        log.info("Haydock's recursion")
        chains = sound.haydock_stage(second, omega_max, broadening, int(directions))
        peaks = sound.peaks_stage({0: chains}).drop_dims("seed")
        spectra = sound.vdsf_stage([chains], 1.3 * float(peaks.omega_peak.max()))
    result = peaks.assign(vdsf=spectra.vdsf).assign(checks)
    return labelled(result.swap_dims(shell="q").drop_vars("shell"))
