"""A user's calculator, tried on the glass before any work is done."""

from numbers import Real
from typing import Any

import numpy as np
from ase import Atoms

from propagon._core.errors import PropagonError
from propagon._forces.differences import reaches_beyond
from propagon._forces.dimers import farthest_force
from propagon._forces.noise import Noise, force_noise
from propagon._forces.seam import open_session
from propagon._models.calculator import Calculated

#: Å. No sparse force constants are to be had from a longer one.
_LONGEST_CUTOFF = 30.0


def _require_arguments(calculator: Any, cutoff: Any) -> None:
    if isinstance(calculator, type) or not hasattr(calculator, "get_forces"):
        raise PropagonError(
            f"calculator must be an ASE calculator, such as EMT(); got {calculator!r:.60}."
        )
    if cutoff is None:
        raise PropagonError(
            "A calculator needs `cutoff`: how far an atom's energy depends on others, in Å. For a "
            "message-passing model that is the number of layers times their radius."
        )
    if isinstance(cutoff, bool) or not isinstance(cutoff, Real):
        raise PropagonError(f"cutoff must be a number, in Å; got {cutoff!r}.")
    if not 1 <= float(cutoff) <= _LONGEST_CUTOFF:
        raise PropagonError(f"cutoff must be from 1 to {_LONGEST_CUTOFF:g} Å; got {cutoff!r}.")


def _require_plain(glass: Atoms, atoms: Atoms, model: Calculated, noise: Noise) -> None:
    """The atoms will be sorted and repeated, and keep only their elements and places."""
    rng = np.random.default_rng(0)
    order_n = rng.permutation(len(atoms))
    positions_nc = atoms.positions + rng.normal(0, 0.01, (len(atoms), 3))
    given = glass.copy()
    given.set_constraint()
    given.pbc = True
    bare = Atoms(atoms.numbers[order_n], positions_nc[order_n], cell=atoms.cell, pbc=True)
    with open_session(model, given) as session:
        expected_nc = session.forces(positions_nc)[order_n]
    with open_session(model, bare) as session:
        gap = np.sqrt(np.mean((session.energy_and_forces(bare.positions)[1] - expected_nc) ** 2))
    if not gap <= 20 * noise.force + 1e-6 * noise.stiffness:
        raise PropagonError(
            "The calculator's forces depend on more than the elements and positions, such as the "
            "atoms' order, charges or magnetic moments. Propagon sorts and repeats the atoms, "
            "and keeps none of those."
        )


def _require_reach(atoms: Atoms, model: Calculated, noise: Noise) -> None:
    stated = f"The calculator reaches further than the stated cutoff of {model.cutoff:g} Å"
    least = max(1e-7 * noise.stiffness, 20 * noise.force)
    if distance := farthest_force(model, model.cutoff, least):
        raise PropagonError(
            f"{stated}: two lone atoms still feel each other at {distance:.2f} Å. Give its true "
            "cutoff; long-range electrostatics are not supported."
        )
    if reaches_beyond(atoms, model, 2 * model.cutoff, noise):
        raise PropagonError(
            f"{stated}: moving an atom changes forces beyond twice that. For a message-passing "
            "model give the number of layers times their radius; long-range electrostatics are "
            "not supported."
        )


def tried_calculator(glass: Atoms, atoms: Atoms, calculator: Any, cutoff: Any) -> Calculated:
    """`glass` is the user's own, and `atoms` the checked copy of it."""
    _require_arguments(calculator, cutoff)
    model = Calculated(tuple(sorted(atoms.symbols.species())), calculator, float(cutoff))
    with open_session(model, atoms) as session:
        if not np.isfinite(session.forces(atoms.positions)).all():
            raise PropagonError("The calculator gives no finite forces for this structure.")
        noise = force_noise(session, atoms.positions)
    _require_plain(glass, atoms, model, noise)
    _require_reach(atoms, model, noise)
    return model
