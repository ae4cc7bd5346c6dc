"""LAMMPS as a source of forces."""

from ase import Atoms

from propagon._forces.seam import open_session
from propagon._lammps.potential import Potential
from propagon._lammps.session import Session


@open_session.register
def _open(model: Potential, atoms: Atoms) -> Session:
    return Session(atoms, model)
