"""Do the second-order constants belong to these positions, in this order and this cell?"""

from pathlib import Path

import numpy as np
from ase import Atoms

from propagon._core.arrays import Array
from propagon._core.errors import PropagonError
from propagon._core.neighbours import pairs_within
from propagon._forces.pattern import Pattern
from propagon._imported.noise import sizes, warn

#: The generators of the three rotations.
TURNS = np.cross(np.eye(3)[:, None], np.eye(3)[None])
#: Å. The mismatch of positions that is warned of and refused (rms), and refused in one atom.
_NOTABLE, _TOO_FAR, _TOO_FAR_FOR_ONE = 0.02, 0.3, 1.0
#: Blocks below this share of a bond's do not count towards the range.
_FAINT = 1e-4


def nearest_distances(atoms: Atoms) -> Array:
    """From each atom to its nearest neighbour, up to 6 Å."""
    nearest_n = np.full(len(atoms), 6.0)
    i, j, distance = pairs_within(6.0, atoms.get_positions(wrap=True), atoms.cell.array, "ijd")
    for end in i, j:
        np.minimum.at(nearest_n, end.astype(np.int64), distance)
    return nearest_n


def require_order(pattern: Pattern, blocks_pcc: Array, nearest_n: Array, path: Path) -> None:
    """Each atom must be coupled most strongly to one of its neighbours."""
    distance_p = sizes(pattern.vectors())
    size_p = sizes(blocks_pcc) * (distance_p > 0)
    strongest_n = np.lexsort((size_p, pattern.rows()))[pattern.start_n[1:] - 1]
    wrong = np.flatnonzero(distance_p[strongest_n] > np.maximum(1.6 * nearest_n, nearest_n + 1.6))
    if len(wrong):
        p = strongest_n[wrong[0]]
        raise PropagonError(
            f"The atom order of {path} is not the glass's: {len(wrong):,} of {len(nearest_n):,} "
            f"atoms are bound most strongly to a distant one, such as atom {wrong[0] + 1} to atom "
            f"{pattern.column_p[p] + 1}, {distance_p[p]:.1f} Å away. Give the structure that the "
            "constants were computed for, in that order (LAMMPS's is by id)."
        )


def _far_share(pattern: Pattern, blocks_pcc: Array, half_width: float) -> float:
    """The largest block that reaches half across the cell, as a share of a bond's."""
    distance_p, size_p = sizes(pattern.vectors()), sizes(blocks_pcc)
    bond = np.median(np.maximum.reduceat(size_p * (distance_p > 0), pattern.start_n[:-1]))
    return float(size_p[distance_p > half_width - 1e-3].max(initial=0.0) / bond)


def _mismatch(pattern: Pattern, blocks_pcc: Array, half_width: float, wide: bool) -> Array:
    """By how many Å each atom seems misplaced: at a minimum, a rigid turn causes no force."""
    vector_pc, size_p, start_n = pattern.vectors(), sizes(blocks_pcc), pattern.start_n[:-1]
    distance_p = sizes(vector_pc)
    moment_nccc = np.add.reduceat(blocks_pcc[..., None] * vector_pc[:, None, None], start_n)
    force_n = sizes(np.einsum("nabc,wbc->nwa", moment_nccc, TURNS))
    # A block that is given to the wrong image is misplaced by the cell's width.
    doubtful_p = distance_p > half_width * (0.9 if wide else 0.6)
    excused_n = 3 * half_width * np.sqrt(np.add.reduceat(size_p**2 * doubtful_p, start_n))
    stiffness_n = np.sqrt(np.add.reduceat(size_p**2, start_n))
    return np.maximum(force_n - excused_n, 0) / np.maximum(stiffness_n, np.median(stiffness_n))


def check_fit(pattern: Pattern, blocks_pcc: Array, half_width: float, path: Path) -> bool:
    """Returns whether the cell is wide enough for each block to belong to one image."""
    share = _far_share(pattern, blocks_pcc, half_width)
    mismatch_n = _mismatch(pattern, blocks_pcc, half_width, wide=share <= _FAINT)
    rms, worst = float(np.sqrt(np.mean(mismatch_n**2))), int(mismatch_n.argmax())
    found = (
        f"The constants in {path} fit the glass's positions only to about {rms:.2g} Å rms, and "
        f"{mismatch_n[worst]:.2g} Å at atom {worst + 1}."
    )
    if rms > _TOO_FAR or mismatch_n[worst] > _TOO_FAR_FOR_ONE:
        raise PropagonError(
            f"{found} The atom order or the orientation differs (LAMMPS turns a tilted cell), or "
            "they are for another structure."
        )
    if rms > _NOTABLE:
        warn(f"{found} Compute them at a minimum, and give that relaxed structure as the glass.")
    if share > _FAINT:
        warn(
            f"The cell is too small for the minimum image: the constants in {path.name} reach "
            f"past half its width, {half_width:.1f} Å, with up to {share:.1e} of a bond's "
            "strength. The file adds up the images of an atom, so velocities, κ and damping are "
            "approximate. Compute the constants in a larger cell or a supercell."
        )
    return share <= _FAINT
