"""Second-order force constants: sparse, one block for each periodic image, and checked."""

from dataclasses import dataclass, field

import numpy as np
from ase import Atoms
from numba import njit, prange

from propagon._core.arrays import Array
from propagon._core.errors import PropagonError
from propagon._core.units import EV
from propagon._forces import analytic, differences
from propagon._forces.parameters import closed_form
from propagon._forces.pattern import Pattern, interactions, mirror_blocks
from propagon._forces.seam import Model, Session, open_session, type_indices

#: The largest relative errors that pass. Differences of a tabulated potential are noisier.
_TOLERANCE = {"closed form": 1e-4, "differences": 1e-2}


@njit(cache=True, parallel=True, fastmath=True)
def _apply(start_n: Array, column_p: Array, blocks_p9: Array, x_nc: Array) -> Array:
    out_nc = np.empty_like(x_nc)
    for i in prange(len(x_nc)):
        x = y = z = 0.0
        for p in range(np.uint64(start_n[i]), np.uint64(start_n[i + 1])):
            j = np.uint64(column_p[p])
            u, v, w = x_nc[j, 0], x_nc[j, 1], x_nc[j, 2]
            x += blocks_p9[p, 0] * u + blocks_p9[p, 1] * v + blocks_p9[p, 2] * w
            y += blocks_p9[p, 3] * u + blocks_p9[p, 4] * v + blocks_p9[p, 5] * w
            z += blocks_p9[p, 6] * u + blocks_p9[p, 7] * v + blocks_p9[p, 8] * w
        out_nc[i, 0], out_nc[i, 1], out_nc[i, 2] = x, y, z
    return out_nc


@njit(cache=True)
def _weigh(pattern: Pattern, blocks_p9: Array, weight_n: Array, out_p9: Array) -> None:
    for i in range(len(weight_n)):
        for p in range(pattern.start_n[i], pattern.start_n[i + 1]):
            for c in range(9):
                out_p9[p, c] = blocks_p9[p, c] * weight_n[i] * weight_n[pattern.column_p[p]]


@njit(cache=True)
def _asymmetry(blocks_pcc: Array, mirror_p: Array) -> float:
    worst = 0.0
    for p in range(len(mirror_p)):
        for a in range(3):
            for b in range(3):
                worst = max(worst, abs(blocks_pcc[p, a, b] - blocks_pcc[mirror_p[p], b, a]))
    return worst


@dataclass(frozen=True)
class SecondOrder:
    """`blocks_pcc[p]` is ∂²E/∂R_i∂R_j in eV/Å². `checks` holds relative errors."""

    atoms: Atoms
    pattern: Pattern
    blocks_pcc: Array
    method: str
    checks: dict[str, float] = field(default_factory=dict)

    def apply(self, x_nc: Array) -> Array:
        """K x."""
        pattern = self.pattern
        return _apply(pattern.start_n, pattern.column_p, self.blocks_pcc.reshape(-1, 9), x_nc)

    def dynamical_blocks(self, dtype: type = np.float32) -> Array:
        """The blocks of M^-1/2 K M^-1/2 (Eq. 14) in (rad/ps)², nine to a row."""
        out_p9: Array = np.empty((len(self.blocks_pcc), 9), dtype)
        weight_n = np.sqrt(EV / self.atoms.get_masses())
        _weigh(self.pattern, self.blocks_pcc.reshape(-1, 9), weight_n, out_p9)
        return out_p9


def hessian(atoms: Atoms, potential: Model, session: Session) -> SecondOrder:
    """The force constants as they come, unchecked."""
    if form := closed_form(potential):
        type_n = type_indices(atoms, potential)
        pattern = interactions(atoms, type_n, form.pair_cutoff, form.bond_cutoff)
        blocks_pcc = analytic.second_order_blocks(form, pattern, type_n)
        return SecondOrder(atoms, pattern, blocks_pcc, "closed form")
    pattern = differences.probe_pattern(atoms, potential, session.cutoff())
    blocks_pcc = differences.second_order_blocks(atoms, potential, pattern)
    raw = SecondOrder(atoms, pattern, blocks_pcc, "differences")
    return SecondOrder(atoms, pattern, _symmetrised(raw), raw.method, invariance_errors(raw))


def _symmetrised(raw: SecondOrder) -> Array:
    pattern = raw.pattern
    mirror_p = mirror_blocks(pattern)
    blocks_pcc = (raw.blocks_pcc + raw.blocks_pcc[mirror_p].swapaxes(1, 2)) / 2
    excess_ncc = np.add.reduceat(blocks_pcc, pattern.start_n[:-1])
    blocks_pcc[mirror_p == np.arange(len(mirror_p))] -= (excess_ncc + excess_ncc.swapaxes(1, 2)) / 2
    return blocks_pcc


def invariance_errors(second: SecondOrder) -> dict[str, float]:
    """How far the sum rule and K_ij = K_jiᵀ are broken, relative to the largest element."""
    largest = max(second.blocks_pcc.max(), 1e-300)
    count = len(second.atoms)
    drift = max(np.abs(second.apply(np.tile(axis, (count, 1)))).max() for axis in np.eye(3))
    asymmetry = _asymmetry(second.blocks_pcc, mirror_blocks(second.pattern))
    return {"sum_rule_error": float(drift / largest), "symmetry_error": float(asymmetry / largest)}


def _force_error(second: SecondOrder, session: Session, step: float) -> float:
    positions_nc = second.atoms.positions
    push_nc = np.random.default_rng(0).normal(0, step, positions_nc.shape)
    change_nc = (
        session.forces(positions_nc - push_nc) - session.forces(positions_nc + push_nc)
    ) / 2
    return float(np.linalg.norm(second.apply(push_nc) - change_nc) / np.linalg.norm(change_nc))


def verified(second: SecondOrder, session: Session) -> SecondOrder:
    """Refuse constants that break an invariance or do not predict the potential's forces."""
    checks = second.checks or invariance_errors(second)
    # A step can cross a cutoff by chance; a tenth of it then hardly will.
    force_error = _force_error(second, session, 1e-6)
    if force_error > _TOLERANCE[second.method]:
        force_error = _force_error(second, session, 1e-7)
    checks = {**checks, "force_error": force_error}
    require_small(checks, _TOLERANCE[second.method], f"second-order constants ({second.method})")
    return SecondOrder(second.atoms, second.pattern, second.blocks_pcc, second.method, checks)


def require_small(checks: dict[str, float], tolerance: float, what: str) -> None:
    for name, error in checks.items():
        if not error <= tolerance:
            raise PropagonError(
                f"The {what} fail a check: {name.replace('_', ' ')} {error:.1e}, where "
                f"{tolerance:.0e} is allowed. The potential may not be smooth, its forces may "
                "not be the gradient of its energy, or they may reach beyond twice its cutoff."
            )


def second_order(atoms: Atoms, potential: Model) -> SecondOrder:
    with open_session(potential, atoms) as session:
        return verified(hessian(atoms, potential, session), session)
