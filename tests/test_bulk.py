"""The static response, Eq. 9, and `propagon bulk`."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from conftest import DATA, ROOM, SILICON, SILICON_FILE, TERSOFF, rattled
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import constants

import propagon
from propagon._cli.main import main
from propagon._forces.second_order import second_order
from propagon._sound import static
from propagon._sound.overlaps import sound_average, sound_weights
from propagon._sound.waves import DEGENERACY, shells
from propagon._transport.bulk import Branch, propagon_conductivity
from propagon._transport.cell import cell_conductivity
from propagon._vibrations.dynamical import dynamical
from propagon._vibrations.modes import normal_modes

SPEEDS = st.floats(10, 100)


def both_branches(along, across, **laws):
    return [Branch(DEGENERACY[b], speed, **laws) for b, speed in (("L", along), ("T", across))]


@given(SPEEDS, SPEEDS, st.floats(1e-6, 1e-2))
def test_equation_9_with_anharmonic_damping_alone(along, across, a):
    """κ = k ω_P (1/c_L + 2/c_T) / (12π² A), in SI units."""
    branches = both_branches(along, across, quartic=0.0, anharmonic=a)
    expected = constants.k * 19e12 * (1 / along + 2 / across) / 100 / (12 * np.pi**2 * a * 1e-12)
    assert propagon_conductivity(branches, 19.0, 1.0, classical=True) == pytest.approx(expected)


@given(SPEEDS, SPEEDS, st.floats(1, 10))
def test_a_thin_cold_film_conducts_as_casimir_says(along, across, temperature):
    """κ = Σ C c d / 3, with Debye's C = (2π²/15) k (kT/ħc)³ for each polarisation."""
    branches = both_branches(along, across, quartic=1e-12, anharmonic=1e-12)
    speed = 100 * np.array([along, across, across])
    capacity = (
        2 * np.pi**2 / 15 * constants.k * (constants.k * temperature / constants.hbar / speed) ** 3
    )
    found = propagon_conductivity(branches, 60.0, temperature, thickness=10.0)
    assert found == pytest.approx(capacity @ speed * 1e-9 / 3, rel=1e-4)


def test_another_anharmonic_exponent_against_its_closed_form():
    (branch,) = plain = [Branch(1, 50.0, 0.0, anharmonic=1e-4)]
    bent = [replace(branch, exponent=2.2, anchor=5.0)]
    ratio = propagon_conductivity(bent, 20.0, 1e8) / propagon_conductivity(plain, 20.0, 1e8)
    assert ratio == pytest.approx((5 / 0.8 + 15) / 20, rel=1e-3)


def test_a_cell_conducts_as_equation_9_says_only_once_its_shells_have_merged():
    side = 200.0
    lowest = 2 * np.pi * 40 / side
    for a, low, high in ((1e-2, 0.93, 1.0), (1e-8, 0.0, 0.5)):
        branches = both_branches(75.0, 40.0, quartic=1e-4, anharmonic=a)
        counted = propagon_conductivity(branches, 15.0, 300.0, omega_min=0.62 * lowest)
        assert low < cell_conductivity(branches, 15.0, 300.0, side**3) / counted < high * 1.03


@pytest.fixture(scope="module")
def crystal():
    return second_order(rattled("Si", "diamond", 5.432, 7, 0.0), SILICON)


def test_random_masses_scatter_as_the_closed_form_says(crystal):
    ratios, rng = [], np.random.default_rng(0)
    for _ in range(8):
        atoms = crystal.atoms.copy()
        atoms.set_masses(28 * rng.permutation([0.8, 1.2] * (len(atoms) // 2)))
        solved = static.response(dynamical(replace(crystal, atoms=atoms)))
        speed, quartic = static.speeds(solved), static.rayleigh(solved)
        modes_per_volume = 2 / speed["T"].value ** 3 + 1 / speed["L"].value ** 3
        expected = atoms.get_volume() / len(atoms) * 0.04 * modes_per_volume / (24 * np.pi)
        ratios.append([quartic[branch].value / expected for branch in "LT"])
    assert_allclose(np.mean(ratios, axis=0), 1, atol=0.15)


def test_a_perfect_crystal_does_not_scatter_and_has_the_speeds_of_its_modes():
    small = second_order(rattled("Si", "diamond", 5.432, 3, 0.0), SILICON)
    solved, modes = static.response(dynamical(small)), normal_modes(small)
    assert static.rayleigh(solved)["T"].value < 1e-10
    assert solved.omega_a.min() == pytest.approx(modes.omega_m[0], rel=0.02)
    weights = sound_weights(small.atoms.positions, small.atoms.cell.array, modes)
    q = shells(small.atoms.cell.array, 0, 3)[0].q
    assert_allclose(sound_average(weights, modes.omega_m)[1, 0], modes.omega_m[0], rtol=0.05)
    along, across = sound_average(weights, modes.omega_m)[:, 0] / q
    assert along / across == pytest.approx(np.sqrt(142.5 / 69), rel=0.05)  # Tersoff's C11 and C44


def test_sound_weights_and_average_by_hand(second, modes):
    positions, cell = second.pattern.positions_nc, second.pattern.cell_cc
    weights = sound_weights(positions, cell, modes)
    fields = modes.vectors_mx.reshape(-1, len(positions), 3).astype(float)
    waves = [np.exp(2j * np.pi * positions[:, c] / cell[c, c]) for c in range(3)]
    power = np.abs(np.einsum("qn,mnc->qcm", waves, fields)) ** 2 / len(positions)
    along = np.einsum("qqm->m", power) / 3
    for kept, whole in zip(
        weights[:, 0], (along, (power.sum((0, 1)) / 3 - along) / 2), strict=True
    ):
        assert np.count_nonzero(kept) == 8
        assert_allclose(np.sort(kept)[-8:], np.sort(whole)[-8:], rtol=1e-4)
    assert_allclose(sound_average(np.array([[[1.0, 3.0, 0.0]]]), np.array([2.0, 6.0, 99.0])), 5)


@pytest.fixture(scope="module")
def response(silicon):
    return propagon.damping(silicon, **TERSOFF, method="static", temperature=[300, 600])


def test_the_static_response_against_the_modes(response, second, modes, exact_widths):
    weights = sound_weights(second.pattern.positions_nc, second.pattern.cell_cc, modes)
    omega, gamma = (
        sound_average(weights, x)[1, 0] for x in (modes.omega_m, exact_widths.at(ROOM)[0])
    )
    across = response.sel(branch="T")
    assert across.anharmonic_coefficient[0] == pytest.approx(gamma / omega**2, rel=0.2)
    assert across.sound_omega[0] == pytest.approx(omega, rel=0.05)
    assert (response.soft_modes, response.soft_share.max()) == (0, 0)
    along_c, across_c = response.sound_speed.values
    assert response.shear_modulus == pytest.approx(2310 * across_c**2 / 1e9, rel=1e-3)
    assert response.bulk_modulus == pytest.approx(
        2310 * (along_c**2 - 4 / 3 * across_c**2) / 1e9, rel=1e-3
    )


def test_soft_modes_are_found_and_their_a_is_not_given_as_known(capsys):
    glass = str(DATA / "cases/no_masses_Si_C.data")
    flags = ["--elements", "Si", "C", "--potential", "SiC.vashishta", "--method", "static"]
    assert main(["damping", glass, *flags]) == 0
    printed = capsys.readouterr()
    assert "Perturbation theory fails" in printed.err
    assert "A is not known at 300 K" in printed.out
    for row in printed.out.splitlines()[-2:]:
        without, _, with_them, share, flag = map(float, row.split()[-5:])
        assert (flag, share) == (1, pytest.approx(1 - without / with_them, abs=1e-3))
        assert share > 0.2


def test_a_small_cell_gets_a_wide_range_and_advice(tmp_path, capsys):
    files = [str(tmp_path / name) for name in ("bulk.nc", "bulk.csv", "bulk.png")]
    flags = ["--temperature", "5", "300", "--thickness", "10", "190", "1e9"]
    flags += ["-o", files[0], "--csv", files[1], "--plot", files[2]]
    assert main(["bulk", *[str(SILICON_FILE)] * 2, "--potential", "SiC.tersoff", *flags]) == 0
    printed, result = capsys.readouterr().out, propagon.open_dataset(files[0])
    for words in (
        "by modes",
        "largest contribution",
        "below the cell's lowest",
        "would narrow",
        "Up to 5 K",
    ):
        assert words in printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bulk.csv", "bulk.nc", "bulk.png"]
    assert (result.seeds, result.kappa_film.dims) == (1, ("temperature", "thickness"))
    for name in ("kappa_bulk", "kappa_film"):
        assert np.all(
            (result[f"{name}_low"] < result[name]) & (result[name] < result[f"{name}_high"])
        )
    assert np.all(result.kappa_bulk_high / result.kappa_bulk_low > 2.5)
    assert np.all(result.kappa_film.diff("thickness") > 0)
    assert result.kappa_film[1, -1] == pytest.approx(float(result.kappa_bulk[1]), rel=0.02)
    assert 0.5 < result.extrapolated_share[1] < 1
    assert result.kappa_bulk_low[0] < 0.01 * result.kappa_bulk[0]


def test_cells_of_unlike_shape_are_taken_side_by_side(silicon):
    strained = silicon.copy()
    strained.set_cell(silicon.cell * [1, 1.004, 0.996], scale_atoms=True)
    result = propagon.bulk([silicon, strained], **TERSOFF, temperature=300, omega_p=25)
    # The strain splits three shells into six, which are still too few for a law.
    assert (result.seeds, result.law_extrapolated.min()) == (2, 1)
    assert result.kappa_bulk_low < result.kappa_bulk < result.kappa_bulk_high


def test_glasses_of_unlike_materials_are_refused(silicon):
    dense, mixed = silicon.copy(), silicon.copy()
    dense.set_cell(0.97 * silicon.cell, scale_atoms=True)
    mixed.numbers[:20] = 6
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for glasses, cause in (
            ([silicon, dense], "densities"),
            ([silicon, mixed], "C20"),
            ([], "one"),
        ):
            with pytest.raises(propagon.PropagonError, match=cause):
                propagon.bulk(glasses, **TERSOFF)
