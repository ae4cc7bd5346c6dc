"""Does the potential go with what a structure's file says, and with what it leaves open?"""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms

from propagon._base.arrays import Array
from propagon._base.errors import PropagonError, PropagonWarning
from propagon._potentials.interface import Potential, Session, open_session
from propagon._potentials.lammps.files import potential_text
from propagon._potentials.lammps.potential import LammpsPotential
from propagon._structure.formats.frame import GIVEN_ORDER, UNITS
from propagon._structure.shape import Shape, bulk_shape

#: eV/Å². An atom of diamond is held by about 50, and kcal/mol taken for eV make 23 times too much.
_STIFFEST = 80.0
_GIVE_UNITS = (
    "Give --units real if the potential's energies are in kcal/mol, or --units metal if they are "
    "in eV (`units` in a config)."
)


def _stiffness(session: Session, positions_nc: Array) -> float:
    """The mean diagonal force constant, from one random displacement."""
    step_nc = np.random.default_rng(0).normal(0, 1e-3, positions_nc.shape)
    change_nc = session.forces(positions_nc - step_nc) - session.forces(positions_nc + step_nc)
    return float(np.sum(change_nc * step_nc) / np.sum(2 * step_nc**2))


def _check_units(
    info: Mapping[str, Any], atoms: Atoms, potential: LammpsPotential, session: Session
) -> None:
    """Look for signs that numbers with no stated unit are in kcal/mol.

    A structure made in real units may well be given a potential in eV, so that alone only warns.
    """
    titles = {Path(file).name: potential_text(file).partition("\n")[0] for file in potential.files}
    # LAMMPS itself converts or refuses a file with this tag.
    tagged = all(re.search(r"(^|\s)UNITS:\s+\w", title) for title in titles.values())
    if potential.units_stated or (tagged and not potential.has_numbers()):
        return
    for name, title in titles.items():
        if re.search(r"(?i)units\W*real\b", title):
            raise PropagonError(f"{name} is in LAMMPS's real units. {_GIVE_UNITS}")
    signs = ["The structure's file is in LAMMPS's real units."] if info.get(UNITS) == "real" else []
    if (stiffness := _stiffness(session, atoms.positions)) > _STIFFEST:
        signs.append(f"Read in eV, the potential is stiffer than diamond ({stiffness:.0f} eV/Å²).")
    if len(signs) == 2:
        raise PropagonError(" ".join([*signs, _GIVE_UNITS]))
    if signs:
        message = f"{signs[0]} The potential is taken to be in eV. {_GIVE_UNITS}"
        warnings.warn(message, PropagonWarning, stacklevel=2)


def _other_orders(elements: Sequence[str]) -> Iterator[dict[str, str]]:
    if len(elements) <= 3:
        orders = list(permutations(elements))[1:]
        yield from (dict(zip(elements, order, strict=True)) for order in orders)
    else:
        yield from ({a: b, b: a} for a, b in combinations(elements, 2))


def _warn_of_better_order(info: Mapping[str, Any], atoms: Atoms, potential: Potential) -> None:
    """Where only the user's word names the types, try the elements in other orders."""
    given = str(info.get(GIVEN_ORDER, "")).split()
    present = [element for element in dict.fromkeys(given) if element in atoms.symbols.species()]
    if len(present) < 2 or len(set(potential.elements)) < len(potential.elements):
        return

    def score(swap: dict[str, str]) -> tuple[float, float]:
        symbols = [swap.get(symbol, symbol) for symbol in atoms.symbols]
        swapped = Atoms(symbols, atoms.positions, cell=atoms.cell, pbc=True)
        with open_session(potential, swapped) as session:
            energy, forces_nc = session.energy_and_forces(atoms.positions)
        return float(np.sqrt(np.sum(forces_nc**2) / len(atoms))), energy / len(atoms)

    (force, energy), better = score({}), []
    for swap in _other_orders(present):
        with suppress(PropagonError):
            other_force, other_energy = score(swap)
            # Energies of different compositions do not compare, so much lower forces suffice.
            if other_force < force * (0.95 if other_energy < energy else 0.5):
                better.append((other_force, other_energy, [swap.get(e, e) for e in given]))
    if better:
        other_force, other_energy, order = min(better)
        warnings.warn(
            f"The elements may be in the wrong order: {' '.join(order)} has lower "
            f"{'energy and ' * (other_energy < energy)}forces than {' '.join(given)} "
            f"({other_energy:.3f} against {energy:.3f} eV/atom; {other_force:.2g} against "
            f"{force:.2g} eV/Å rms). Try --elements {' '.join(order)}.",
            PropagonWarning,
            stacklevel=2,
        )


def check_potential(
    atoms: Atoms,
    info: Mapping[str, Any],
    potential: Potential,
    shape: Shape,
    volume_given: bool = False,
    order_is_free: bool = True,
) -> Shape:
    """Try any potential on a glass before the work starts. `info` is what the glass's file said.

    Returns the shape that the potential sees, since a short cutoff can part what seemed joined.
    Other orders of the elements are tried unless the potential's own lines fix that order.
    """
    with open_session(potential, atoms) as session:
        if not np.isfinite(session.forces(atoms.positions)).all():
            raise PropagonError("The potential gives no finite forces for this structure.")
        if isinstance(potential, LammpsPotential):
            _check_units(info, atoms, potential, session)
        reach = session.cutoff()
    if reach < shape.link:
        shape = bulk_shape(atoms, volume_given, reach)
    if order_is_free:
        _warn_of_better_order(info, atoms, potential)
    return shape
