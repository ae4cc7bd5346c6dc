"""The dynamical matrix as the methods that need no modes take it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from propagon._core.arrays import Array
from propagon._forces.second_order import SecondOrder
from propagon._runtime.checkpoints import digest
from propagon._runtime.progress import log
from propagon._sparse.chebyshev import Operator
from propagon._sparse.lanczos import upper_bound
from propagon._sparse.matrix import BlockMatrix
from propagon._sparse.outliers import deflate
from propagon._sparse.softened import Softened, degree_for, short_ranged

#: ΨD stands in for D up to this share of σ. Its eigenvalues err as the square of that.
_FAITHFUL = 1 / 16


@dataclass(frozen=True)
class Dynamical:
    """D in (rad/ps)², with its stiff local modes, of frequencies `stiff_j`, pulled down."""

    second: SecondOrder
    matrix: BlockMatrix
    stiff_j: Array
    _by_degree: dict[int, Softened] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def top(self) -> float:
        """No ω² of `matrix` lies above this."""
        return upper_bound(self.matrix)

    @cached_property
    def _short(self) -> tuple[BlockMatrix, float]:
        whole, mass_n = self.matrix, self.second.atoms.get_masses()
        blocks = short_ranged(whole.start_n, whole.column_p, whole.blocks_p9, mass_n)
        short = BlockMatrix(*blocks, whole.terms_jx)
        return short, upper_bound(short)

    def softened(self, up_to: float = 0.0) -> Softened | None:
        """ΨD with the modes of D up to that ω²; None if it would save nothing."""
        blocks_per_row = len(self.matrix.column_p) / len(self.second.atoms)
        degree = degree_for(blocks_per_row, _FAITHFUL * self.top / up_to if up_to else np.inf)
        if not degree:
            return None
        if degree not in self._by_degree:  # its top is costly to find
            self._by_degree[degree] = Softened(self.matrix, *self._short, degree)
        softened = self._by_degree[degree]
        # A step costs up to twice as much, and their number goes as the root of the top.
        return softened if 4 * softened.top < self.top else None

    def stand_in(self, up_to: float) -> tuple[Operator, float]:
        """The quickest operator with the modes up to that ω², and the top of its spectrum."""
        softened = self.softened(up_to)
        return (softened, softened.top) if softened else (self.matrix, self.top)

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
