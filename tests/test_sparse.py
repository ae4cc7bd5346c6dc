"""The sparse linear algebra against dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from propagon._sparse import chebyshev, lowest
from propagon._sparse.conjugate import NotPositiveError, solve
from propagon._sparse.lanczos import Chains, upper_bound
from propagon._sparse.matrix import BlockMatrix
from propagon._vibrations.dynamical import dynamical


@pytest.fixture(scope="module")
def dynamics(second):
    return dynamical(second)


@pytest.fixture(scope="module")
def spectrum(dynamics):
    dense = dynamics.matrix.times(np.eye(dynamics.matrix.size, dtype="f4")).astype(float)
    assert_allclose(dense, dense.T, atol=0.05)
    return np.linalg.eigh(dense)


def test_deflation_pulls_down_the_stiff_modes_and_leaves_the_band(dynamics, spectrum, modes):
    omega, stiff = np.sqrt(spectrum[0][3:]), len(dynamics.stiff_j)
    assert modes.omega_m[-1] > 2 * omega[-1]
    assert_allclose(spectrum[0][:3], 0, atol=0.01)
    assert_allclose(omega[:100], modes.omega_m[:100], rtol=2e-5)
    assert_allclose(omega[: -stiff - 20], modes.omega_m[: -stiff - 20], rtol=2e-3)
    assert_allclose(np.sort(dynamics.stiff_j)[-14:], modes.omega_m[-14:], rtol=0.02)
    assert spectrum[0][-1] < upper_bound(dynamics.matrix) < 1.03 * spectrum[0][-1]


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_filters_are_the_functions_that_were_asked_for(dynamics, spectrum, seed):
    rng, (values, vectors) = np.random.default_rng(seed), spectrum
    centres, start = rng.uniform(10, 110, (3, 1)), rng.normal(size=(len(values), 16))

    def functions(x):
        return np.exp(-0.5 * ((np.sqrt(np.abs(x)) - centres) / 2) ** 2)

    coefficients = chebyshev.series(functions, dynamics.top, 1000)
    filters = chebyshev.Filters(dynamics.matrix, dynamics.top, coefficients, start)
    list(filters.batches())
    expected = vectors * functions(values)[:, None] @ vectors.T @ start
    assert np.linalg.norm(filters.results - expected) < 0.01 * np.linalg.norm(expected)


def test_the_lowest_eigenpairs(dynamics, spectrum):
    start = np.random.default_rng(0).standard_normal((96, dynamics.matrix.size), "f4")
    guess = lowest.Subspace(np.array([9e3]), start)
    *_, (found, _) = lowest.passes(dynamics.matrix, dynamics.top, dynamics.translations_cx, guess)
    assert_allclose(found.value_m[:60], spectrum[0][3:63], rtol=1e-3)
    assert_allclose(np.abs(found.vectors_mx[0] @ spectrum[1][:, 3]), 1, rtol=1e-4)


def test_conjugate_gradients(dynamics, spectrum):
    right, null = np.random.default_rng(0).normal(size=(20, 648)), dynamics.translations_cx
    values, vectors = spectrum[0][3:], spectrum[1][:, 3:]
    expected = right @ vectors / values @ vectors.T
    assert_allclose(solve(dynamics.matrix, right, null, 1e-5), expected, atol=1e-7)
    matrix = dynamics.matrix
    with pytest.raises(NotPositiveError):
        solve(BlockMatrix(matrix.start_n, matrix.column_p, -matrix.blocks_p9), right, null, 1e-5)


def test_a_lane_that_starts_anew_forgets_its_past(dynamics):
    first, second = np.random.default_rng(0).normal(size=(2, 648))
    used, fresh = Chains(dynamics.matrix), Chains(dynamics.matrix)
    used.start(3, first)
    used.advance(7)
    used.start(3, second)
    fresh.start(0, second)
    for ours, theirs in zip(used.advance(30), fresh.advance(30), strict=True):
        assert np.array_equal(ours[3], theirs[0])
