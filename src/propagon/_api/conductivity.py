"""`propagon.kappa`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from ase import Atoms

from propagon._api.arguments import choice, positive, whole
from propagon._api.budget import announce
from propagon._api.source import Source
from propagon._api.subject import subject_of
from propagon._records.variables import labelled
from propagon._runtime.files import PathLike
from propagon._runtime.machine import thread_limit
from propagon._runtime.progress import log
from propagon._stages import costs, vibrations, widths
from propagon._vibrations.linewidths import require_temperatures


def kappa(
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
    temperature: float | Sequence[float] = (100.0, 200.0, 300.0, 500.0),
    eta: float | Sequence[float] | None = None,
    linewidths: str = "auto",
    delta: str = "triangle",
    sigma: float = 1.0,
    draws: int = 8,
    seed: int = 0,
    omega_p: float | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Allen-Feldman and QHGK conductivity of `glass`, relaxed at fixed cell first.

    Args:
        pair_style: a short-ranged LAMMPS pair style with its arguments; by default, what the
            ending of `potential` says.
        potential: a path, or the name of a file that LAMMPS ships.
        pair_coeff: one or more lines; by default "* * {potential} {elements}".
        elements: the order of the atom types, where `pair_coeff` numbers them.
        charges, masses: by element, in e and u. Masses default to those of `glass`.
        temperature: in K.
        eta: Allen-Feldman half widths in rad/ps; by default the mean level spacing.
        linewidths: "exact", "stochastic", "none", or "auto" to choose by size.
        delta, sigma: the golden rule's δ, "triangle" with half base `sigma` or "gauss" with
            standard deviation `sigma`, in rad/ps.
        draws, seed: of the stochastic linewidths.
        omega_p: if given (rad/ps), each κ is also split into propagons and diffusons there.
        threads: by default $OMP_NUM_THREADS, or else all cores.

    Returns:
        `omega` (mode), `kappa_af` (temperature, eta) and, with linewidths, `gamma`
        (temperature, mode), `kappa_qhgk` and `kappa_qhgk_error` (temperature).

    Raises:
        PropagonError: for bad input, and for a glass too large for the machine's memory.
    """
    temperatures = positive("temperature", temperature)
    etas = None if eta is None else positive("eta", eta)
    sigma = positive("sigma", sigma)[0]
    omega_p = None if omega_p is None else positive("omega_p", omega_p)[0]
    choice("linewidths", linewidths, ("auto", "exact", "stochastic", "none"))
    choice("delta", delta, ("triangle", "gauss"))
    whole("draws", draws, 2)
    whole("seed", seed, 0)
    if threads is not None:
        whole("threads", threads, 1)
    subject = subject_of(glass, Source.among(locals()))
    work = subject.work
    linewidths = linewidths if subject.anharmonic or linewidths != "auto" else "none"
    with thread_limit(threads) as workers:
        planned = [costs.relax(work), costs.modes(work)]
        if linewidths != "none":
            require_temperatures(np.array(temperatures))
            planned.append(costs.linewidths(work, linewidths, draws, sigma, workers))
        announce(planned, work, dense=True)
        relaxed, second, checks = subject.relaxed()
        log.info("diagonalising")
        modes, gamma = vibrations.modes_stage(second), None
        if linewidths != "none":
            linewidths = costs.linewidth_method(work, linewidths)
            log.info("linewidths: %s", linewidths)
            third = subject.third_order(relaxed)
            settings = linewidths, delta, sigma, int(draws), int(seed)
            gamma = widths.linewidths_stage(third, modes, subject.model, *settings)
        result = vibrations.conductivity_stage(second, modes, gamma, temperatures, etas)
    if omega_p is not None:
        result = vibrations.split_at(result, omega_p)
    return labelled(result.drop_dims(["branch", "low_shell"], errors="ignore").assign(checks))
