"""Conductivity and sound damping of one glass."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import xarray as xr
from ase import Atoms

from propagon import _costs
from propagon._errors import PropagonError, did_you_mean
from propagon._files import PathLike
from propagon._glass.crystal import set_masses
from propagon._lammps.potential import Potential, make_potential, uses_type_numbers
from propagon._lammps.session import Session
from propagon._machine import thread_limit
from propagon._progress import log
from propagon._reading.frame import TYPE_ORDER
from propagon._reading.structure import require_sound
from propagon._records.variables import labelled
from propagon._sound.haydock import MAX_DIRECTIONS
from propagon._stages import sound, vibrations
from propagon._stages.glass import supplied_glass
from propagon._vibrations.linewidths import require_temperatures

_FEWEST_ATOMS = 8


def _positive(name: str, values: float | Sequence[float]) -> list[float]:
    try:
        array = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        raise PropagonError(f"{name} must be a number, not {values!r}.") from None
    if array.size == 0 or not np.all(np.isfinite(array) & (array > 0)):
        given = ", ".join(f"{x:g}" for x in array.ravel()) or "nothing"
        raise PropagonError(f"{name} must be positive and finite; got {given}.")
    return list(dict.fromkeys(array.ravel().tolist()))


def _whole(name: str, value: int, least: int, most: float = np.inf) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        allowed = f"from {least} " + ("up" if np.isinf(most) else f"to {most}")
        raise PropagonError(f"{name} must be a whole number {allowed}; got {value!r}.")


def _choice(name: str, value: str, allowed: Sequence[str]) -> None:
    if value not in allowed:
        hint = did_you_mean(str(value), allowed)
        raise PropagonError(f"{name} must be one of {', '.join(allowed)}; got {value!r}.{hint}")


def _prepare(
    glass: Atoms,
    pair_style: str | None,
    potential: PathLike | None,
    pair_coeff: str | Sequence[str] | None,
    elements: Sequence[str] | None,
    charges: Mapping[str, float] | None,
    masses: Mapping[str, float] | None,
    threads: int | None,
) -> tuple[Atoms, Potential]:
    if not isinstance(glass, Atoms):
        raise PropagonError("The glass must be an ase.Atoms; propagon.read_glass reads a file.")
    if threads is not None:
        _whole("threads", threads, 1)
    try:
        require_sound(glass)
    except PropagonError as error:
        raise PropagonError(f"Bad structure: {error}") from None
    if len(glass) < _FEWEST_ATOMS:
        raise PropagonError(f"A glass needs at least {_FEWEST_ATOMS} atoms; got {len(glass)}.")
    atoms = Atoms(
        glass.numbers, glass.positions, masses=glass.get_masses(), cell=glass.cell, pbc=True
    )
    set_masses(atoms, masses)
    elements = elements.split() if isinstance(elements, str) else elements
    by_type = list(elements or str(glass.info.get(TYPE_ORDER, "")).split())
    order = list(dict.fromkeys(by_type or sorted(atoms.symbols.species())))
    if uses_type_numbers(pair_coeff) and len(order) > 1 and by_type != order:
        raise PropagonError(
            "pair_coeff numbers the atom types, but nothing ties each number to one element. "
            "Give --elements in the order of the types, or write symbols in pair_coeff."
        )
    model = make_potential(order, pair_style, potential, pair_coeff, charges)
    with Session(atoms, model) as session:
        if not np.isfinite(session.forces(atoms.positions)).all():
            raise PropagonError("The potential gives no finite forces for this structure.")
    return atoms, model


def _announce(costs: Sequence[_costs.Cost], work: _costs.Workload, dense: bool) -> None:
    _costs.require_fit(costs, work, dense)
    if (hours := sum(cost.seconds for cost in costs) / 3600) > 0.5:
        log.warning("This will take roughly %.1f core-hours.", hours)


def _relaxed(atoms: Atoms, model: Potential) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """The minimum, its force constants, and the checks that every result carries."""
    glass = supplied_glass(
        atoms, model, formula=atoms.get_chemical_formula(), masses=_masses(atoms)
    )
    log.info("relaxing %d atoms", len(atoms))
    relaxed, second = vibrations.relax_stage(glass, model)
    checks = relaxed[["max_force", "rms_displacement"]].assign(
        density=glass.density, size=len(atoms)
    )
    return relaxed, second, checks


def _masses(atoms: Atoms) -> dict[str, float]:
    elements = sorted(atoms.symbols.species())
    return {e: round(float(atoms.get_masses()[atoms.symbols == e].mean()), 6) for e in elements}


def kappa(
    glass: Atoms,
    *,
    pair_style: str | None = None,
    potential: PathLike | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    elements: Sequence[str] | None = None,
    charges: Mapping[str, float] | None = None,
    masses: Mapping[str, float] | None = None,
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
    temperatures = _positive("temperature", temperature)
    etas = None if eta is None else _positive("eta", eta)
    sigma = _positive("sigma", sigma)[0]
    omega_p = None if omega_p is None else _positive("omega_p", omega_p)[0]
    _choice("linewidths", linewidths, ("auto", "exact", "stochastic", "none"))
    _choice("delta", delta, ("triangle", "gauss"))
    _whole("draws", draws, 2)
    _whole("seed", seed, 0)
    atoms, model = _prepare(
        glass, pair_style, potential, pair_coeff, elements, charges, masses, threads
    )
    work = _costs.workload_of(atoms, model)
    with thread_limit(threads) as workers:
        costs = [_costs.relax(work), _costs.modes(work)]
        if linewidths != "none":
            require_temperatures(np.array(temperatures))
            costs.append(_costs.linewidths(work, linewidths, draws, sigma, workers))
        _announce(costs, work, dense=True)
        relaxed, second, checks = _relaxed(atoms, model)
        log.info("diagonalising")
        modes, widths = vibrations.modes_stage(second), None
        if linewidths != "none":
            log.info("linewidths: %s", _costs.linewidth_method(work, linewidths))
            third = vibrations.third_order_stage(relaxed, model)
            settings = linewidths, delta, sigma, int(draws), int(seed)
            widths = vibrations.linewidths_stage(third, modes, model, *settings)
        result = vibrations.conductivity_stage(second, modes, widths, temperatures, etas)
    if omega_p is not None:
        result = vibrations.split_at(result, omega_p)
    return labelled(result.drop_dims(["branch", "low_shell"], errors="ignore").assign(checks))


def damping(
    glass: Atoms,
    *,
    pair_style: str | None = None,
    potential: PathLike | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    elements: Sequence[str] | None = None,
    charges: Mapping[str, float] | None = None,
    masses: Mapping[str, float] | None = None,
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
        _positive("omega_max", omega_max)[0],
        _positive("broadening", broadening)[0],
    )
    _whole("directions", directions, 1, MAX_DIRECTIONS)
    atoms, model = _prepare(
        glass, pair_style, potential, pair_coeff, elements, charges, masses, threads
    )
    work = _costs.workload_of(atoms, model)
    costs = _costs.relax(work), _costs.haydock(work, broadening, directions)
    _announce(costs, work, dense=False)
    with thread_limit(threads):
        _, second, checks = _relaxed(atoms, model)
        log.info("Haydock's recursion")
        chains = sound.haydock_stage(second, omega_max, broadening, int(directions))
        peaks = sound.peaks_stage({0: chains}).drop_dims("seed")
        spectra = sound.vdsf_stage([chains], 1.3 * float(peaks.omega_peak.max()))
    result = peaks.assign(vdsf=spectra.vdsf).assign(checks)
    return labelled(result.swap_dims(shell="q").drop_vars("shell"))
