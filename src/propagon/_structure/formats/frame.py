"""What a structure file says, and how its atom types become elements."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np
from ase import Atoms
from ase.data import atomic_numbers, chemical_symbols

from propagon._base.arrays import Array
from propagon._base.errors import PropagonError, PropagonWarning
from propagon._structure.atom_types import LABEL, TYPE, TYPE_LABELS, TYPE_ORDER
from propagon._structure.elements import elements_of
from propagon._structure.formats.labels import element_of, element_of_mass, is_doubtful, symbol

#: `Atoms.info` holds each type's element under this key, where the file does not bear them out.
GIVEN_ORDER = "given_elements"
#: The LAMMPS unit style that the file names.
UNITS = "lammps_units"
#: The atoms' ids, ascending like the atoms, if they are not 1 to N.
ATOM_IDS = "atom_ids"
#: Tables of standard masses differ by this share, as 28.0855 does from 28.085.
SAME_MASS = 1e-4
#: Beyond this share a mass is an isotope's or a choice, and not the standard one rounded.
UNUSUAL_MASS = 1e-3

_T = TypeVar("_T")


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
    units: str | None = None
    #: What joins the atoms, such as "441 bonds".
    topology: list[str] = field(default_factory=list)
    charge_n: Array | None = None
    id_n: Array | None = None
    #: The type numbers of a file that has symbols as well.
    type_n: Array | None = None
    #: Whether numbers in `kind_n` could be atomic numbers.
    may_be_z: bool = False


def pick_frame(frames: Sequence[_T], frame: int) -> _T:
    if not -len(frames) <= frame < len(frames):
        raise PropagonError(f"there is no frame {frame}; the file has {len(frames)}.")
    return frames[frame]


def _warn(message: str) -> None:
    warnings.warn(message, PropagonWarning, stacklevel=5)


def _element(label: str, mass: float | None, elements: Sequence[str] | None) -> str | None:
    element = element_of(label, mass, elements or ())
    if element and mass is None and not elements and is_doubtful(label):
        _warn(
            f"The label {label} is read as {element}, since the file gives no mass. If it is "
            f"{label[0].upper()}, say so with --elements."
        )
    return element


def _overrule(frame: Frame, stated: dict[int, str | None], elements: Sequence[str]) -> None:
    """`elements` wins over a guess, but not over plain symbols, nor if it is merely shuffled."""
    clashes = [t for t, name in stated.items() if name not in (None, elements[t - 1])]
    if not clashes:
        return
    t = clashes[0]
    clash = (
        f"its label or mass, atom type {t} is {stated[t]}, but --elements makes it "
        f"{elements[t - 1]} (`elements` in a config)."
    )
    plain = all(
        frame.labels.get(t) == name
        and (t not in frame.masses or element_of_mass(frame.masses[t]) == name)
        for t, name in stated.items()
    )
    if plain or {stated[t] for t in clashes} == {elements[t - 1] for t in clashes}:
        raise PropagonError(f"by {clash} List the elements in the order of the file's types.")
    _warn(f"By {clash} It is taken as {elements[t - 1]}, with any mass that the file gives.")


def _name_types(
    frame: Frame, used: Sequence[int], elements: Sequence[str] | None
) -> tuple[list[str], bool]:
    """Each type's element ("" for an unused one that has none), and whether the file agrees."""
    count = max(frame.type_count, *used)
    stated = [
        _element(frame.labels.get(t, ""), frame.masses.get(t), elements)
        for t in range(1, count + 1)
    ]
    if not elements:
        for t in (t for t in used if stated[t - 1] is None):
            mass = f": {frame.masses[t]:g} u is no standard mass" if t in frame.masses else ""
            raise PropagonError(
                f"the file does not say which element each of its {count} atom type(s) is{mass}. "
                "Name them in the order of the types with --elements (`elements` in a config)."
            )
        return [name or "" for name in stated], True
    if len(elements) < max(used) or (frame.type_count and len(elements) > count):
        raise PropagonError(
            f"the file has {count} atom type(s), but --elements names {len(elements)}."
        )
    _overrule(frame, {t: stated[t - 1] for t in used}, elements)
    return list(elements), all(stated[t - 1] == elements[t - 1] for t in used)


def _name_labels(frame: Frame, elements: Sequence[str] | None) -> list[str]:
    labels, first = np.unique(frame.kind_n, return_index=True)
    masses = [None if frame.mass_n is None else float(frame.mass_n[i]) for i in first]
    names = [
        _element(str(label), mass, elements) or str(label)
        for label, mass in zip(labels, masses, strict=True)
    ]
    if unknown := [name for name in names if not symbol(name)]:
        raise PropagonError(
            f"{unknown[0]!r} is not a chemical element. If it is a label that starts with one, "
            "list the elements with --elements."
        )
    return names


def _take_masses(atoms: Atoms, mass_n: Array, same_mass: float) -> None:
    """The standard mass in another table's digits gives way to ours, so that formats agree."""
    if not np.all(np.isfinite(mass_n) & (mass_n > 0)):
        raise PropagonError("a mass is not a positive number.")
    standard_n = atoms.get_masses()
    off_n = np.abs(mass_n / standard_n - 1)
    kept_n = off_n > same_mass
    for chosen_n, outcome in [
        (kept_n, "The file's is used; --masses overrides it."),
        (~kept_n, "The usual one is used; to have the file's, give it under `masses`."),
    ]:
        for i in np.flatnonzero(chosen_n & (off_n > UNUSUAL_MASS))[:1]:
            _warn(
                f"The file gives {atoms.symbols[i]} a mass of {mass_n[i]:g} u, not the usual "
                f"{standard_n[i]:g}. {outcome}"
            )
    if kept_n.any():
        atoms.set_masses(np.where(kept_n, mass_n, standard_n))


def _numbered(
    frame: Frame, used: list[int], names: Sequence[str], info: dict[str, Any]
) -> list[str]:
    """The element of each type in use. What else is known of the types goes to `info`."""
    if min(used) < 1 or max(used) > (frame.type_count or 1000):
        raise PropagonError(f"the atom types {sorted(used)} are out of range.")
    by_type, agreed = _name_types(frame, used, elements_of(names))
    if all(by_type[: max(used)]):
        info[TYPE_ORDER] = " ".join(takewhile(bool, by_type))
    if not agreed:
        info[GIVEN_ORDER] = " ".join(by_type)
    own = {t: label for t, label in frame.labels.items() if label and label not in by_type}
    own |= {t: name for t, name in enumerate(names, 1) if name not in atomic_numbers}
    if own:
        info[TYPE_LABELS] = " ".join(own.get(t, e or "-") for t, e in enumerate(by_type, 1))
    return [by_type[t - 1] for t in used]


def _are_atomic_numbers(frame: Frame, used: list[int], names: Sequence[str]) -> bool:
    """Types count from 1 without a gap, or else the user names as many."""
    beyond_types = max(len(used), len(names)) < max(used) < len(chemical_symbols)
    return frame.may_be_z and min(used) > 0 and beyond_types


def to_atoms(frame: Frame, names: Sequence[str] | None, same_mass: float) -> Atoms:
    elements = elements_of(names := names or ())
    kinds, kind_n = np.unique(frame.kind_n, return_inverse=True)
    info: dict[str, Any] = {UNITS: frame.units} if frame.units else {}
    arrays, mass_n = {TYPE: frame.type_n, "initial_charges": frame.charge_n}, frame.mass_n
    used = [int(kind) for kind in kinds] if all(kind.isdecimal() for kind in kinds) else []
    if not used:
        symbols = _name_labels(frame, elements)
        if symbols != kinds.tolist():
            arrays[LABEL] = frame.kind_n
        if frame.labels:
            info[TYPE_LABELS] = " ".join(frame.labels.values())
    elif _are_atomic_numbers(frame, used, names):
        symbols = [chemical_symbols[z] for z in used]
    else:
        symbols, arrays[TYPE] = _numbered(frame, used, names, info), np.array(used)[kind_n]
        if mass_n is None and set(used) <= set(frame.masses):
            mass_n = np.array([frame.masses[t] for t in used])[kind_n]
    if frame.id_n is not None and np.any(frame.id_n != np.arange(len(kind_n)) + 1):
        info[ATOM_IDS] = frame.id_n
    number_n = np.array([atomic_numbers[element] for element in symbols])[kind_n]
    atoms = Atoms(number_n, frame.positions_nc, cell=frame.cell_cc, pbc=True, info=info)
    for name, value_n in arrays.items():
        if value_n is not None:
            atoms.set_array(name, value_n)
    if mass_n is not None:
        _take_masses(atoms, mass_n, same_mass)
    return atoms
