"""Parameter tables of the potentials whose derivatives are known in closed form.

All three fit one form (see `functions`): a pair term, plus Σ_j A(r_j) b(Σ_k u(r_k) g(cos θ)
h(r_j - r_k)) around each atom.
"""

import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from propagon._core.arrays import Array
from propagon._forces.seam import Model

TERSOFF, VASHISHTA, STILLINGER_WEBER = range(3)
_KIND_AND_COLUMNS = {"tersoff": (TERSOFF, 14), "vashishta": (VASHISHTA, 14)}
_KIND_AND_COLUMNS["sw"] = (STILLINGER_WEBER, 11)


@runtime_checkable
class PairStyle(Model, Protocol):
    """A model spelled as a pair style and its coefficients; "@k" stands for `files[k]`."""

    @property
    def style(self) -> tuple[str, ...]: ...

    @property
    def coefficients(self) -> tuple[tuple[str, ...], ...]: ...


@dataclass(frozen=True)
class ClosedForm:
    """`table[i, j, k]` is the file's entry for those atom types, in LAMMPS's column order.

    Stillinger-Weber entries are rearranged so that columns 9 to 13 mean what Vashishta's do.
    `pair_cutoff[i, j]` bounds the pair term, `bond_cutoff[i, j]` the many-body term around i.
    """

    kind: int
    table: Array
    pair_cutoff: Array
    bond_cutoff: Array


def _read_table(file: Path, labels: tuple[str, ...], columns: int) -> Array | None:
    text = file.read_text("latin-1")
    if re.search(r"UNITS:\s*(?!metal)\w", text.partition("\n")[0]):
        return None
    words = re.sub(r"#.*", "", text).split()
    width = 3 + columns
    entries = {
        tuple(words[i : i + 3]): words[i + 3 : i + width] for i in range(0, len(words), width)
    }
    try:
        rows = [entries[key] for key in product(labels, repeat=3)]
        return np.array(rows, float).reshape(*[len(labels)] * 3, columns)
    except (KeyError, ValueError):
        return None


def _like_vashishta(table: Array) -> Array:
    epsilon, sigma, a, strength, gamma, cos0, big_a, big_b, p, q, _ = np.moveaxis(table, -1, 0)
    zero = np.zeros_like(a)
    pair = [big_a * epsilon, big_b, p, q, sigma, zero, zero, zero, a * sigma]
    return np.stack([*pair, strength * epsilon, gamma * sigma, a * sigma, zero, cos0], axis=-1)


def closed_form(potential: Model) -> ClosedForm | None:
    """None where the derivatives must come from differences of the potential's forces."""
    if not isinstance(potential, PairStyle):
        return None
    words = potential.coefficients[0]
    if (
        len(potential.style) > 1
        or potential.style[0] not in _KIND_AND_COLUMNS
        or len(potential.coefficients) > 1
        or words[:3] != ("*", "*", "@0")
        or len(words) != 3 + len(potential.elements)
    ):
        return None
    kind, columns = _KIND_AND_COLUMNS[potential.style[0]]
    table = _read_table(Path(potential.files[0]), words[3:], columns)
    if table is None:
        return None
    if kind == STILLINGER_WEBER:
        if table[..., 10].any():  # `tol` moves the cutoff
            return None
        table = _like_vashishta(table)
    pair = np.einsum("ijjc->ijc", table)
    if kind == TERSOFF:
        pair_cutoff = pair[..., 10] + pair[..., 11]
        bond_cutoff = (table[..., 10] + table[..., 11]).max(axis=1)
        pair_term, angle_term = pair[..., 10:14], table[..., :0]
    else:
        pair_cutoff, bond_cutoff = pair[..., 8], pair[..., 11]
        pair_term, angle_term = pair[..., :9].copy(), table[..., [9, 12, 13]]
        if kind == VASHISHTA:
            pair_term[..., 2:4] = np.prod(pair[..., 2:4], axis=-1, keepdims=True)
    # With lopsided entries, LAMMPS's energy depends on how the atoms are numbered.
    if not (
        np.allclose(pair_term, pair_term.swapaxes(0, 1), rtol=1e-9)
        and np.allclose(angle_term, angle_term.swapaxes(1, 2), rtol=1e-9)
    ):
        return None
    return ClosedForm(kind, table, pair_cutoff.copy(), bond_cutoff.copy())
