"""Is it a glass? Density, g(r), coordination, S(q), and what they say of a quench."""

from itertools import combinations_with_replacement

import numpy as np
import xarray as xr
from ase import Atoms
from scipy.ndimage import gaussian_filter1d, median_filter

from propagon._core.arrays import Array
from propagon._core.errors import PropagonError
from propagon._core.neighbours import pairs_within
from propagon._glass.crystal import density

_R_EDGES = np.linspace(0.0, 7.0, 176)
_Q_EDGES = np.linspace(0.0, 8.0, 161)
#: Boxes that would hold this many atoms on average are searched for voids.
_ATOMS_PER_BOX = 20
_MOST_VOIDS = 0.05


def _spacing(atoms: Atoms) -> float:
    return float(np.cbrt(atoms.get_volume() / len(atoms)))


def _reciprocal_amplitudes(atoms: Atoms, elements: list[str]) -> tuple[Array, Array]:
    """|q| of the cell's wavevectors, ascending, and Σ exp(iq·R) over each element."""
    q_max = 3 * np.pi / _spacing(atoms)
    h, k, l = (np.arange(-m, m + 1) for m in (q_max * atoms.cell.lengths() / 2 / np.pi).astype(int))  # noqa: E741
    index_qc = np.stack(np.meshgrid(h[h >= 0], k, l, indexing="ij"), axis=-1).reshape(-1, 3)
    q_q = 2 * np.pi * np.linalg.norm(index_qc @ atoms.cell.reciprocal(), axis=1)
    kept = np.flatnonzero((q_q <= q_max) & (np.arange(len(q_q)) > len(k) * len(l) // 2))
    kept = kept[np.argsort(q_q[kept])]
    scaled_nc, amplitudes = atoms.get_scaled_positions(), []
    for element in elements:
        along = [
            np.exp(2j * np.pi * np.outer(m, x_n)).astype(np.complex64)
            for m, x_n in zip((h[h >= 0], k, l), scaled_nc[atoms.symbols == element].T, strict=True)
        ]
        amplitudes.append(
            np.array([(row * along[1]) @ along[2].T for row in along[0]]).ravel()[kept]
        )
    return q_q[kept], np.array(amplitudes)


def structure_factor(atoms: Atoms) -> tuple[Array, float]:
    """S(q) in bins, and the tallest spike relative to the tallest that chance allows.

    In a glass, S at each wavevector is exponentially distributed about the mean at that |q|, so
    among M of them the tallest is near ln M times that mean. A Bragg peak grows with the atoms.
    """
    elements = sorted(atoms.symbols.species())
    q_q, amplitude_eq = _reciprocal_amplitudes(atoms, elements)
    spike = 0.0
    for element, amplitude_q in zip(elements, amplitude_eq, strict=True):
        partial_q = np.abs(amplitude_q) ** 2 / atoms.symbols.count(element)
        mean_q = np.maximum(median_filter(partial_q, 151, mode="reflect") / np.log(2), 1.0)
        spike = max(spike, float((partial_q / mean_q).max()))
    total_q = np.abs(amplitude_eq.sum(axis=0)) ** 2 / len(atoms)
    count, weighted = (np.histogram(q_q, _Q_EDGES, weights=w)[0] for w in (None, total_q))
    return np.where(count, weighted, np.nan) / np.maximum(count, 1), spike / (
        2 * np.log(len(q_q)) + 4
    )


def _void_share(atoms: Atoms) -> float:
    boxes_c = np.maximum(1, atoms.cell.lengths() / (_spacing(atoms) * np.cbrt(_ATOMS_PER_BOX)))
    count = np.histogramdd(atoms.get_scaled_positions(), boxes_c.astype(int), [(0, 1)] * 3)[0]
    return float(np.mean(count < 0.15 * count.mean()))


def measure(atoms: Atoms) -> xr.Dataset:
    """The checks of one glass. Bonds end at the first minimum of the total g(r)."""
    elements = sorted(atoms.symbols.species())
    kind_n = np.searchsorted(elements, atoms.get_chemical_symbols())
    count_e = np.bincount(kind_n)
    i, j, distance_p = pairs_within(
        _R_EDGES[-1], atoms.get_positions(wrap=True), atoms.cell.array, "ijd"
    )
    r_w = (_R_EDGES[1:] + _R_EDGES[:-1]) / 2
    shell_w = 4 * np.pi / 3 * np.diff(_R_EDGES**3) / atoms.get_volume()
    low_p, high_p = np.minimum(kind_n[i], kind_n[j]), np.maximum(kind_n[i], kind_n[j])
    partial = {
        f"{elements[a]}-{elements[b]}": np.histogram(
            distance_p[(low_p == a) & (high_p == b)], _R_EDGES
        )[0]
        * (1 + (a == b))
        / (count_e[a] * count_e[b] * shell_w)
        for a, b in combinations_with_replacement(range(len(elements)), 2)
    }
    total_w = gaussian_filter1d(np.histogram(distance_p, _R_EDGES)[0] / shell_w, 1.5)
    peak = r_w[total_w.argmax()]
    cutoff = r_w[np.where((r_w >= peak) & (r_w < 1.45 * peak), total_w, np.inf).argmin()]
    bonded = np.concatenate([i[distance_p < cutoff], j[distance_p < cutoff]]).astype(int)
    bonds_n = np.bincount(bonded, minlength=len(atoms))
    bonds = [bonds_n[kind_n == e] for e in range(len(elements))]
    factor_w, bragg = structure_factor(atoms)
    return xr.Dataset(
        {
            "density": density(atoms),
            "pair_distribution": (("pair", "r"), list(partial.values())),
            "bond_cutoff": cutoff,
            "coordination": ("element", [b.mean() for b in bonds]),
            "coordination_defects": 1 - sum(np.bincount(b).max() for b in bonds) / len(atoms),
            "structure_factor": ("wavenumber", factor_w),
            "bragg_ratio": bragg,
            "void_share": _void_share(atoms),
        },
        {
            "pair": list(partial),
            "r": r_w,
            "element": elements,
            "wavenumber": (_Q_EDGES[1:] + _Q_EDGES[:-1]) / 2,
        },
    )


def require_glass(atoms: Atoms, checks: xr.Dataset, squared_displacement: float) -> None:
    """Stop a quenched sample that boiled, never melted or crystallised, and say which."""
    if checks.void_share > _MOST_VOIDS:
        raise PropagonError(
            f"The sample boiled: {float(checks.void_share):.0%} of its cell is empty. Raise the "
            "density, or end the quench at constant pressure (npt)."
        )
    if squared_displacement < _spacing(atoms) ** 2 / 2:
        raise PropagonError(
            f"The sample never melted: its atoms are {np.sqrt(squared_displacement):.2f} Å (rms) "
            "from their places in the crystal. Melt hotter or for longer."
        )
    if checks.bragg_ratio > 1:
        raise PropagonError(
            f"The sample crystallised: S(q) has a Bragg peak, {float(checks.bragg_ratio):.1f} "
            "times the tallest that a glass can show. Quench faster."
        )
