"""`propagon.kappa`."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from ase import Atoms

from propagon._api.arguments import positive, require_threads
from propagon._api.budget import announce
from propagon._api.finite import Method, finite_conductivity
from propagon._api.source import Source
from propagon._api.structure import conducting_axes, require_own_volume
from propagon._api.subject import subject_of
from propagon._records.variables import labelled
from propagon._runtime.files import PathLike
from propagon._runtime.machine import thread_limit
from propagon._stages import costs
from propagon._stages.spectral import split_at


def _per_volume(result: xr.Dataset, ratio: float) -> xr.Dataset:
    """`ratio` is the cell's volume over the material's."""
    names = [name for name in result if str(name).startswith("kappa_") or name == "density"]
    return result.assign({name: result[name] * ratio for name in names})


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
    method: str = "auto",
    classical: bool = False,
    checkpoints: PathLike | None = None,
) -> xr.Dataset:
    """Allen-Feldman and QHGK conductivity of `glass`, relaxed at fixed cell first.

    Args:
        pair_style: a short-ranged LAMMPS pair style with its arguments; by default, what the
            ending of `potential` says.
        potential: a path, or the name of a file that LAMMPS ships; or a NEP file.
        pair_coeff: one or more lines; by default "* * {potential} {elements}".
        elements: the order of the atom types, where `pair_coeff` numbers them.
        charges, masses: by element, in e and u. Masses default to those of `glass`.
        units: "real" for a potential or force constants in kcal/mol; by default "metal".
        volume: the material's own volume in Å³, for a slab or a wire. κ is then that along it.
        calculator, cutoff: an ASE calculator in place of a potential, and its reach in Å.
        force_constants: a folder that LAMMPS, kALDo or phono3py wrote, in place of a potential.
        temperature: in K.
        eta: Allen-Feldman half widths in rad/ps; by default the mean level spacing.
        linewidths: "none", or "auto" to choose by size. "exact", "stochastic" and "smooth" are
            those of the modes.
        delta, sigma: the golden rule's δ, "triangle" with half base `sigma` or "gauss" with
            standard deviation `sigma`, in rad/ps.
        draws, seed: of the stochastic linewidths and the packets.
        omega_p: if given (rad/ps), each κ is also split into propagons and diffusons there.
        threads: by default $OMP_NUM_THREADS, or else all cores.
        method: "modes", "packets", or "auto" for the quicker one that fits in memory.
        classical: take n = kT/ħω and C = k, to compare with molecular dynamics.
        checkpoints: a folder from which a killed run goes on; by default none is kept.

    Returns:
        `omega` (mode) and `kappa_af` (temperature, eta); with linewidths `gamma` (temperature,
        mode), `kappa_qhgk` (temperature) and `kappa_qhgk_tensor`; an `_error` for each κ; and by
        frequency `dos`, `dos_element`, `diffusivity`, `kappa_spectral` and `kappa_cumulative`.
        By packets, `mode` holds only the lowest modes. The attribute `method` says which ran.

    Raises:
        PropagonError: for bad input, and for a glass too large for the machine's memory.
    """
    temperatures = positive("temperature", temperature)
    etas = None if eta is None else positive("eta", eta)
    omega_p = None if omega_p is None else positive("omega_p", omega_p)[0]
    asked = Method.checked(method, linewidths, delta, sigma, draws, seed, classical, checkpoints)
    require_threads(threads)
    subject = subject_of(glass, Source.among(locals()))
    if volume is not None:
        require_own_volume(subject.atoms, volume)
    with thread_limit(threads) as workers:
        chosen = asked.chosen_for(subject, temperatures, workers)
        planned = [costs.relax(subject.work), *chosen.planned(subject.work, workers)]
        announce(planned, subject.work, dense=chosen.method == "modes")
        relaxed, second, checks = subject.relaxed()
        third = None if chosen.linewidths == "none" else subject.third_order(relaxed)
        axes_kc = conducting_axes(subject.atoms)
        result = finite_conductivity(
            subject, second, third, chosen, temperatures, etas, axes_kc, scan=False
        )
    if omega_p is not None:
        result = split_at(result, omega_p)
    result = result.drop_dims(["branch", "low_shell"], errors="ignore").assign(checks)
    if volume is not None:
        result = _per_volume(result, subject.atoms.get_volume() / volume)
    return labelled(result)
