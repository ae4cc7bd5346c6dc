import re
import shlex
import shutil

import ase.io
import numpy as np
import pandas as pd
import pytest
from conftest import DATA, ROOT, SILICON_FILE, rattled
from numpy.testing import assert_allclose

import propagon
from propagon._interface.commands.main import main
from propagon._potentials.lammps.files import find_potential_file
from propagon._potentials.lammps.potential import make_potential
from propagon._potentials.lammps.session import LammpsSession

QUICK = ["--linewidths", "none", "--temperature", "300", "--eta", "0.5"]
POTENTIAL = ["--pair-style", "tersoff", "--potential", "SiC.tersoff"]


@pytest.fixture(autouse=True)
def in_a_folder_with_glasses(tmp_path, monkeypatch, silicon):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SILICON_FILE, "glass.xyz")
    for name, position in (("overlap", silicon.positions[1] + 0.01), ("nan", np.nan)):
        broken = silicon.copy()
        broken.positions[0] = position
        ase.io.write(f"{name}.xyz", broken)
    ase.io.write("bare.xyz", silicon, format="xyz")
    (tmp_path / "cut.xyz").write_text(SILICON_FILE.read_text()[:5000])


def test_kappa_writes_what_it_prints(capsys, tmp_path):
    outputs = ["-o", "k.nc", "--csv", "k.csv", "--plot", "k.png"]
    assert main(["kappa", "glass.xyz", *POTENTIAL, *QUICK, *outputs]) == 0
    assert "0.8643" in capsys.readouterr().out
    result = propagon.open_dataset("k.nc")
    assert result.kappa_af.dims == ("temperature", "eta")
    assert all({"units", "long_name"} <= set(v.attrs) for v in result.variables.values())
    assert_allclose(pd.read_csv("k.csv")["kappa_af_eta_0.5"], result.kappa_af[:, 0])
    assert (tmp_path / "k.png").read_bytes().startswith(b"\x89PNG")


def test_damping(capsys, tmp_path):
    assert (
        main(
            ["damping", "glass.xyz", *POTENTIAL, "-o", "d.nc", "--csv", "d.csv", "--plot", "d.pdf"]
        )
        == 0
    )
    result = propagon.open_dataset("d.nc")
    assert result.damping.dims == result.omega_peak.dims == ("branch", "q")
    assert f"c_T = {float(result.sound_speed.sel(branch='T')):.0f}" in capsys.readouterr().out
    assert len(pd.read_csv("d.csv")) == result.damping.count()
    assert (tmp_path / "d.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("overlap.xyz", "atoms 1 and 2 overlap"),
        ("nan.xyz", "NaN"),
        ("bare.xyz", "no cell"),
        ("cut.xyz", "truncated"),
        ("absent.xyz", "No such file"),
        ("glass.xyz --potential GaN.tersoff", "no entry for Si"),
        ("glass.xyz --potential SiC.tersof", "Did you mean 'SiC.tersoff'"),
        ("glass.xyz --pair-style tersof", "Did you mean 'tersoff'"),
        ("glass.xyz --pair-style tersoff/table", "smooth"),
        ("glass.xyz --pair-style 'buck/coul/long 10'", "charges"),
        ("glass.xyz --pair-style 'coul/dsf 0.2 8'", "charges"),
        ("glass.xyz --pair-style sw", "is for pair style tersoff"),
        ("glass.xyz --elements C", "holds Si"),
        ("glass.xyz --temperature -5", "temperature must be positive"),
        ("glass.xyz --eta nan", "eta must be positive"),
        ("glass.xyz --masses Ge=70", "does not hold"),
        ("glass.xyz -o nowhere/out.nc", "no folder"),
        ("glass.xyz -o .", "folder"),
        ("glass.xyz --csv glass.xyz", "also an input"),
        ("glass.xyz --plot k.doc", "png"),
        ("glass.xyz --pair-style 'tersoff\nshell touch out.nc'", "single line"),
        ("glass.xyz --pair-coeff '* * {potential} $(1)'", "cannot stand"),
        ("glass.xyz --elements 'Si;'", "not a chemical element"),
        ("glass.xyz --elements Si,C", "no commas"),
    ],
)
def test_bad_input(arguments, cause, capsys, tmp_path):
    before = sorted(tmp_path.iterdir())
    assert main(["kappa", *POTENTIAL, "-o", "out.nc", *shlex.split(arguments)]) == 1
    message = capsys.readouterr().err
    assert cause in message
    assert message.count("\n") == 1
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("glass.xyz --potental SiC.tersoff", "'--potential'? (see propagon kappa --help)"),
        ("glass.xyz --pair_style=tersoff", "'--pair-style'?"),
        ("--elements Si glass.xyz", "Name its file first"),
    ],
)
def test_a_mistyped_command_line_says_what_to_change(arguments, advice, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["kappa", *arguments.split()])
    assert advice in capsys.readouterr().err


def test_a_forgotten_potential_is_named(capsys):
    assert main(["kappa", "glass.xyz"]) == 1
    assert "No potential was given" in capsys.readouterr().err


def test_a_log_gets_progress_only_on_request(capsys):
    for flags, shown in (([], False), (["-v"], True)):
        assert main(["kappa", "glass.xyz", *POTENTIAL, *QUICK, *flags]) == 0
        assert ("relaxing 216 atoms" in capsys.readouterr().err) == shown


def test_only_a_metal_is_told_of_its_electrons(capsys):
    ase.io.write("copper.xyz", rattled("Cu", "fcc", 3.6, repeat=3, amplitude=0.02))
    for arguments, told in (("copper.xyz Cu_u3.eam", True), ("glass.xyz SiC.tersoff", False)):
        glass, potential = arguments.split()
        assert main(["kappa", glass, "--potential", potential, *QUICK]) == 0
        assert ("electrons" in capsys.readouterr().out) == told


def test_any_name_of_a_potential_file_stays_a_name(capsys):
    name = "my \"own\" $x #1 & 'Si'\n.tersoff"
    shutil.copy(find_potential_file("SiC.tersoff"), name)
    assert main(["kappa", "glass.xyz", "--potential", name, *QUICK]) == 0
    assert "0.8643" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["kappa", "damping"])
def test_a_job_too_large_is_refused(command, capsys, monkeypatch):
    monkeypatch.setenv("PROPAGON_MEMORY_GB", "0.1")
    assert main([command, "glass.xyz", *POTENTIAL]) == 1
    assert re.search(r"needs about [\d.]+ GB.*smaller glass", capsys.readouterr().err)


def test_type_numbers_need_an_order_and_names_do_not():
    carbide = rattled("SiC", "zincblende", 4.4)
    with pytest.raises(propagon.PropagonError, match="--elements"):
        propagon.kappa(carbide, pair_style="lj/cut 5", pair_coeff=["1 1 1 2", "2 2 1 1"])
    forces = []
    for order in (["Si", "C"], ["C", "Si"]):
        with LammpsSession(
            carbide, make_potential(order, "tersoff", None, "* * SiC.tersoff Si C")
        ) as session:
            forces.append(session.forces(carbide.positions))
    assert_allclose(*forces, atol=1e-10)


def test_init_overwrites_nothing(capsys, tmp_path):
    assert main(["init", "study"]) == 0
    edited = tmp_path / "study/config/config.yaml"
    assert edited.read_text() == (ROOT / "config/config.yaml").read_text()
    edited.write_text("mine")
    assert main(["init", "study"]) == 1
    assert edited.read_text() == "mine"


def test_estimate_of_the_paper():
    assert (
        main(["estimate", "--configfile", str(ROOT / "config/paper.yaml"), "--csv", "e.csv"]) == 0
    )
    table = pd.read_csv("e.csv").set_index(["material", "atoms", "stage"]).sort_index()
    assert table.loc["aSiO2", 139968, "quench"].core_hours > 1000
    assert "modes" not in table.loc["aSiO2", 139968].index


@pytest.mark.parametrize("command", ["kappa", "damping", "init", "estimate"])
def test_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"example:\n  propagon {command}" in capsys.readouterr().out


def test_the_examples_in_the_readme(tmp_path, capsys):
    shutil.copytree(DATA / "reference", tmp_path / "tests/data/reference")
    readme = (ROOT / "README.md").read_text().replace("\\\n", "")
    commands = re.findall(
        r"(?m)^propagon ((?:kappa|damping|bulk|init|estimate) .*?)(?: +#.*)?$", readme
    )
    (program,) = re.findall(r"(?s)```python\n(.*?)```", readme)
    assert len(commands) >= 2
    for command in commands:
        assert main(shlex.split(command)) == 0
    capsys.readouterr()
    exec(program, {})
    assert capsys.readouterr().out.strip() == program.rsplit("# ", 1)[1].strip()
