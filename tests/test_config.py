import re
from types import SimpleNamespace

import pytest
import yaml
from conftest import ROOT, snakemake

from propagon import PropagonError
from propagon._config.plan import Plan
from propagon._config.schema import read_yaml


def plan_of(text):
    return Plan(yaml.safe_load(text), ROOT)


def silicon(entry):
    return f"materials: {{aSi: {{sizes: [64], {entry}}}}}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temperature: [300]", "key 'temperature'. Did you mean 'temperatures'"),
        ("Seeds: [1]", "Did you mean 'seeds'"),
        ("temperatures: [-5]", "'temperatures[0]'"),
        ("eta: [.nan]", "'eta' must be finite"),
        ("linewidths: {method: exakt}", "Did you mean 'exact'"),
        ("linewidths: {sigma: '0,5'}", "decimals with a point"),
        ("mpi: {launcher: 'mpiexec; rm x'}", "'mpi.launcher'"),
        ("materials: {asi: {sizes: [64]}}", "Did you mean 'aSi'"),
        ("materials: {'a b; c': {base: aSi, sizes: [64]}}", "'materials'"),
        ("materials: {aSi: {sizes: [100]}}", "take 64 or 216"),
        ("materials: {aSi: {sizes: [8000]}}", "diagonalise_up_to"),
        (silicon("densty: 2"), "'materials.aSi.densty'. Did you mean 'density'"),
        (silicon("kspace: pppm"), "refused rather than cut off"),
        (silicon("crystal: diamant"), "Did you mean 'diamond'"),
        (silicon("potential: nowhere.tersoff"), "'materials.aSi': The potential"),
        (silicon("measured: [{file: absent.csv}]"), "absent.csv"),
        (
            silicon("quench: [{ensemble: nvt, duration: 1, timestep: 0.001}]"),
            "needs a `temperature`",
        ),
        (
            silicon("quench: [{ensemble: nvt, temperature: 9, duration: 1, timestep: 1}]"),
            "quench[0].timestep",
        ),
    ],
)
def test_an_error_names_the_key(text, message):
    with pytest.raises(PropagonError, match=re.escape(message)):
        plan_of(text)


def test_a_key_given_twice(tmp_path):
    (tmp_path / "twice.yaml").write_text("seeds: [1]\nseeds: [2]\n")
    with pytest.raises(PropagonError, match="line 2"):
        read_yaml(tmp_path / "twice.yaml")


def test_a_config_is_laid_over_the_default():
    plan = plan_of("{seeds: ['3'], eta: [1e-3], haydock: {directions: 6}, " + silicon("") + "}")
    assert plan.samples() == [("aSi", 64, 3)]
    assert plan.config["eta"] == [0.001]
    assert plan.config["haydock"] == {"directions": 6, "broadening": 0.1, "omega_max": 30}


@pytest.mark.parametrize(
    "path",
    [*ROOT.glob("config/*.yaml"), *ROOT.glob("config/examples/*.yaml")],
    ids=lambda p: p.stem,
)
def test_every_shipped_config_is_sound(path):
    assert Plan(read_yaml(path), ROOT).samples()


def test_the_paper_is_planned_within_the_wall_time(tmp_path):
    plan = Plan(read_yaml(ROOT / "config/paper.yaml"), ROOT)
    for name, size, seeds in (("aSi", 13824, 10), ("aSiC", 97336, 4), ("aSiO2", 139968, 4)):
        assert len(plan.seeds(SimpleNamespace(material=name, size=size))) == seeds
    big, small = (SimpleNamespace(material="aSiO2", size=size) for size in (139968, 1536))
    assert plan.legs(big) > 1
    assert plan.runtime("quench")(big, 1) <= plan.config["cluster"]["max_runtime"]
    for resource in (plan.memory("haydock"), plan.runtime("haydock")):
        assert resource(small, 1) < resource(big, 1) < resource(big, 2)
    listing = snakemake(tmp_path, "-n", "-q", "rules", "--configfile", ROOT / "config/paper.yaml")
    assert re.search(rf"\nmodes +{len(plan.samples()) - 8}\n", listing)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: [1]", "Did you mean 'seeds'"),
        (silicon("potential: GaN.tersoff"), "no entry for Si"),
        ("{diagonalise_up_to: 512000, materials: {aSi: {sizes: [512000]}}}", "GB of memory"),
    ],
)
def test_snakemake_stops_with_the_message_alone(text, message, tmp_path):
    (tmp_path / "bad.yaml").write_text(text)
    output = snakemake(tmp_path, "--cores", "1", "--configfile", tmp_path / "bad.yaml", check=False)
    assert message in output
    assert "Traceback" not in output
    assert not list(tmp_path.glob("results/*"))
