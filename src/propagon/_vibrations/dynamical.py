"""The dynamical matrix as the methods that need no modes take it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from propagon._core.arrays import Array
from propagon._forces.second_order import SecondOrder
from propagon._runtime.checkpoints import digest
from propagon._runtime.progress import log
from propagon._sparse.lanczos import upper_bound
from propagon._sparse.matrix import BlockMatrix
from propagon._sparse.outliers import deflate


@dataclass(frozen=True)
class Dynamical:
    """D in (rad/ps)², with its stiff local modes, of frequencies `stiff_j`, pulled down."""

    second: SecondOrder
    matrix: BlockMatrix
    stiff_j: Array

    @cached_property
    def top(self) -> float:
        """No ω² of `matrix` lies above this."""
        return upper_bound(self.matrix)

    @cached_property
    def translations_cx(self) -> Array:
        mass_n = self.second.atoms.get_masses()
        return np.kron(np.sqrt(mass_n / mass_n.sum()), np.eye(3)).astype(np.float32)

    @cached_property
    def key(self) -> str:
        """A fingerprint, for checkpoints."""
        return digest(self.second.pattern.positions_nc, self.matrix.blocks_p9)


def dynamical(second: SecondOrder, deflated_from: int = 0) -> Dynamical:
    """A cell of fewer than `deflated_from` atoms keeps its stiff modes."""
    pattern = second.pattern
    plain = BlockMatrix(pattern.start_n, pattern.column_p, second.dynamical_blocks())
    if len(second.atoms) < deflated_from:
        return Dynamical(second, plain, np.empty(0))
    deflated = deflate(plain, second.atoms.numbers)
    log.debug("%d stiff local modes deflated", len(deflated.value_j))
    return Dynamical(second, deflated.matrix, np.sqrt(deflated.value_j))
