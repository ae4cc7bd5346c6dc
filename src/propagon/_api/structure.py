"""A user's glass and LAMMPS potential, checked before any work is done."""

import warnings
from collections.abc import Sequence
from numbers import Real

import numpy as np
from ase import Atoms

from propagon._api.source import Source
from propagon._core.arrays import Array
from propagon._core.errors import PropagonError, PropagonWarning
from propagon._forces.seam import evaluator
from propagon._glass.crystal import set_masses
from propagon._glass.fit import check_units, warn_of_better_order
from propagon._glass.shape import SHAPE, require_bulk, shape_of
from propagon._lammps import coefficients
from propagon._lammps.potential import Potential, make_potential
from propagon._lammps.session import Session
from propagon._reading.frame import TYPE_ORDER
from propagon._reading.structure import require_sound

_FEWEST_ATOMS = 8


def _check_volume(volume: object, atoms: Atoms) -> None:
    if not isinstance(volume, Real) or not len(atoms) < float(volume) <= 1.001 * atoms.get_volume():
        raise PropagonError(
            f"volume must be the material's own, in Å³: above {len(atoms)} and at most the cell's "
            f"{atoms.get_volume():.6g}, not {volume!r}."
        )


def checked_atoms(glass: Atoms, source: Source) -> Atoms:
    """A periodic copy of `glass`, with its masses, its checked shape and nothing else."""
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
    if source.volume is not None:
        _check_volume(source.volume, atoms)
    atoms.info[SHAPE] = shape_of(atoms)
    require_bulk(atoms.info[SHAPE], source.volume is not None)
    return atoms


def require_own_volume(atoms: Atoms, volume: float) -> None:
    """Once the potential has had its say on the shape."""
    shape = atoms.info[SHAPE]
    if len(shape.axes_ac) == 3:
        raise PropagonError("volume is for a slab or a wire, and this glass fills its cell.")
    hull = (1 - shape.vacuum) * atoms.get_volume()
    if not 0.7 < volume / hull < 2:
        warnings.warn(
            f"The volume, {volume:.4g} Å³, is far from the {hull:.4g} Å³ that the atoms span.",
            PropagonWarning,
            stacklevel=3,
        )


def conducting_axes(atoms: Atoms) -> Array:
    """Orthonormal rows that span the directions in which the material is continuous."""
    return (atoms.info.get(SHAPE) or shape_of(atoms)).axes_ac


def _type_order(glass: Atoms, source: Source, lines: Sequence[Sequence[str]]) -> list[str]:
    elements = source.elements.split() if isinstance(source.elements, str) else source.elements
    by_type = list(elements or str(glass.info.get(TYPE_ORDER, "")).split())
    order = list(dict.fromkeys(by_type or sorted(glass.symbols.species())))
    if coefficients.depends_on_order(lines, order) and by_type != order:
        raise PropagonError(
            "pair_coeff goes by the order of the atom types, but nothing ties each type to one "
            "element. Give --elements in that order, or write symbols in pair_coeff."
        )
    for words in lines:
        file = coefficients.meam_parameter_file(words)
        file = str(source.potential) if file == "{potential}" else file
        chosen = elements and TYPE_ORDER not in glass.info
        if file and not chosen and not coefficients.meam_order(file, order):
            raise PropagonError(
                f"MEAM's first list of elements must be in the order in which {file} numbers "
                "them. Write them out in place of the first {elements} of pair_coeff."
            )
    return order


def _opened(atoms: Atoms, model: Potential) -> tuple[Potential, Session]:
    """Types that have no atom need no coefficients."""
    try:
        return model, Session(atoms, model)
    except PropagonError:
        if not atoms.symbols.species() < set(model.elements):
            raise
    return _opened(atoms, model.restricted_to(atoms.symbols.species()))


def lammps_potential(glass: Atoms, atoms: Atoms, source: Source) -> Potential:
    """The potential that `source` describes, tried on `atoms`, which `checked_atoms` gave."""
    lines = coefficients.split_lines(source.pair_coeff)
    order = _type_order(glass, source, lines)

    def opened(elements: Sequence[str]) -> tuple[Potential, Session]:
        words = source.pair_style, source.potential, source.pair_coeff, source.charges
        return _opened(atoms, make_potential(elements, *words, source.units))

    present = [element for element in order if element in atoms.symbols.species()]
    try:
        model, session = opened(order)
    except PropagonError as error:
        if present == order or coefficients.depends_on_order(lines, present):
            raise
        try:
            model, session = opened(present)
        except PropagonError:
            raise error from None
    with session:
        if not np.isfinite(session.forces(atoms.positions)).all():
            raise PropagonError("The potential gives no finite forces for this structure.")
        check_units(glass.info, atoms, model, session)
        reach = session.cutoff()
    if SHAPE in atoms.info and reach < atoms.info[SHAPE].link:
        atoms.info[SHAPE] = shape_of(atoms, reach)
        require_bulk(atoms.info[SHAPE], source.volume is not None)
    if any(np.any(glass.arrays.get(name, "_") != "_") for name in ("bonds", "angles")):
        warnings.warn(
            "The glass has bonds or angles, which are ignored: only the pair style gives forces.",
            PropagonWarning,
            stacklevel=2,
        )
    if not coefficients.depends_on_order(lines, order):
        warn_of_better_order(glass.info, atoms, evaluator(model))
    return model
