"""LAMMPS as a source of forces."""

import tempfile
from dataclasses import replace
from pathlib import Path

from ase import Atoms

from propagon._forces.parameters import evened_file
from propagon._forces.seam import open_session
from propagon._lammps.potential import Potential
from propagon._lammps.session import Session
from propagon._reading.text import plain_name


@open_session.register
def _open(model: Potential, atoms: Atoms) -> Session:
    """Of two entries that should be equal, LAMMPS picks by the atoms' numbers; so make them so."""
    text = evened_file(model)
    if text is None:
        return Session(atoms, model)
    with tempfile.TemporaryDirectory(prefix="propagon-") as scratch:
        file = Path(scratch, plain_name(model.files[0]))
        file.write_text(text, "utf-8")
        return Session(atoms, replace(model, files=(str(file),)))
