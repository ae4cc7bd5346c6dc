"""A user's glass and LAMMPS potential, checked before any work is done."""

import numpy as np
from ase import Atoms

from propagon._api.source import Source
from propagon._core.arrays import Array
from propagon._core.errors import PropagonError
from propagon._glass.crystal import set_masses
from propagon._lammps.potential import Potential, make_potential, uses_type_numbers
from propagon._lammps.session import Session
from propagon._reading.frame import TYPE_ORDER
from propagon._reading.structure import require_sound

_FEWEST_ATOMS = 8


def checked_atoms(glass: Atoms, source: Source) -> Atoms:
    """A periodic copy of `glass`, with its masses and nothing else."""
    if not isinstance(glass, Atoms):
        raise PropagonError("The glass must be an ase.Atoms; propagon.read_glass reads a file.")
    try:
        require_sound(glass)
    except PropagonError as error:
        raise PropagonError(f"Bad structure: {error}") from None
    if len(glass) < _FEWEST_ATOMS:
        raise PropagonError(f"A glass needs at least {_FEWEST_ATOMS} atoms; got {len(glass)}.")
    atoms = Atoms(
        glass.numbers, glass.positions, masses=glass.get_masses(), cell=glass.cell, pbc=True
    )
    set_masses(atoms, source.masses)
    return atoms


def conducting_axes(atoms: Atoms) -> Array:
    """Orthonormal rows that span the directions in which the material is continuous."""
    return np.eye(3)


def lammps_potential(glass: Atoms, atoms: Atoms, source: Source) -> Potential:
    """The potential that `source` describes, tried on `atoms`."""
    elements, pair_coeff = source.elements, source.pair_coeff
    elements = elements.split() if isinstance(elements, str) else elements
    by_type = list(elements or str(glass.info.get(TYPE_ORDER, "")).split())
    order = list(dict.fromkeys(by_type or sorted(atoms.symbols.species())))
    if uses_type_numbers(pair_coeff) and len(order) > 1 and by_type != order:
        raise PropagonError(
            "pair_coeff numbers the atom types, but nothing ties each number to one element. "
            "Give --elements in the order of the types, or write symbols in pair_coeff."
        )
    model = make_potential(
        order, source.pair_style, source.potential, pair_coeff, source.charges, source.units
    )
    with Session(atoms, model) as session:
        if not np.isfinite(session.forces(atoms.positions)).all():
            raise PropagonError("The potential gives no finite forces for this structure.")
    return model
