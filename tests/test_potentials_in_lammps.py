import pytest
from conftest import SILICON, rattled
from numpy.testing import assert_allclose
from scipy import constants

from propagon._lammps.potential import make_potential
from propagon._lammps.session import Session

CARBIDE = rattled("SiC", "zincblende", 4.4)


def evaluated(atoms, potential):
    with Session(atoms, potential) as session:
        return *session.energy_and_forces(atoms.positions), session.pressure()


def test_the_pressure_is_the_slope_of_the_energy():
    atoms, ends = rattled("Si", "diamond", 5.2), []
    for strain in (-1e-5, 1e-5):
        strained = atoms.copy()
        strained.set_cell(atoms.cell * (1 + strain), scale_atoms=True)
        ends.append((evaluated(strained, SILICON)[0], strained.get_volume()))
    slope = (ends[1][0] - ends[0][0]) / (ends[1][1] - ends[0][1])
    with Session(rattled("Si", "diamond", 5.2, amplitude=0), SILICON) as session:
        session.forces(atoms.positions)
        assert session.pressure() == pytest.approx(-slope * constants.eV * 1e25, rel=1e-5)


def test_real_units_give_electronvolts_and_bars():
    def potential(epsilon, units):
        line, charges = f"* * {epsilon} 1.7", {"Si": 1, "C": -1}
        return make_potential(["Si", "C"], "lj/cut/coul/dsf 0.2 4", None, line, charges, units)

    metal, real = potential(1, None), potential(23.060548, "real")
    for a, b in zip(evaluated(CARBIDE, metal), evaluated(CARBIDE, real), strict=True):
        assert_allclose(a, b, rtol=1e-6, atol=1e-6)
    assert "units" not in metal.describe()
    assert real.describe()["units"] == "real"
