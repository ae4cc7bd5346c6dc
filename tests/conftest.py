import json
import os
import subprocess
import sys
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import bulk
from hypothesis import settings

from propagon._force_constants.second_order import second_order
from propagon._force_constants.third_order import third_order
from propagon._physics.linewidths.golden_rule import Delta
from propagon._physics.linewidths.of_modes import linewidths
from propagon._physics.vibrations.modes import normal_modes
from propagon._potentials.lammps.potential import make_potential

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests/data"
SILICON_FILE = DATA / "reference/aSi_216.xyz"
TERSOFF = {"pair_style": "tersoff", "potential": "SiC.tersoff"}
SILICON = make_potential(["Si"], **TERSOFF)
SILICA = make_potential(["Si", "O"], "vashishta", "SiO.1990.vashishta")
#: BKS silica with an Ewald sum, as a coul/long style and as tables made with gewald 0.5.
EWALD_FILE = DATA / "cases/silica_ewald.data"
BUCKINGHAM = ["Si O buck 18003.7572 0.205205 133.5381", "O O buck 1388.773 0.362319 175.0"]
BKS = {
    "pair_style": "buck/coul/long 5.5 10",
    "pair_coeff": ["Si Si 0 1 0", *(line.replace("buck ", "") for line in BUCKINGHAM)],
    "charges": {"Si": 2.4, "O": -1.2},
}
BKS_TABLES = BKS | {
    "pair_style": "hybrid/overlay buck 5.5 table spline 5000 pppm",
    "pair_coeff": [
        *BUCKINGHAM,
        *(
            f"{pair.replace('-', ' ')} table {DATA}/cases/ewald_real.table {pair}"
            for pair in ("Si-Si", "Si-O", "O-O")
        ),
    ],
}
ROOM = np.array([300.0])

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def reference(name):
    values = json.loads((DATA / f"reference/{name}.json").read_text())
    return ase.io.read(DATA / f"reference/{name}.xyz"), values


def rattled(formula, structure, a, repeat=2, amplitude=0.1):
    atoms = bulk(formula, structure, a=a, cubic=True).repeat(repeat)
    atoms.rattle(amplitude, seed=1)
    return atoms


def contracted(third, vectors, one, first):
    return np.concatenate(list(third.contraction(vectors)(vectors[one], first)))


def snakemake(folder, *arguments, check=True):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-d", folder]
    command += ["--scheduler", "greedy"]  # the default starts a solver for each job
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SLURM")}
    done = subprocess.run(
        [*command, *map(str, arguments)], capture_output=True, text=True, env=environment
    )
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="session")
def silicon():
    return reference("aSi_216")[0]


@pytest.fixture(scope="session")
def second(silicon):
    return second_order(silicon, SILICON)


@pytest.fixture(scope="session")
def third(silicon):
    return third_order(silicon, SILICON)


@pytest.fixture(scope="session")
def modes(second):
    return normal_modes(second)


@pytest.fixture(scope="session")
def exact_widths(third, modes):
    return linewidths(third, modes, Delta(), np.ones(len(modes.omega_m), bool))
