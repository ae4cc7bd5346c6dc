"""Reading a structure in any of the known formats, and refusing one that cannot be right."""

import re
from collections.abc import Sequence

import numpy as np
from ase import Atoms
from ase.data import covalent_radii

from propagon._core.errors import PropagonError
from propagon._core.neighbours import pairs_within
from propagon._reading import lammps_files, other_formats
from propagon._reading.frame import Frame, to_atoms
from propagon._reading.text import read_text
from propagon._runtime.files import PathLike

#: Atoms overlap when they are closer than this share of their covalent radii's sum.
_OVERLAP = 0.45
_NUMBER = r"[-+]?[\d.]+(?:[eEdD][-+]?\d+)?"


def _parse(text: str, frame: int) -> Frame:
    """The content decides the format, whatever the file is called."""
    if not text.strip():
        raise PropagonError("the file is empty.")
    if re.search(r"(?m)^ITEM: TIMESTEP", text[:10_000]):
        return lammps_files.read_dump(text, frame)
    if re.search(r"(?m)^\s*data_", text) and re.search(r"(?m)^\s*_(cell|atom)_", text):
        return other_formats.read_cif(text, frame)
    if re.search(r"\n[ \t]*\d+[ \t]+atoms[ \t]*(#.*)?\n", text[:10_000]):
        reader = lammps_files.read_data
    elif re.match(
        rf".*\n\s*{_NUMBER}.*(\n\s*{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}[ \t]*([#!].*)?){{3}}\n", text
    ):
        reader = other_formats.read_poscar
    elif re.match(r"(\s*#.*\n)*\s*\d+[ \t]*(#.*)?(\n|$)", text):
        return other_formats.read_xyz(text, frame)
    else:
        raise PropagonError("this is not a LAMMPS data or dump file, extended XYZ, POSCAR or CIF.")
    if frame not in (0, -1):
        raise PropagonError(f"there is no frame {frame}; the file has 1.")
    return reader(text)


def require_sound(atoms: Atoms) -> None:
    """Refuse a structure with no cell, with NaN, or with overlapping atoms."""
    if len(atoms) == 0:
        raise PropagonError("the structure has no atoms.")
    finite_n = np.isfinite(atoms.positions).all(axis=1)
    if not finite_n.all():
        raise PropagonError(f"the position of atom {np.argmin(finite_n) + 1} is NaN or infinite.")
    if not np.isfinite(atoms.cell.array).all():
        raise PropagonError("the cell holds NaN or an infinite number.")
    volume = abs(np.linalg.det(atoms.cell.array)) / len(atoms)
    if volume < 1e-9 or not atoms.pbc.all():
        raise PropagonError("the structure has no cell that is periodic in all three directions.")
    if not 1 < volume < 1000:
        raise PropagonError(f"the cell has {volume:.3g} Å³ for each atom; are lengths in Å?")
    radius_n = _OVERLAP * covalent_radii[atoms.numbers]
    i, j, distance = pairs_within(
        2 * radius_n.max(), atoms.get_positions(wrap=True), atoms.cell.array, "ijd"
    )
    if np.any(distance < radius_n[i] + radius_n[j]):
        p = np.argmin(distance / (radius_n[i] + radius_n[j]))
        raise PropagonError(
            f"atoms {i[p] + 1} and {j[p] + 1} overlap: they are {distance[p]:.3f} Å apart."
        )


def read_glass(path: PathLike, elements: Sequence[str] | None = None, frame: int = -1) -> Atoms:
    """Read a LAMMPS data or dump file, extended XYZ, POSCAR or CIF, plain or gzipped.

    `elements` names the atom types in order, for a file that does not. `frame` counts from 0;
    the default is the last. Raises `PropagonError` if the file is damaged or ambiguous.
    """
    text = read_text(path)
    try:
        atoms = to_atoms(
            _parse(text, frame), elements.split() if isinstance(elements, str) else elements
        )
        require_sound(atoms)
    except PropagonError as error:
        raise PropagonError(f"{path}: {error}") from None
    except Exception as error:  # ASE's parsers raise whatever a damaged file trips them on
        raise PropagonError(f"{path}: the file is truncated or damaged ({error}).") from error
    return atoms
