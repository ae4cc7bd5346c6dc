"""Made-up glasses, taken from peaks through the fits and the bulk model to the verdicts."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from propagon._sound.laws import harmonic_damping
from propagon._study import tables
from propagon._study.bulk import gather_bulk
from propagon._study.claims import judge
from propagon._study.damping import gather_damping
from propagon._study.gather import stack, with_spread
from propagon._study.verdicts import AGREES, DIFFERS, UNDETERMINED

ORIGIN = {"lammps_version": "0", "potential_sha256": "0", "parameters": "{}", "broadening": 0.1}
TEMPERATURES, ETAS, SIZES, SEEDS = [100.0, 300.0, 500.0], [0.01, 0.1, 1.0], [100, 1000], [1, 2]
BRANCHES = {"branch": ["L", "T"]}
PAPER = {"density": 2.0, "levels_off": "µm", "levels_off_nm": [1e3, 1e8], "propagons_matter": True}


def made_up_peaks(omega, law, gap, steps):
    def both(values):
        return ("branch", "shell"), np.tile(values + 0 * omega, (2, 1))

    damping = law(omega)
    peaks = xr.Dataset(
        {
            "omega_peak": both(omega),
            "damping": both(damping),
            "damping_error": both(0.03 * damping),
            "damping_modes": both(damping * (1 + gap)),
            "steps_needed": both(steps),
            "sound_speed": ("branch", [8000.0, 4000.0]),
            "sound_speed_error": ("branch", [20.0, 10.0]),
        },
        BRANCHES | {"shell": np.arange(len(omega))},
        ORIGIN,
    )
    samples = peaks.damping.expand_dims(seed=SEEDS)
    return peaks.assign(damping_sample=samples, damping_modes_sample=samples)


def made_up_sample(diffusons, anharmonic, exponent):
    low = np.array([[10.0, 14.0, 17.0], [5.0, 7.0, 9.0]])
    cumulative = ("temperature", "mode"), np.tile([0, 0, diffusons], (3, 1))
    widths = anharmonic * 100 * (low / 10) ** exponent
    return xr.Dataset(
        {
            "omega": ("mode", [1.0, 2.0, 90.0]),
            "kappa_qhgk_cumulative": cumulative,
            "kappa_af_spacing_cumulative": cumulative,
            "kappa_qhgk_error": ("temperature", np.zeros(3)),
            "sound_omega": (("branch", "low_shell"), low),
            "sound_gamma": (("temperature", "branch", "low_shell"), [widths] * 3),
        },
        BRANCHES | {"temperature": TEMPERATURES, "eta": ETAS},
        ORIGIN,
    )


def study(
    omega=(3, 24),
    law=lambda w: 4e-6 * w**4,
    crossover=None,
    gap=0.0,
    steps=200.0,
    densities=(2.0, 2.002),
    distances=(0.6, 0.2),
    diffusons=(1.0, 1.01),
    anharmonic=2e-5,
    exponent=2.0,
    measured=1.0,
    paper=None,
):
    peaks = made_up_peaks(np.geomspace(*omega, 14), law, gap, steps)
    samples = {
        ("x", size, seed): made_up_sample(diffusons[seed - 1], anharmonic, exponent)
        for size, seed in product(SIZES, SEEDS)
    }
    settings = {"x": {"label": "<b>x</b>|", "omega_p": 19.0, "crossover": crossover}}
    damping = gather_damping({("x", size): peaks for size in SIZES}, samples, settings)
    table = {"label": "table", "points": (np.array(TEMPERATURES), np.ones(3))}
    bulk = gather_bulk(damping, samples, [10.0, 1e13], {"x": []}, {"x": [table]})
    bulk["measured_kappa"] = bulk.measured_kappa * measured * bulk.kappa_bulk.values
    by_sample = {"size": SIZES, "seed": SEEDS}
    nearness = xr.DataArray(1 - np.add.outer(distances, [0, 0.02]), by_sample)
    datasets = {
        "glasses": xr.DataArray([densities] * 2, by_sample, name="density")
        .expand_dims(material=["x"])
        .to_dataset(),
        "conductivity": (bulk.kappa_infinite_size * nearness).to_dataset(name="kappa_af_propagon"),
        "damping": damping,
        "bulk": bulk,
    }
    claimed = PAPER | {"crossover": crossover or "none"} | (paper or {})
    return datasets | {"claims": judge(datasets, {"x": claimed})}


def bent(crossover):
    return lambda omega: harmonic_damping(omega, 2e-5, crossover)


SMALL = {"omega": (18, 40)}
CASES = {
    "density": ({}, {"densities": (2.1, 2.102)}, {"densities": (1.9, 2.1)}),
    "exponent": ({}, {"law": lambda w: 1e-3 * w**2}, SMALL),
    "crossover": ({}, {"law": bent(7.0)}, SMALL),
    "crossover, ": (
        {"law": bent(12.0), "crossover": 12.0},
        {"law": bent(5.0), "crossover": 12.0},
        {"law": bent(12.0), "crossover": 12.0, "omega": (15, 24)},
    ),
    "Haydock equals": ({}, {"gap": 0.3}, {"gap": np.nan}),
    "Lanczos steps": ({}, {"steps": 1500.0}, {"steps": np.nan}),
    "approaches": ({}, {"distances": (0.2, 0.6)}, {"distances": (0.3, 0.3)}),
    "without bound": ({}, {"law": lambda w: 1e-3 * w**2}, SMALL),
    "thickness with 95%": ({}, {"paper": {"levels_off_nm": [1, 100]}}, SMALL),
    "share": ({}, {"paper": {"propagons_matter": False}}, SMALL),
    "matches": ({}, {"measured": 2.0}, {"diffusons": (0.1, 3.0)}),
}


@pytest.mark.parametrize("claim", CASES)
def test_each_verdict_can_come_out_each_way(claim):
    for changes, expected in zip(CASES[claim], (AGREES, DIFFERS, UNDETERMINED), strict=True):
        table = tables.claims_table(study(**changes)["claims"])
        assert set(table.verdict[table.claim.str.contains(claim)]) == {expected}


def test_a_levelling_thickness_at_the_end_of_its_search_reads_as_a_bound():
    for diffusons, is_bound in (((1.0, 1.01), False), ((1e4, 1e4), True)):
        table = tables.claims_table(study(diffusons=diffusons)["claims"])
        ours = table.ours[table.claim.str.contains("thickness with 95%")].item()
        assert ours.startswith("1 nm or less") == is_bound


def test_the_bulk_and_its_errors():
    bulk = study()["bulk"].sel(material="x")
    assert np.isinf(bulk.kappa_bulk_harmonic).all()
    assert_allclose(bulk.kappa_bulk, 1.005 + bulk.kappa_bulk_propagon)
    assert_allclose(bulk.kappa_film[-1], bulk.kappa_bulk, rtol=2e-3)
    assert_allclose(bulk.kappa_bulk_seed_error, 0.005)
    parts = [bulk[f"kappa_bulk_{source}_error"] for source in ("seed", "fit", "cutoff")]
    assert np.all(np.array(parts) > 0)
    assert_allclose(bulk.kappa_bulk_error, np.linalg.norm(parts, axis=0))
    flat = study(exponent=0.0)["bulk"].sel(material="x")
    assert flat.anharmonic_unreliable.all()
    assert not bulk.anharmonic_unreliable.any()
    assert np.all(
        flat.kappa_bulk_fit_error / flat.kappa_bulk
        > 3 * bulk.kappa_bulk_fit_error / bulk.kappa_bulk
    )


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
