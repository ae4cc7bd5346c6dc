"""Force constants of any short-ranged pair style, from differences of the potential's forces.

Atoms whose spheres of influence do not meet are displaced together, so the number of force
calls stops growing once the cell is a few interaction ranges wide.
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from ase import Atoms

from propagon._core.arrays import Array
from propagon._core.errors import PropagonError, PropagonWarning
from propagon._forces.pattern import Pattern, interactions
from propagon._forces.seam import Model, Session, open_session
from propagon._glass.crystal import heights
from propagon._runtime.progress import log, progress
from propagon._sparse import lanes

_Forces = Callable[[Array], Array]
_SECOND_ORDER_STEP = 1e-5
#: Long steps average over the knots of tabulated potentials; the short one dodges cutoffs.
_THIRD_ORDER_STEPS = (1e-2, 2e-3, 5e-5)


def colour(start_n: Array, affected_p: Array) -> Array:
    """Greedy colours, such that no two atoms of one colour affect the same atom."""
    taken = [0] * (int(affected_p.max()) + 1)
    colour_n = np.empty(len(start_n) - 1, int)
    for i in range(len(colour_n)):
        affected = affected_p[start_n[i] : start_n[i + 1]].tolist()
        forbidden = 0
        for j in affected:
            forbidden |= taken[j]
        free = ~forbidden & (forbidden + 1)
        colour_n[i] = free.bit_length() - 1
        for j in affected:
            taken[j] |= free
    return colour_n


def _coloured_blocks(
    response: _Forces, total: int, start_n: Array, affected_p: Array, colour_n: Array
) -> Array:
    """The blocks of the symmetric linear map `response`, which acts on `total` atoms."""
    blocks_pcc = np.empty((len(affected_p), 3, 3))
    colour_p = np.repeat(colour_n, np.diff(start_n))
    groups = np.split(np.argsort(colour_p, kind="stable"), np.cumsum(np.bincount(colour_p))[:-1])
    for shade, blocks in progress(enumerate(groups), "displacements", len(groups)):
        for c in range(3):
            push_nc = np.zeros((total, 3))
            push_nc[np.flatnonzero(colour_n == shade), c] = 1.0
            blocks_pcc[blocks, c] = response(push_nc)[affected_p[blocks]]
    return blocks_pcc


def _curvature(forces: _Forces, base_nc: Array, push_nc: Array, at_base_nc: Array) -> Array:
    """Φ:(push, push)."""
    return 2 * at_base_nc - forces(base_nc + push_nc) - forces(base_nc - push_nc)


def _roughness(forces: _Forces, base_nc: Array, step: float, rng: np.random.Generator) -> Array:
    """For each atom, how far third derivatives from `step` and from half of it disagree."""
    at_base_nc = forces(base_nc)
    gap_n, size_n = np.zeros(len(base_nc)), np.zeros(len(base_nc))
    for _ in range(6):
        push_nc = step * rng.uniform(-1, 1, base_nc.shape)
        full_nc = _curvature(forces, base_nc, push_nc, at_base_nc)
        half_nc = _curvature(forces, base_nc, push_nc / 2, at_base_nc)
        gap_n += ((full_nc - 4 * half_nc) ** 2).sum(axis=1)
        size_n += (full_nc**2).sum(axis=1)
    return np.sqrt(gap_n / max(float(np.median(size_n)), 1e-300))


def _off_the_kinks(forces: _Forces, positions_nc: Array, step: float) -> Array:
    """Positions at which no step crosses a cutoff, where a force or its slope jumps.

    The few atoms that sit on one are moved by some tens of steps. If kinks are everywhere, as in
    a tabulated potential, nothing is moved.
    """
    rng = np.random.default_rng(0)
    base_nc = positions_nc.copy()
    for _ in range(12):
        rough_n = _roughness(forces, base_nc, 4 * step, rng) > 0.02
        if not rough_n.any():
            return base_nc
        if rough_n.mean() > 0.3:
            break
        base_nc[rough_n] = positions_nc[rough_n] + rng.normal(0, 10 * step, (rough_n.sum(), 3))
    return positions_nc


def _supercell(atoms: Atoms, pattern: Pattern) -> tuple[Atoms, Array]:
    """A supercell in which no row meets an atom twice, and each block's atom in it."""
    count, repeat_c = len(atoms), np.ones(3, int)
    height_c = heights(atoms)
    row_p = pattern.rows().astype(np.int64)
    while True:
        copy_p = np.ravel_multi_index(tuple(pattern.shift_pc.T), tuple(repeat_c), mode="wrap")
        affected_p = copy_p * count + pattern.column_p
        if len(np.unique(affected_p * count + row_p)) == len(row_p):
            wrapped = atoms.copy()
            wrapped.positions = pattern.positions_nc
            return wrapped.repeat(repeat_c), affected_p
        repeat_c[np.argmin(repeat_c * height_c)] += 1


def probe_pattern(atoms: Atoms, potential: Model, cutoff: float) -> Pattern:
    """Pairs within the cutoff, and for a many-body style those with a common neighbour too."""
    type_n, within = np.zeros(len(atoms), np.int64), np.full((1, 1), cutoff + 0.02)
    wide = interactions(atoms, type_n, within, within)
    supercell, affected_p = _supercell(atoms, wide)
    far_p = np.linalg.norm(wide.vectors(), axis=1) > cutoff + 0.02
    tried = {
        *np.unique(atoms.numbers, return_index=True)[1],
        *range(0, len(atoms), 1 + len(atoms) // 16),
    }
    with open_session(potential, supercell) as session:
        before_nc = session.forces(supercell.positions)
        for i in tried:
            moved_nc = supercell.positions.copy()
            moved_nc[i] += 0.005
            row = slice(wide.start_n[i], wide.start_n[i + 1])
            change_nc = (session.forces(moved_nc) - before_nc)[affected_p[row][far_p[row]]]
            if np.abs(change_nc).max(initial=0) > 1e-11:
                return wide
    return interactions(atoms, type_n, within, 0 * within)


def second_order_blocks(atoms: Atoms, potential: Model, pattern: Pattern) -> Array:
    """∂²E/∂R_i∂R_j of each block, in eV/Å², as the differences give it."""
    supercell, affected_p = _supercell(atoms, pattern)
    colour_n = colour(pattern.start_n, affected_p)
    step = _SECOND_ORDER_STEP
    with open_session(potential, atoms) as session:
        nudge_nc = _off_the_kinks(session.forces, atoms.positions, step) - atoms.positions
    base_nc = supercell.positions + np.tile(nudge_nc, (len(supercell) // len(atoms), 1))
    with open_session(potential, supercell) as session:

        def response(push_nc: Array) -> Array:
            behind_nc = session.forces(base_nc - step * push_nc)
            return (behind_nc - session.forces(base_nc + step * push_nc)) / (2 * step)

        return _coloured_blocks(response, len(supercell), pattern.start_n, affected_p, colour_n)


class DifferencedThirdOrder:
    """Third-order constants that are never stored, but contracted by force calls on demand."""

    stored = False

    def __init__(self, atoms: Atoms, session: Session, pattern: Pattern) -> None:
        self._forces = session.forces
        self._weight_x = np.repeat(atoms.get_masses() ** -0.5, 3)
        count = len(atoms)
        self.contraction_seconds = 2e-4 + 4e-6 * count
        # The modes are periodic in the cell, so here the images of an atom may be summed.
        row_p, column_p = np.divmod(
            np.unique(pattern.rows().astype(np.int64) * count + pattern.column_p), count
        )
        self._start_n = np.searchsorted(row_p, np.arange(count + 1))
        self._column_p = column_p.astype(np.int32)
        self._pair_weight_p = self._weight_x[3 * row_p] * self._weight_x[3 * column_p]
        self._colour_n = colour(self._start_n, self._column_p)
        self.error, self._step, self._base_nc = self._choose_step(atoms.positions)
        self._at_base_nc = self._forces(self._base_nc)

    def _choose_step(self, positions_nc: Array) -> tuple[float, float, Array]:
        rng = np.random.default_rng(0)
        trials = []
        for step in _THIRD_ORDER_STEPS:
            shortest = step == _THIRD_ORDER_STEPS[-1]
            base_nc = _off_the_kinks(self._forces, positions_nc, step) if shortest else positions_nc
            error = float(np.sqrt(np.mean(_roughness(self._forces, base_nc, 2 * step, rng) ** 2)))
            trials.append((error, step, base_nc))
            if error < 2e-3:
                break
        error, step, base_nc = min(trials, key=lambda trial: trial[0])
        log.info("third order by differences: step %g Å, error %.1e", step, error)
        message = f"Third derivatives of this potential change by {error:.0%} with the step"
        if error > 0.2:
            raise PropagonError(
                f"{message}: it is too rough for linewidths. Use a smooth cutoff or a finer "
                "table, or ask for no linewidths."
            )
        if error > 0.03:
            warnings.warn(f"{message}; so will the linewidths.", PropagonWarning, stacklevel=2)
        return error, step, base_nc

    def _square(self, push_nc: Array) -> Array:
        step = self._step
        return _curvature(self._forces, self._base_nc, step * push_nc, self._at_base_nc) / step**2

    def _push(self, vector_x: Array) -> tuple[Array, float]:
        push_nc = (vector_x * self._weight_x).reshape(-1, 3)
        scale = float(np.abs(push_nc).max())
        return push_nc / scale, scale

    def contraction(self, vectors_kx: Array) -> Callable[[Array, int], Iterator[Array]]:
        """See `ThirdOrder.contraction`."""
        squares: dict[bytes | int, Array] = {}
        panels = lanes.to_panels(vectors_kx)

        def contract(vector_x: Array, first: int) -> Iterator[Array]:
            push_nc, scale = self._push(vector_x)
            square_nc = self._square(push_nc)

            def mixed(other_nc: Array, key: bytes | int) -> Array:
                if key not in squares:
                    squares[key] = self._square(other_nc)
                return (self._square(push_nc + other_nc) - square_nc - squares[key]) * scale / 2

            if len(vectors_kx) - first > 3 * (self._colour_n.max() + 1):
                blocks_pcc = _coloured_blocks(
                    lambda other_nc: mixed(other_nc, np.flatnonzero(other_nc).tobytes()),
                    len(push_nc),
                    self._start_n,
                    self._column_p,
                    self._colour_n,
                )
                blocks_p9 = blocks_pcc.reshape(-1, 9) * self._pair_weight_p[:, None]
                matrix = self._start_n, self._column_p, blocks_p9.astype(np.float32)
                return lanes.multiply_in_slabs(matrix, panels, first, len(vectors_kx))
            out_kx = np.empty((len(vectors_kx) - first, len(vector_x)), np.float32)
            for k in range(first, len(vectors_kx)):
                other_nc, other_scale = self._push(vectors_kx[k])
                out_kx[k - first] = mixed(other_nc, k).ravel() * other_scale * self._weight_x
            return iter([out_kx])

        return contract
