"""Where a force or its slope jumps, as at a cutoff, and differences across it give spikes."""

from collections.abc import Callable

import numpy as np

from propagon._core.arrays import Array

Forces = Callable[[Array], Array]


def roughness(forces: Forces, base_nc: Array, step: float, other: float, seed: int = 0) -> Array:
    """For each atom, how far third derivatives from the two steps disagree."""
    rng, at_base_nc = np.random.default_rng(seed), forces(base_nc)

    def curvature(push_nc: Array, length: float) -> Array:
        ends_nc = forces(base_nc + length * push_nc) + forces(base_nc - length * push_nc)
        return (2 * at_base_nc - ends_nc) / length**2

    gap_n, size_n = np.zeros(len(base_nc)), np.zeros(len(base_nc))
    for _ in range(6):
        push_nc = rng.uniform(-1, 1, base_nc.shape)
        first_nc = curvature(push_nc, step)
        gap_n += ((first_nc - curvature(push_nc, other)) ** 2).sum(axis=1)
        size_n += (first_nc**2).sum(axis=1)
    return np.sqrt(gap_n / max(float(np.median(size_n)), 1e-300))


def off_the_kinks(forces: Forces, positions_nc: Array, step: float) -> Array:
    """Positions at which no step crosses a cutoff.

    The few atoms that sit on one are moved by some tens of steps. If kinks are everywhere, as in
    a tabulated potential, nothing is moved.
    """
    rng = np.random.default_rng(0)
    base_nc = positions_nc.copy()
    for trial in range(12):
        rough_n = roughness(forces, base_nc, 4 * step, 2 * step, trial) > 0.02
        if not rough_n.any():
            return base_nc
        if rough_n.mean() > 0.3:
            break
        base_nc[rough_n] = positions_nc[rough_n] + rng.normal(0, 10 * step, (rough_n.sum(), 3))
    return positions_nc
