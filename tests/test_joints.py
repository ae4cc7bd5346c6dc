"""Guards that span the inputs, the potentials and the methods."""

from dataclasses import replace

import pytest
from ase.build import bulk
from conftest import DATA, ROOT, TERSOFF

import propagon
from propagon._config.resolve import model_of, resolve
from propagon._forces.third_order import fingerprint
from propagon._glass.protocol import Stage
from propagon._glass.quench import Recipe, quench
from propagon._lammps.potential import make_potential

UNUSED = DATA / "cases/unused_type.data"


def test_a_volume_cannot_scale_a_glass_that_fills_its_cell(silicon):
    with pytest.raises(propagon.PropagonError, match="fills its cell"):
        propagon.kappa(silicon, **TERSOFF, volume=500)
    slab = propagon.read_glass(DATA / "cases/slab.xyz")
    with pytest.warns(propagon.PropagonWarning, match="far from the"):
        propagon.kappa(slab, **TERSOFF, volume=500, linewidths="none")


def test_other_third_order_constants_never_meet_an_old_checkpoint(third):
    other = replace(third, blocks_tccc=1.01 * third.blocks_tccc)
    assert fingerprint(third, 648) == fingerprint(third, 648) != fingerprint(other, 648)


def test_a_corrected_wildcard_line_starts_the_quench_again(tmp_path):
    cell = bulk("NiP", "zincblende", a=4.6, cubic=True)

    def energy(unlike):
        lines = ["* * 0.04 1.95", unlike, "Ni Ni 0.08 2.2"]
        potential = make_potential(["P", "Ni"], "lj/smooth/linear 4.0", None, lines)
        recipe = Recipe(cell, 64, potential, [Stage("nvt", 300, 300, 20, 0.001)], 1, 20)
        return quench(recipe, tmp_path).trace["energy"][-1]

    assert energy("2 * 0.12 1.77") != energy("Ni * 0.12 1.77")


def test_a_type_with_no_atom_needs_no_charge_and_no_entry():
    glass = propagon.read_glass(UNUSED)
    asked = {"pair_style": "hybrid/overlay tersoff coul/dsf 0.2 4.0", "charges": {"Si": 0.0}}
    lines = ["* * tersoff SiC.tersoff Si", "* * coul/dsf"]
    result = propagon.kappa(
        glass, **asked, pair_coeff=lines, temperature=300, eta=0.5, linewidths="none"
    )
    assert result.kappa_af.item() == pytest.approx(0.8643, abs=2e-4)
    material = {"elements": ["Si", "O"], "potential": "SiC.tersoff", "glasses": [str(UNUSED)]}
    assert model_of(resolve({"materials": {"x": material}}, ROOT)["materials"]["x"]).elements == (
        "Si",
    )


def test_a_quench_in_real_units_is_refused_before_any_job():
    with pytest.raises(propagon.PropagonError, match="a quench needs"):
        resolve({"materials": {"aSi": {"sizes": [64], "units": "real"}}}, ROOT)


def test_charges_must_be_numbers():
    with pytest.raises(propagon.PropagonError, match="finite numbers"):
        make_potential(["Si"], "coul/dsf 0.2 5", None, "* *", {"Si": "a"})
