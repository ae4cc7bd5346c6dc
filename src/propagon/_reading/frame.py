"""What a structure file says, and how its atom types become elements."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from ase import Atoms
from ase.data import atomic_masses, atomic_numbers, chemical_symbols

from propagon._core.arrays import Array
from propagon._core.errors import PropagonError, PropagonWarning
from propagon._lammps.potential import check_elements

#: `Atoms.info` holds the element of each atom type under this key, where the file numbers them.
TYPE_ORDER = "type_elements"
#: Heavier elements have no natural mass to be known by.
_BISMUTH = 83


@dataclass
class Frame:
    """`kind_n` is each atom's symbol or type number, as text. The dicts are by type number."""

    cell_cc: Array
    positions_nc: Array
    kind_n: Array
    type_count: int = 0
    labels: dict[int, str] = field(default_factory=dict)
    masses: dict[int, float] = field(default_factory=dict)
    mass_n: Array | None = None


def symbol(word: str) -> str | None:
    return word.capitalize() if word.capitalize() in chemical_symbols[1:] else None


def _element_of_mass(mass: float) -> str | None:
    matches = np.flatnonzero(np.abs(atomic_masses[1 : _BISMUTH + 1] - mass) < 1e-3 * mass)
    return chemical_symbols[matches[0] + 1] if len(matches) == 1 else None


def _name_types(frame: Frame, used: Sequence[int], elements: Sequence[str] | None) -> list[str]:
    count = max(frame.type_count, *used)
    stated = [
        symbol(frame.labels.get(t, "")) or _element_of_mass(frame.masses.get(t, 0.0))
        for t in range(1, count + 1)
    ]
    if not elements:
        if any(stated[t - 1] is None for t in used):
            raise PropagonError(
                f"the file does not say which element each of its {count} atom type(s) is. Name "
                "them in the order of the types with --elements (`elements` in a config)."
            )
        return [name or "" for name in stated]
    if len(elements) < max(used) or (frame.type_count and len(elements) > count):
        raise PropagonError(
            f"the file has {count} atom type(s), but --elements names {len(elements)}."
        )
    for t in used:
        if stated[t - 1] not in (None, elements[t - 1]):
            raise PropagonError(
                f"by its label or mass, atom type {t} is {stated[t - 1]}, but --elements makes it "
                f"{elements[t - 1]}."
            )
    return list(elements)


def _take_masses(atoms: Atoms, mass_n: Array) -> None:
    """A mass that is just the standard one rounded gives way to it, so formats agree."""
    if not np.all(np.isfinite(mass_n) & (mass_n > 0)):
        raise PropagonError("a mass is not a positive number.")
    standard_n = atoms.get_masses()
    unusual_n = np.abs(mass_n / standard_n - 1) > 5e-3
    if unusual_n.any():
        i = int(np.argmax(unusual_n))
        warnings.warn(
            f"The file gives {atoms.symbols[i]} a mass of {mass_n[i]:g} u, not the usual "
            f"{standard_n[i]:g}. The file's is used; --masses overrides it.",
            PropagonWarning,
            stacklevel=4,
        )
        atoms.set_masses(np.where(unusual_n, mass_n, standard_n))


def to_atoms(frame: Frame, elements: Sequence[str] | None) -> Atoms:
    check_elements(elements or ())
    kinds, kind_n = np.unique(frame.kind_n, return_inverse=True)
    info, mass_n = {}, frame.mass_n
    if all(kind.isdecimal() for kind in kinds):
        used = [int(kind) for kind in kinds]
        if min(used) < 1 or max(used) > (frame.type_count or 1000):
            raise PropagonError(f"the atom types {sorted(used)} are out of range.")
        by_type = _name_types(frame, used, elements)
        names = [by_type[t - 1] for t in used]
        if all(by_type):
            info[TYPE_ORDER] = " ".join(by_type)
        if mass_n is None and set(used) <= set(frame.masses):
            mass_n = np.array([frame.masses[t] for t in used])[kind_n]
    else:
        names = [symbol(kind) or str(kind) for kind in kinds]
        check_elements(names)
    atoms = Atoms(
        numbers=np.array([atomic_numbers[name] for name in names])[kind_n],
        positions=frame.positions_nc,
        cell=frame.cell_cc,
        pbc=True,
        info=info,
    )
    if mass_n is not None:
        _take_masses(atoms, mass_n)
    return atoms
