"""Made-up glasses, taken from peaks through the fits and the bulk model to the verdicts."""

from dataclasses import astuple
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import constants

from propagon._paper import tables, verdicts
from propagon._paper.claims import judge
from propagon._paper.verdicts import AGREES, DIFFERS, UNDETERMINED
from propagon._physics.bulk.material import material_laws
from propagon._physics.sound.laws import free_exponent, harmonic_damping
from propagon._pipeline.gather.bulk import gather_bulk
from propagon._pipeline.gather.damping import gather_damping
from propagon._pipeline.gather.samples import stack, with_spread

ORIGIN = {"lammps_version": "0", "potential_sha256": "0", "parameters": "{}", "broadening": 0.1}
TEMPERATURES, ETAS, SIZES, SEEDS = [100.0, 300.0, 500.0], [0.01, 0.1, 1.0], [100, 1000], [1, 2]
BRANCHES = {"branch": ["L", "T"]}
PAPER = {"density": 2.0, "levels_off": "µm", "levels_off_nm": [1e3, 1e8], "propagons_matter": True}
PAPER["finite_af_matches_at"] = 1000


SPEEDS = np.array([8000.0, 4000.0])


def made_up_peaks(omega, law, gap, steps):
    """Both branches reach the same frequencies, each in shells of its own."""

    def both(values):
        table = np.full((2, 2, len(omega)), np.nan)
        table[[0, 1], [0, 1]] = values
        return ("branch", "shell"), table.reshape(2, -1)

    damping = law(omega)
    peaks = xr.Dataset(
        {
            "q": ("shell", np.outer(100 / SPEEDS, omega).ravel()),
            "omega_peak": both(0.9 * omega),
            "damping": both(damping),
            "damping_error": both(0.03 * damping),
            "damping_modes": both(damping * (1 + gap)),
            "steps_needed": both(steps),
        },
        BRANCHES | {"shell": np.arange(2 * len(omega))},
        ORIGIN,
    )
    samples = peaks.damping.expand_dims(seed=SEEDS)
    return peaks.assign(damping_sample=samples, damping_modes_sample=samples)


def made_up_strain(omega, law, error=0.1):
    by_bin, values = ("branch", "frequency"), np.tile(law(omega), (2, 1))
    return xr.Dataset(
        {
            "harmonic_damping": (by_bin, values),
            "harmonic_damping_error": (by_bin, error * values),
            **dict.fromkeys(("frequency_low", "frequency_high", "bin_waves"), ("frequency", omega)),
            "sound_speed": ("branch", SPEEDS),
            "sound_speed_error": ("branch", [0, 0]),
            **dict.fromkeys(("density_quartic", "density_quartic_error", "steps"), 0),
            "converged": 1,
            "debye_frequency": 80,
        },
        BRANCHES | {"frequency": omega},
    )


def made_up_static(size, quartic, anharmonic, soft):
    by_branch, zeros = ("temperature", "branch"), np.zeros((3, 2))
    values = {
        "sound_speed": ("branch", SPEEDS),
        "quartic_coefficient": ("branch", [quartic] * 2),
        "anharmonic_coefficient": (by_branch, zeros + anharmonic),
        "shear_modulus": 30.0,
        "bulk_modulus": 90.0,
    }
    static = xr.Dataset(values, BRANCHES | {"temperature": TEMPERATURES})
    return static.assign({f"{name}_error": 0.003 * static[name] for name in values}).assign(
        size=size,
        lowest_omega=1.0,
        soft_modes=float(soft > 1),
        sound_omega=(("branch", "low_shell"), [[4.0], [2.0]]),
        anharmonic_with_soft_modes=static.anharmonic_coefficient * soft,
        anharmonic_classical=static.anharmonic_coefficient,
        anharmonic_exponent=(by_branch, zeros + 2),
        anharmonic_unreliable=(by_branch, zeros + (soft > 1)),
    )


def made_up_dynamics(anharmonic):
    """At 2 g/cm³, η = 2ρc²A in mPa s."""
    coords = BRANCHES | {"temperature": TEMPERATURES, "frequency": [1e-3, 100.0]}
    speed = xr.DataArray(SPEEDS, BRANCHES)
    eta = xr.DataArray(np.ones((2, 3, 2)), coords) * 4e-6 * speed**2 * anharmonic
    factors = {"": 1, "_error": 0, "_early": 1, "_late": 1}
    record = xr.Dataset({f"viscosity{end}": x * eta for end, x in factors.items()}, attrs=ORIGIN)
    return record.assign(density=2.0, size=1000, ages=0 * eta.temperature)


def made_up_sample(diffusons):
    """κ_D of AF has a plateau at 0.8 to 3.2 rad/ps."""
    scan = diffusons * np.array([0.5, 0.7, 0.9, 0.99, 1.0, 0.98, 0.9])
    return xr.Dataset(
        {
            "omega": ("mode", [1.0, 2.0, 90.0]),
            "eta_scan": ("scan", 0.1 * 2.0 ** np.arange(7)),
            "kappa_qhgk": ("temperature", np.full(3, diffusons)),
            "dos": ("frequency", [1.0]),
            "kappa_qhgk_error": ("temperature", np.zeros(3)),
            "kappa_qhgk_cumulative": (("temperature", "mode"), [[0, 0, diffusons]] * 3),
            "kappa_af_scan": (("temperature", "scan"), [scan] * 3),
            "kappa_af_scan_cumulative": (
                ("temperature", "scan", "mode"),
                [np.outer(scan, [0, 0, 1])] * 3,
            ),
        },
        {"temperature": TEMPERATURES, "eta": ETAS, "frequency": [1.0]},
        ORIGIN,
    )


def study(
    omega=(3, 30),
    law=lambda w: 4e-6 * w**4,
    static=4e-6,
    crossover=None,
    gap=0.0,
    steps=200.0,
    densities=(2.0, 2.002),
    distances=(0.6, 0.1),
    diffusons=(1.0, 1.01),
    anharmonic=2e-5,
    soft=1.0,
    measured=1.0,
    finite=1.0,
    paper=None,
    dynamics=True,
    strain=None,
):
    peaks = made_up_peaks(np.geomspace(*omega, 24), law, gap, steps)
    keys = list(product(["x"], SIZES, SEEDS))
    samples = {key: made_up_sample(diffusons[key[2] - 1]) for key in keys}
    statics = {key: made_up_static(key[1], static, anharmonic, soft) for key in keys}
    settings = {"x": {"label": "<b>x</b>|", "omega_p": 19.0, "crossover": crossover}}
    strains = dict.fromkeys(keys, made_up_strain(*strain)) if strain else None
    damping = gather_damping({("x", size): peaks for size in SIZES}, statics, settings, strains)
    table = {"label": "table", "points": (np.array(TEMPERATURES), np.ones(3))}
    runs = dict.fromkeys(keys, made_up_dynamics(anharmonic)) if dynamics else {}
    bulk = gather_bulk(damping, samples, [10.0, 1e13], {"x": []}, {"x": [table]}, runs)
    bulk["measured_kappa"] = bulk.measured_kappa * measured * bulk.kappa_bulk.values
    by_sample = {"size": SIZES, "seed": SEEDS}
    nearness = xr.DataArray(1 - np.outer(distances, [1, 1.001]), by_sample)
    cells = xr.Dataset(
        {
            "kappa_af_plateau": finite * bulk.kappa_bulk * xr.ones_like(nearness),
            "kappa_af_propagon": bulk.kappa_infinite_size * nearness,
        },
        attrs=ORIGIN,
    )
    datasets = {
        "glasses": xr.DataArray([densities] * 2, by_sample, name="density")
        .expand_dims(material=["x"])
        .to_dataset(),
        "conductivity": with_spread(cells, ["kappa_af_plateau"]),
        "damping": damping,
        "bulk": bulk,
    }
    claimed = PAPER | {"crossover": crossover or "none"} | (paper or {})
    return datasets | {"claims": judge(datasets, {"x": claimed})}


def bent(crossover):
    return lambda omega: harmonic_damping(omega, 2e-5, crossover)


SMALL, SQUARE = {"omega": (26, 40)}, {"law": lambda w: 1e-3 * w**2}
#: Sound carries next to nothing, so the range of the bulk is narrow.
DIFFUSIVE = {"diffusons": (300.0, 301.0)}
BINS = 2 * 1.3 ** np.arange(12)
CASES = {
    "density": ({}, {"densities": (2.1, 2.102)}, {"densities": (1.9, 2.1)}),
    "exponent": ({}, SQUARE, SMALL),
    "crossover": ({}, {"law": bent(7.0)}, SMALL),
    "crossover, ": (
        {"law": bent(12.0), "crossover": 12.0},
        {"law": bent(5.0), "crossover": 12.0},
        {"law": bent(12.0), "crossover": 12.0, "omega": (15, 24)},
    ),
    "Haydock equals": ({}, {"gap": 0.3}, {"gap": np.nan}),
    "Lanczos steps": ({}, {"steps": 1500.0}, {"steps": np.nan}),
    "approaches": ({}, {"distances": (0.9995, 0.999)}, {"distances": (0.9, 0.4)}),
    "without bound": ({}, SQUARE, SMALL),
    "thickness with 95%": (
        {},
        {"paper": {"levels_off_nm": [1, 100]}},
        {"soft": 1.5, "dynamics": False},
    ),
    "share": ({}, {"paper": {"propagons_matter": False}}, SMALL),
    "bulk κ matches": (DIFFUSIVE, DIFFUSIVE | {"measured": 2.0}, {"diffusons": (10.0, 300.0)}),
    "finite AF": (
        DIFFUSIVE,
        DIFFUSIVE | {"finite": 0.7},
        DIFFUSIVE | {"paper": {"finite_af_matches_at": 9000}},
    ),
}


def verdicts_on(claim, **changes):
    table = tables.claims_table(study(**changes)["claims"])
    beside = table.claim.str.contains("golden rule") & changes.get("dynamics", True)
    return set(table.verdict[table.claim.str.contains(claim) & ~beside])


def test_a_verdict_on_the_bulk_names_its_source_and_the_golden_rule_keeps_its_own():
    table = tables.claims_table(study(soft=1.5)["claims"])
    rows = table[table.claim.str.contains("95% of the anharmonic bulk κ, 300 K")]
    assert [claim.rpartition("; ")[2] for claim in rows.claim] == [
        "A by dynamics",
        "A by the golden rule",
    ]
    assert rows.verdict.tolist() == [AGREES, UNDETERMINED]


@pytest.mark.parametrize("claim", CASES)
def test_each_verdict_can_come_out_each_way(claim):
    for changes, expected in zip(CASES[claim], (AGREES, DIFFERS, UNDETERMINED), strict=True):
        assert verdicts_on(claim, **changes) == {expected}


def test_near_misses_do_not_agree():
    assert verdicts.quartic([(2.1, 0.46)]) == DIFFERS
    assert (
        verdicts.quartic([(3.7, 0.4)]) == verdicts.quartic([(4, 0.1), (3.5, 0.1)]) == UNDETERMINED
    )
    assert verdicts.converges(0.98, 0.89, 0.01) == DIFFERS
    assert verdicts.in_band(1.16, 0.02, 0.85, 1.15, 0.15) == UNDETERMINED
    assert verdicts.crossover_near(12.0, 11.0, 13.0, False, 12.0) == UNDETERMINED


@pytest.mark.parametrize(
    ("strain", "expected"),
    [
        ((BINS, lambda w: 4e-6 * w**4), AGREES),
        ((BINS, lambda w: 1e-3 * w**2), DIFFERS),
        ((BINS[7:], lambda w: 4e-6 * w**4), UNDETERMINED),
    ],
)
def test_the_verdicts_by_strain_can_come_out_each_way(strain, expected):
    table = tables.claims_table(study(strain=strain, dynamics=False)["claims"])
    assert table.verdict[table.claim.str.endswith("by strain")].tolist() == [expected] * 3


@pytest.mark.parametrize("power", [3, 4, 5])
def test_noisy_strain_spectra_tell_4_from_3_and_5(power):
    """Eight bins with the errors of one large cell."""
    rng, error, found = np.random.default_rng(power), 0.3 * (BINS[:8] / 2) ** -1.5 + 0.05, []
    for _ in range(300):
        damping = BINS[:8] ** power * np.exp(error * rng.standard_normal(8))
        whole, *narrower = (
            astuple(free_exponent(BINS[:8][k], damping[k], (error * damping)[k])[0])
            for k in (slice(8), slice(1, 8), slice(7))
        )
        found.append(verdicts.quartic_by_strain(whole, narrower))
    right, wrong = (AGREES, DIFFERS) if power == 4 else (DIFFERS, AGREES)
    assert found.count(right) > 0.85 * 300
    assert found.count(wrong) < 0.02 * 300


def test_no_single_bin_and_no_wide_error_decides_on_the_strain_spectrum():
    for whole, narrower in (
        ((3.5, 0.2), [(3.4, 0.2), (3.9, 0.3)]),
        ((3.5, 0.2), [(3.9, 0.3), (3.4, 0.2)]),
        ((3.9, 0.2), [(3.9, 0.3), (3.3, 0.3)]),
        ((3.7, 0.4), [(3.7, 0.5)] * 2),
        ((5.3, 1.0), [(5.3, 1.5)] * 2),
    ):
        assert verdicts.quartic_by_strain(whole, narrower) == UNDETERMINED


def laws_of(omega, law, strain=None, crossover=None):
    peaks = made_up_peaks(np.geomspace(*omega, 24), law, 0.0, 200.0)
    strains = [made_up_strain(*strain)] if strain else []
    statics = [made_up_static(1000, 4e-6, 2e-5, 1.0)]
    return material_laws(peaks, statics, 19.0, crossover, strains)


@pytest.mark.parametrize(
    ("omega", "bins", "error", "by_strain"),
    [
        ((3, 30), BINS, 0.3, False),
        ((15, 30), BINS, 0.01, True),
        ((26, 40), BINS[6:], 0.3, True),
        ((26, 40), BINS[6:], 0.9, False),
        ((26, 40), BINS[8:], 0.01, False),
    ],
)
def test_b_comes_from_whichever_method_has_the_smaller_error(omega, bins, error, by_strain):
    laws = laws_of(omega, lambda w: 4e-6 * w**4, (bins, lambda w: 3e-6 * w**4, error))
    assert_allclose(laws.quartic_from_strain, by_strain)
    assert_allclose(laws.quartic_coefficient, 3e-6 if by_strain else 4e-6)


def test_a_b_that_moves_with_its_window_gives_way():
    """The fit's own error is 3%, and the strain's 4.5%."""
    strain = BINS, lambda w: 4e-6 * w**4, 0.09
    laws = laws_of((3, 30), lambda w: 4e-6 * w**4 * np.where(w > 19, 3, 1), strain)
    assert laws.quartic_from_strain.all()
    assert not laws_of((3, 30), lambda w: 4e-6 * w**4, strain).quartic_from_strain.any()


def test_the_strain_spectrum_narrows_the_range_of_a_small_cell():
    small = SMALL | {"law": lambda w: 1e-6 * w**4}
    plain, better = (
        study(**small, strain=strain, dynamics=False)["bulk"].sel(material="x", temperature=300)
        for strain in (None, (BINS[6:], lambda w: 4e-6 * w**4, 0.2))
    )
    span, narrower = (one.kappa_bulk_high / one.kappa_bulk_low for one in (plain, better))
    assert narrower < 0.8 * span


def test_the_crossover_comes_from_the_peaks_unless_the_user_gives_one():
    """Here a single power law fits about as well, so the crossover is not said to exist."""
    free = laws_of((10, 20), bent(14.0))
    assert not free.crossover_exists.any() and not free.crossover_held.any()
    assert_allclose(free.crossover, 14.0, rtol=0.02)
    loose = laws_of((15, 21), bent(18.0))
    assert np.isfinite(loose.crossover_high).all() and np.isinf(loose.crossover).all()
    strain = BINS, lambda w: 3e-5 * w**4, 0.01
    moved = laws_of((10, 20), bent(14.0), strain)
    assert_allclose(moved.quartic_coefficient, 3e-5)
    assert_allclose(moved.crossover**2 * 3e-5, 14.0**2 * 2e-5, rtol=0.02)
    for omega, given in (((3, 30), None), ((10, 20), strain)):
        assert_allclose(laws_of(omega, bent(14.0), given, crossover=9.0).crossover, 9.0)


def test_the_error_of_b_holds_that_of_a_fitted_crossover():
    rng = np.random.default_rng(0)
    fits = xr.concat(
        [
            laws_of((8, 30), lambda w: bent(12.0)(w) * np.exp(0.1 * rng.standard_normal(len(w))))
            for _ in range(16)
        ],
        "draw",
    ).sel(branch="T")
    scatter = float(fits.quartic_coefficient.std())
    assert 0.6 < scatter / fits.quartic_coefficient_error.mean() < 1.3
    assert scatter / fits.quartic_error_at_crossover.mean() > 2


def test_the_papers_crossover_plays_no_part_in_its_own_test():
    names = ["crossover_best", "crossover_low", "crossover_gain", "exponent", "exponent_window"]
    free, held = (study(law=bent(9.0), crossover=c)["damping"][names] for c in (None, 25.0))
    xr.testing.assert_equal(free, held)
    assert_allclose(free.crossover_best, 9.0, rtol=0.02)


def test_a_levelling_thickness_at_the_end_of_its_search_reads_as_a_bound():
    for diffusons, is_bound in (((1.0, 1.01), False), ((1e4, 1e4), True)):
        table = tables.claims_table(study(diffusons=diffusons)["claims"])
        ours = table.ours[table.claim.str.contains("thickness with 95%")].iloc[0]
        assert ours.startswith("1 nm or less") == is_bound


def test_the_bulk_of_made_up_laws_against_its_closed_form():
    """The peaks lie at 0.9 cQ, so a fit against their frequency would miss B by half."""
    hot = study()["bulk"].sel(material="x", temperature=500)
    knee = np.sqrt(2e-5 / 4e-6)
    integral = np.arctan(19 / knee) / (2 * 4e-6 * knee) * 1e24
    expected = constants.k / (6 * np.pi**2) * (1 / 8000 + 2 / 4000) * integral
    assert hot.kappa_bulk_propagon == pytest.approx(expected, rel=1e-3)
    assert hot.kappa_bulk == pytest.approx(expected + 1.005, rel=1e-3)
    assert hot.kappa_film[-1] == pytest.approx(float(hot.kappa_bulk), rel=2e-3)
    outside = expected * np.arctan(1 / knee) / np.arctan(19 / knee)
    assert hot.extrapolated_share == pytest.approx(outside / (expected + 1.005), rel=2e-3)
    assert np.isinf(hot.kappa_bulk_harmonic)


def test_the_harmonic_diffusons_are_taken_on_their_plateau():
    bulk = study()["bulk"]
    assert_allclose(bulk.plateau_eta, 1.6)
    assert_allclose(bulk.kappa_bulk_harmonic_diffuson, 1.005)
    assert np.all(bulk.kappa_bulk_harmonic_diffuson_error > 0.02)


@pytest.mark.parametrize(
    ("source", "changes", "down", "up"),
    [
        ("static B", {"static": 1e-6}, 1.0, 1.85),
        ("seeds", {"diffusons": (1.0, 9.0)}, 0.7, 1.48),
    ],
)
def test_each_doubt_widens_the_range_on_its_own_side(source, changes, down, up):
    plain, bulk = (study(**c)["bulk"].sel(material="x", temperature=300) for c in ({}, changes))
    own = bulk.sel(source=source)
    assert_allclose([own.source_down, own.source_up], [down, up], rtol=0.15)
    assert bulk.kappa_bulk_low <= bulk.kappa_bulk * own.source_down
    assert bulk.kappa_bulk_high >= bulk.kappa_bulk * own.source_up
    assert (
        bulk.kappa_bulk_high / bulk.kappa_bulk_low
        > 1.2 * plain.kappa_bulk_high / plain.kappa_bulk_low
    )
    parts = [bulk[f"kappa_bulk_{name}_error"] for name in ("seed", "fit", "cutoff")]
    assert_allclose(bulk.kappa_bulk_error, np.linalg.norm(parts))


def test_a_label_stays_text_on_a_page(tmp_path):
    table = pd.DataFrame({"glass": ["<script>x</script>|"]})
    tables.write_html(table, tmp_path / "t.html")
    tables.write_markdown(table, tmp_path / "t.md")
    assert "<script>" not in (tmp_path / "t.html").read_text()
    assert r"| &lt;script&gt;x&lt;/script&gt;\| |" in (tmp_path / "t.md").read_text()


def test_the_quench_rates_table_gives_standard_errors_over_seeds():
    def glass(density):
        values = {"density": density, "coordination_defects": density / 10, "cooling_rate": 15.0}
        speeds = {"sound_speed": ("branch", [3000 * density, 2000 * density])}
        return xr.Dataset(values | speeds, BRANCHES, ORIGIN)

    rates = stack({("a", 8, 1): glass(2.0), ("a", 8, 2): glass(2.2), ("b", 64, 1): glass(3.0)})
    rates = with_spread(rates, ("density", "coordination_defects", "sound_speed"))
    two, one = tables.quench_rates_table(rates).values.tolist()
    assert two == ["a", 8, 2, "15", "2.100 ± 0.100", "21.0 ± 1.0", "4200 ± 200", "6300 ± 300"]
    assert one[:5] == ["b", 64, 1, "15", "3.000 (one sample)"]
