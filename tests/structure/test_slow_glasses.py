"""A slow quench gives crystals time to form, and S(q) shows only those of several hundred atoms."""

import numpy as np
import pytest
from ase.build import bulk
from conftest import ROOT
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import factorial, lpmv

from propagon import read_glass

SLOW = sorted(ROOT.glob("resources/glasses/*_slow/*/*.xyz.gz"))
GRAIN = 10


def largest_grain(glass):
    """The largest cluster of Si atoms that share the orientation of most of their Si neighbours.

    The orientation is the vector q₆ of ten Wolde et al., J. Chem. Phys. 104, 9932 (1996). Even the
    fast quenches of a-SiC hold clusters of up to six such atoms.
    """
    box = glass.cell.lengths()
    positions = glass.positions[glass.numbers == 14] % box
    distance, other = (x[:, 1:] for x in KDTree(positions, boxsize=box).query(positions, 17))
    x, y, z = ((positions[other] - positions[:, None] + box / 2) % box - box / 2).transpose(2, 0, 1)
    m = np.arange(7)[:, None, None]
    weight = np.sqrt((1 + (m > 0)) * factorial(6 - m) / factorial(6 + m))
    q6 = (weight * lpmv(m, 6, z / distance) * np.exp(1j * m * np.arctan2(y, x))).sum(axis=2).T
    q6 /= np.linalg.norm(q6, axis=1, keepdims=True)
    alike = np.einsum("nm,nkm->nk", q6, q6[other].conj()).real > 0.7
    ordered = np.flatnonzero(alike.sum(axis=1) > 8)
    touching = (other[ordered, :, None] == ordered).any(axis=1)
    return np.bincount(connected_components(touching, directed=False)[1]).max(initial=0)


@pytest.mark.parametrize("path", SLOW, ids=lambda path: "/".join(path.parts[-3:]))
def test_a_slow_glass_holds_no_grain_of_crystal(path):
    assert largest_grain(read_glass(path)) <= GRAIN


@pytest.mark.parametrize(
    ("material", "crystal"),
    [
        ("aSi", bulk("Si", cubic=True)),
        ("aSi", bulk("Si2", "wurtzite", a=3.84)),
        ("aSiC", bulk("SiC", "zincblende", a=4.36, cubic=True)),
    ],
)
def test_a_grain_of_two_hundred_atoms_would_be_found(material, crystal):
    glass = read_glass(ROOT / f"resources/glasses/{material}/1728/seed1.xyz.gz")
    glass.wrap()
    grain, centre = crystal.repeat(12), glass.cell.lengths() / 2
    grain.rattle(0.08, seed=1)
    grain.positions += centre - grain.positions.mean(axis=0)
    distance = np.linalg.norm(grain.positions - centre, axis=1)
    radius = np.sort(distance)[200]
    around = glass[np.linalg.norm(glass.positions - centre, axis=1) > radius]
    assert largest_grain(around + grain[distance < radius]) > GRAIN
