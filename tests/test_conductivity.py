from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOM, TERSOFF, contracted
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import constants
from scipy.spatial.transform import Rotation

import propagon
from propagon._core.units import EV, HBAR, KB, W_PER_M_K
from propagon._transport.bulk import Branch, propagon_conductivity
from propagon._transport.finite import conductivity
from propagon._vibrations import linewidths as linewidths_module
from propagon._vibrations import modes as modes_module
from propagon._vibrations.linewidths import Delta, linewidths

CLASSICAL = 1e8
FAST = {**TERSOFF, "temperature": 300, "linewidths": "stochastic", "draws": 2, "sigma": 2.0}


def test_qhgk_with_a_constant_width_is_af_in_the_classical_limit(second, modes):
    gamma = np.full((1, 1, len(modes.omega_m)), 0.2)
    result = conductivity(second, modes, np.array([CLASSICAL]), np.array([0.4]), gamma)
    assert_allclose(result.qhgk_tm.sum(), result.af_tem.sum(), rtol=1e-6)


def test_the_split_at_omega_p_against_a_dense_sum(silicon, second, modes):
    count, omega, vectors = len(silicon), modes.omega_m, modes.vectors_mx.astype(float)
    velocity2 = 0
    for moment in second.pattern.vectors().T:
        dense = np.zeros((count, count, 3, 3))
        blocks = second.blocks_pcc * moment[:, None, None] * EV / silicon.get_masses()[0]
        np.add.at(dense, (second.pattern.rows(), second.pattern.column_p), blocks)
        matrix = vectors @ dense.transpose(0, 2, 1, 3).reshape(3 * count, -1) @ vectors.T
        velocity2 += matrix**2 / (4 * np.outer(omega, omega))
    terms = KB * velocity2 * 0.5 / ((omega[:, None] - omega) ** 2 + 0.25)
    terms *= W_PER_M_K / (3 * silicon.get_volume())
    low = omega < 25
    result = propagon.kappa(
        silicon, **TERSOFF, temperature=CLASSICAL, eta=0.5, linewidths="none", omega_p=25
    )
    assert_allclose(result.kappa_af_propagon, terms[low][:, low].sum(), rtol=1e-5)
    assert_allclose(result.kappa_af_diffuson, terms.sum() - terms[low][:, low].sum(), rtol=1e-5)


@pytest.fixture(scope="module")
def untouched(silicon):
    return propagon.kappa(silicon, **FAST)


@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_kappa_ignores_shift_rotation_numbering_and_choice_of_cell(silicon, untouched, seed):
    rng = np.random.default_rng(seed)
    moved = silicon[rng.permutation(len(silicon))]
    turn = Rotation.random(random_state=seed).as_matrix() * rng.choice([1, -1])
    moved.positions = (moved.positions + rng.normal(0, 30, 3)) @ turn
    moved.cell = np.array([[1, 0, 0], [2, 1, 0], [-1, 1, 1]]) @ silicon.cell.array @ turn
    result = propagon.kappa(moved, **FAST)
    assert_allclose(result.kappa_af, untouched.kappa_af, rtol=1e-5)
    assert_allclose(result.kappa_qhgk, untouched.kappa_qhgk, rtol=1e-5)


def test_classical_af_scales_as_the_inverse_root_of_the_mass(silicon):
    options = {**TERSOFF, "temperature": CLASSICAL, "linewidths": "none"}
    heavy = propagon.kappa(silicon, **options, masses={"Si": 4 * silicon.get_masses()[0]})
    assert_allclose(2 * heavy.kappa_af, propagon.kappa(silicon, **options).kappa_af, rtol=1e-5)


@pytest.mark.parametrize("limit", [0, 10**6], ids=["largest glasses", "large glasses"])
def test_single_precision_modes(second, modes, monkeypatch, limit):
    monkeypatch.setattr(modes_module, "_DIVIDE_AND_CONQUER_UP_TO", limit)
    monkeypatch.setattr(modes_module, "SINGLE_PRECISION_ABOVE", 0)
    single = modes_module.normal_modes(second)
    assert_allclose(single.omega_m, modes.omega_m, rtol=2e-6)
    both = [conductivity(second, m, ROOM, np.array([0.1])).af_tem.sum() for m in (single, modes)]
    assert_allclose(*both, rtol=1e-4)


def test_two_low_modes_that_single_precision_has_mixed_keep_their_gap(second, modes):
    vectors = modes.vectors_mx.copy()
    vectors[2:4] = np.array([[1, 1], [1, -1]]) @ vectors[2:4] / np.sqrt(2)
    square = modes_module._rayleigh_quotients(second, vectors)
    assert_allclose(np.sqrt(square[:10]), modes.omega_m[:10], rtol=1e-5)
    assert abs(vectors[2] @ modes.vectors_mx[2]) == pytest.approx(1, abs=1e-4)


def test_an_unstable_structure_has_no_modes(second):
    with pytest.raises(propagon.PropagonError, match="not a minimum"):
        modes_module.normal_modes(replace(second, blocks_pcc=-second.blocks_pcc))


@pytest.mark.parametrize("delta", [Delta("gauss", 1.5), Delta("triangle", 20.0)])
def test_widths_against_the_golden_rule_written_out(third, modes, delta):
    omega, vectors, mu = modes.omega_m, modes.vectors_mx, [0, 300]
    table = np.array([list(linewidths_module._exact_widths(third, modes, mu, delta))])
    temperatures = np.array([17.0, 123.0, 4e5])
    ours = linewidths_module.Linewidths(table, None, linewidths_module.TEMPERATURE_GRID).at(
        temperatures
    )

    def smeared(x):
        if delta.shape == "gauss":
            return np.exp(-0.5 * (x / delta.sigma) ** 2) / (delta.sigma * np.sqrt(2 * np.pi))
        return np.maximum(0, 1 - np.abs(x) / delta.sigma) / delta.sigma

    for k, m in enumerate(mu):
        phi = contracted(third, vectors, m, 0) @ vectors.T * EV
        strength = np.pi * HBAR / 16 * phi**2 / (omega[m] * np.outer(omega, omega))
        for t, temperature in enumerate(temperatures):
            n = 1 / np.expm1(HBAR * omega / (KB * temperature))
            decay = (1 + n[:, None] + n) * smeared(omega[m] - omega[:, None] - omega)
            merge = 2 * (n[:, None] - n) * smeared(omega[m] + omega[:, None] - omega)
            assert_allclose(ours[t, k], np.sum(strength * (decay + merge)), rtol=2e-3)


def test_stochastic_kappa_is_close_and_its_error_bar_honest(second, third, modes, exact_widths):
    def qhgk(widths):
        result = conductivity(second, modes, ROOM, np.array([0.1]), widths.draws_at(ROOM))
        return result.qhgk_tm.sum(), result.qhgk_error_t[0]

    truth, none_exact = qhgk(exact_widths)[0], np.zeros(len(modes.omega_m), bool)
    runs = [qhgk(linewidths(third, modes, Delta(), none_exact, 4, seed)) for seed in range(24)]
    kappa, error = np.transpose(runs)
    assert_allclose(kappa, truth, rtol=0.01)
    # 68% of 24 is 16.4, with a standard deviation of 2.3.
    assert 11 <= np.sum(np.abs(kappa - truth) < error) <= 22


@given(teeth=st.integers(3, 60))
def test_the_comb_takes_each_bin_as_often_as_it_says(teeth):
    rng, taken = np.random.default_rng(0), np.zeros(50)
    for _ in range(500):
        comb, chance = linewidths_module.random_comb(np.geomspace(1, 0.01, 50), teeth, rng)
        taken[comb] += 1
    assert_allclose(taken / 500, chance, atol=0.08)


def test_a_sparse_comb_leaves_the_widths_unbiased(third, modes, exact_widths, monkeypatch):
    monkeypatch.setitem(linewidths_module._SAMPLING, True, (4, 60, 0.0))
    sampled = linewidths(third, modes, Delta(), np.zeros(len(modes.omega_m), bool), 16)
    assert np.mean(sampled.at(ROOM) / exact_widths.at(ROOM)) == pytest.approx(1, abs=0.02)


def test_the_low_modes_stay_exact(untouched, third, modes):
    exact = np.flatnonzero(untouched.gamma_exact)
    assert set(range(12)) <= set(exact)
    assert len(exact) < 70
    table = list(linewidths_module._exact_widths(third, modes, exact.tolist(), Delta(sigma=2.0)))
    widths = linewidths_module.Linewidths(
        np.array([table]), None, linewidths_module.TEMPERATURE_GRID
    )
    assert_allclose(untouched.gamma[0, exact], widths.at(ROOM)[0], rtol=1e-4)


def test_linewidths_resume_from_a_checkpoint(third, modes, tmp_path, monkeypatch):
    arguments = third, modes, Delta(sigma=3.0), np.arange(len(modes.omega_m)) < 3, 3, 1
    whole = linewidths(*arguments)
    one_draw, asked = linewidths_module._one_draw, []

    def failing_once(*given):
        asked.append(given[-1][1])
        if asked[-1] == 2 and asked.count(2) == 1:
            raise OSError("the node died")
        return one_draw(*given)

    monkeypatch.setattr(linewidths_module, "_CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr(linewidths_module, "_one_draw", failing_once)
    with pytest.raises(OSError, match="node died"):
        linewidths(*arguments, tmp_path)
    assert_array_equal(linewidths(*arguments, tmp_path).table_dmt, whole.table_dmt)
    assert sorted(asked) == [0, 1, 2, 2]


def in_si_units(branch, integral):
    """g k_B / (6π² c) times an integral over ω² τ that is in rad/ps."""
    return branch.degeneracy * constants.k / (6 * np.pi**2 * branch.speed * 100) * integral * 1e24


@given(
    speed=st.floats(10, 100),
    quartic=st.floats(1e-7, 1e-3),
    eta=st.floats(1e-9, 1.0),
    low=st.floats(0.01, 5.0),
)
def test_equation_11_against_its_closed_forms(speed, quartic, eta, low):
    top, branch = 19.0, Branch(2, speed, quartic)

    def check(branch, integral, **limits):
        found = propagon_conductivity([branch], top, CLASSICAL, **limits)
        assert_allclose(found, in_si_units(branch, integral), rtol=1e-6)

    check(branch, (1 / low - 1 / top) / (2 * quartic), omega_min=low)
    check(replace(branch, quartic=0.0), top**3 / (3 * eta), eta=eta)
    check(replace(branch, quartic=0.0), top**3 / (3 * eta), thickness=speed / eta)
    knee = np.sqrt(eta / quartic)
    check(replace(branch, anharmonic=eta), np.arctan(top / knee) / (2 * quartic * knee))
    scale = (eta / (2 * quartic)) ** 0.25
    x, root = top / scale, np.sqrt(2)
    primitive = np.log((x**2 - root * x + 1) / (x**2 + root * x + 1)) / (4 * root)
    primitive += (np.arctan(root * x + 1) + np.arctan(root * x - 1)) / (2 * root)
    check(branch, primitive / (2 * quartic * scale), eta=eta)


@pytest.mark.parametrize("crossover", [np.inf, 6.0])
def test_the_harmonic_bulk_is_infinite(crossover):
    assert propagon_conductivity([Branch(1, 50.0, 1e-5, crossover)], 19.0, 300.0) == np.inf
