"""Pair potentials, EAM, smooth widths, and the signs of a wrong potential."""

import warnings
from dataclasses import replace
from itertools import product

import ase.io
import numpy as np
import pytest
from ase.geometry import cellpar_to_cell
from conftest import ROOM, ROOT, SILICON, TERSOFF, contracted, rattled
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from propagon import PropagonError, PropagonWarning, kappa
from propagon._forces import radial
from propagon._forces import third_order as third_module
from propagon._forces.curves import derivatives
from propagon._forces.misfit import misfit
from propagon._forces.parameters import closed_form
from propagon._forces.relax import relax
from propagon._forces.seam import open_session
from propagon._forces.second_order import second_order
from propagon._forces.supercell import supercell
from propagon._forces.third_order import anharmonicity, third_order
from propagon._lammps.potential import find_potential_file, make_potential
from propagon._lammps.session import Session
from propagon._records import codecs
from propagon._records.store import open_dataset, origin, save, stamp
from propagon._stages import costs
from propagon._transport.finite import conductivity
from propagon._vibrations.linewidths import Delta
from propagon._vibrations.smooth import SmoothWidths, smooth_widths


def alloy(elements, a, structure="fcc"):
    atoms, elements = rattled("Cu", structure, a), elements.split()
    atoms.symbols = np.random.default_rng(0).choice(elements, len(atoms))
    return atoms, elements


def case(elements, a, *words):
    atoms, elements = alloy(elements, a)
    return atoms, make_potential(elements, *words)


OVERLAY = ["* * coul/dsf", "* * buck 1200 0.3 20"]
RADIAL = {
    "eam/fs": case("H Al Ni", 3.6, None, "NiAlH_jea.eam.fs"),
    "eam/fs, rough": case("Zr Cu", 4.1, None, "CuZr_mm.eam.fs"),
    "eam/alloy": case("Cu", 3.6, None, "Cu_mishin1.eam.alloy"),
    "eam": case("Ni Cu", 3.6, "eam", None, ["Cu Cu Cu_u3.eam", "Ni Ni Ni_u3.eam"]),
    "dsf": case(
        "Na Cl", 4.0, "hybrid/overlay buck 5 coul/dsf 0.2 7", None, OVERLAY, {"Na": 1, "Cl": -1}
    ),
    "real units": case("Ar", 5.3, "lj/smooth/linear 7", None, "* * 0.24 3.4", None, "real"),
}


def misses(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize("name", RADIAL)
def test_radial_functions_predict_lammps_forces(name, caplog):
    atoms, potential = RADIAL[name]
    second, third = second_order(atoms, potential), third_order(atoms, potential)
    assert second.method == third.method == radial.METHOD
    assert costs.workload_of(atoms, potential).stored and "slow" not in caplog.text
    u, v = np.random.default_rng(5).normal(size=(2, len(atoms), 3))
    step, tolerance = {"eam": (3e-2, 0.03), "eam/fs, rough": (4e-3, 0.02)}.get(name, (1e-3, 5e-3))
    with Session(atoms, potential) as session:

        def force(push):
            return session.forces(atoms.positions + push)

        first = (force(-1e-6 * u) - force(1e-6 * u)) / 2e-6
        signs = product((1, -1), repeat=2)
        mixed = -sum(a * b * force(step * (a * u + b * v)) for a, b in signs) / (4 * step**2)
    assert misses(second.apply(u), first) < 3e-3
    assert np.median(np.abs(third.apply(u, v) - mixed)) < tolerance * mixed.std()


def test_eam_is_stored_and_contracted(tmp_path):
    atoms, potential = RADIAL["eam/fs"]
    third = third_order(atoms, potential)
    save(stamp(codecs.third_order_record(atoms, third), origin(potential)), tmp_path / "third.nc")
    stored = codecs.third_order_from(open_dataset(tmp_path / "third.nc"))
    vectors = np.random.default_rng(0).normal(size=(300, 3 * len(atoms))).astype("f4")
    weight = atoms.get_masses()[:, None] ** -0.5
    legs = vectors.reshape(len(vectors), -1, 3) * weight
    wanted = np.array([(third.apply(legs[3], y) * weight).ravel() for y in legs[10::29]])
    assert misses(contracted(stored, vectors, 3, 10)[::29], wanted) < 1e-5
    with Session(atoms, potential) as session, pytest.raises(PropagonError, match="force error"):
        third_module.verified(replace(third, embedding=None), session)


@pytest.mark.parametrize(("style", "tolerance"), [("spline 2000", 1e-3), ("linear 2000", 0.03)])
def test_a_table_gives_the_third_order_of_its_formula(tmp_path, style, tolerance):
    r = np.linspace(0.8, 5.0, 1500)
    x = np.exp(-1.5 * (r - 2.6))
    rows = zip(r, 0.3 * (x**2 - 2 * x), 0.9 * (x**2 - x), strict=True)
    lines = [f"{k} {r:.10f} {e:.8e} {f:.8e}" for k, (r, e, f) in enumerate(rows, 1)]
    (tmp_path / "morse.table").write_text("\n".join(["# Morse", "", "M", "N 1500", "", *lines, ""]))
    atoms, table = case("Cu", 3.6, f"table {style}", tmp_path / "morse.table", "* * {potential} M")
    third = third_order(atoms, table)
    r = np.linalg.norm(third.pattern.vectors(), axis=1)
    r, alpha = r[r > 0], third.pair_p2[r > 0, 0]
    x = np.exp(-1.5 * (r - 2.6))
    slope, bend, twist = (0.3 * ((-3) ** n * x**2 - 2 * (-1.5) ** n * x) for n in (1, 2, 3))
    assert misses(alpha, twist / r**3 - 3 * bend / r**4 + 3 * slope / r**5) < tolerance


@given(st.floats(2.1, 3.9), st.floats(-0.1, 0.1), st.floats(-1, 1))
def test_a_cutoff_makes_no_spike_in_a_curve(where, jump, kink):
    def slope(x):
        return np.exp(-x) + (x < where) * (jump + kink * (x - where))

    x = np.linspace(2, 4, 4001)
    _, second, third = derivatives(slope, x, 2.5e-4)
    away = np.abs(x - where) > 1e-3
    assert_allclose(second[away], (kink * (x < where) - np.exp(-x))[away], atol=1e-4)
    assert np.abs(second).max() < 1.2
    assert_allclose(third, np.exp(-x), rtol=0.02)


@given(st.tuples(*[st.floats(5, 12)] * 3, *[st.floats(70, 110)] * 3), st.floats(3, 18))
def test_a_supercell_holds_no_image_twice(shape, distance):
    cell = cellpar_to_cell(shape)
    cells = supercell(cell, distance)
    shifts = np.array([s for s in product(range(-6, 7), repeat=3) if any(s)])
    same = shifts[cells.copy_of(shifts) == 0]
    assert np.all(np.linalg.norm(same @ cell, axis=1) > distance)
    in_new_cells = same @ cell @ np.linalg.inv(cells.cell_cc)
    assert_allclose(in_new_cells, in_new_cells.round(), atol=1e-8)
    assert abs(np.linalg.det(cells.cell_cc) / np.linalg.det(cell)) == pytest.approx(cells.copies)


@pytest.mark.parametrize(
    ("file", "elements", "a"),
    [
        ("SiC_1989.tersoff", "Si C", 5.3),
        ("SiC_1994.tersoff", "C Si", 5.3),
        ("CdTeZnSeHgS0.sw", "Cd Te Zn Se Hg S", 6.1),
    ],
)
def test_rounding_in_a_file_keeps_the_closed_form(file, elements, a):
    atoms, elements = alloy(elements, a, "diamond")
    potential = make_potential(elements, None, file)
    assert second_order(atoms, potential).checks["force_error"] < 1e-6
    assert third_order(atoms, potential).method == "closed form"
    with open_session(potential, atoms) as evened, Session(atoms, potential) as original:
        assert misses(evened.forces(atoms.positions), original.forces(atoms.positions)) < 1e-4


def test_a_file_in_real_units_has_no_closed_form(tmp_path):
    text = find_potential_file("Si.sw").read_text()
    (tmp_path / "bare.sw").write_text(text.replace("UNITS: metal", ""))
    assert closed_form(make_potential(["Si"], None, tmp_path / "bare.sw", units="real")) is None
    assert closed_form(make_potential(["Si"], None, tmp_path / "bare.sw")) is not None


def test_the_slow_way_is_announced(caplog):
    second = second_order(
        rattled("Si", "diamond", 5.4), make_potential(["Si"], None, "Si.tersoff.mod")
    )
    assert second.method == "differences" and "slow way" in caplog.text


def test_the_workload_takes_the_cutoff_from_the_potential():
    def blocks(*words):
        return costs.workload_of(rattled("C", "diamond", 3.6), make_potential(["C"], *words)).blocks

    ratio = blocks("airebo 4.5", "CH.airebo") / blocks("airebo 3.0", "CH.airebo")
    assert ratio == pytest.approx(1.5**3)
    atoms, potential = RADIAL["eam/fs, rough"]
    actual = len(second_order(atoms, potential).blocks_pcc) / len(atoms)
    assert costs.workload_of(atoms, potential).blocks == pytest.approx(actual, rel=0.3)


def test_smooth_widths_give_the_conductivity_within_their_error(second, third, modes, exact_widths):
    temperatures = np.array([30.0, 300.0])

    def qhgk(widths):
        draws = widths.draws_at(temperatures)
        result = conductivity(second, modes, temperatures, np.array([1.0]), draws)
        return result.qhgk_tm.sum(axis=1), result.qhgk_error_t

    scores = []
    for seed in range(4):
        widths = smooth_widths(third, modes, Delta(), 8, seed)
        value, error = qhgk(widths)
        assert error[1] < 0.01 * value[1]
        scores.append((value - qhgk(exact_widths)[0]) / error)
        for band in (slice(0, 30), slice(30, 200), slice(200, 500)):
            wanted = exact_widths.at(ROOM)[0, band].mean()
            assert widths.at(ROOM)[0, band].mean() == pytest.approx(wanted, rel=0.1)
    assert all(0.3 < score < 1.5 for score in np.sqrt(np.mean(np.square(scores), axis=0)))


def test_auto_takes_smooth_widths_for_force_calls(silicon, modes):
    line = "* * tersoff {potential} {elements}"
    disguised = make_potential(["Si"], "hybrid tersoff", "SiC.tersoff", line)
    assert costs.linewidth_method(costs.workload_of(silicon, disguised), "auto") == "smooth"
    found = []
    for potential in (SILICON, disguised):
        with anharmonicity(silicon, potential, third_order(silicon, potential)) as third:
            found.append(SmoothWidths(third, modes, Delta(), 0)((0, 0))[:, 80])
    assert_allclose(found[1], found[0], rtol=0.01)


def test_another_parameter_set_is_noticed(silicon):
    with pytest.warns(PropagonWarning, match="too few atoms to come from heat"):
        result = kappa(silicon, potential="Si.tersoff", linewidths="none")
    assert result.first_force > 1 and result.energy_drop > 0.04 and result.pressure < -3


def test_heat_is_no_sign_of_a_wrong_potential(silicon):
    with warnings.catch_warnings():
        warnings.simplefilter("error", PropagonWarning)
        assert kappa(silicon, **TERSOFF, linewidths="none").first_force < 1e-4
    warm = ase.io.read(ROOT / "resources/glasses/aSi/1728/seed1.xyz.gz")
    fit = misfit(warm, SILICON, relax(warm, SILICON))
    assert not fit.signs
    assert fit.energy_drop == pytest.approx(1.5 * 8.617e-5 * 300, rel=0.1)
