"""Melt and quench: from a crystal's unit cell to a glass."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from ase import Atoms

from propagon._core.arrays import Array
from propagon._core.errors import PropagonError
from propagon._glass.crystal import density, repeats_for
from propagon._glass.protocol import Stage
from propagon._lammps import dynamics
from propagon._lammps.potential import Potential
from propagon._runtime.checkpoints import Checkpoints, digest
from propagon._runtime.files import PathLike

#: A sample has boiled when its density falls below this share of the crystal's.
_BOILED = 0.5


@dataclass(frozen=True)
class Recipe:
    """All that a glass depends on, but for the number of ranks."""

    unit_cell: Atoms
    size: int
    potential: Potential
    stages: Sequence[Stage]
    seed: int
    checkpoint_steps: int

    def describe(self) -> dict[str, Any]:
        return {
            "unit_cell": {
                "symbols": self.unit_cell.get_chemical_symbols(),
                "masses": self.unit_cell.get_masses().tolist(),
                "cell": self.unit_cell.cell.array.round(10).tolist(),
                "positions": self.unit_cell.positions.round(10).tolist(),
            },
            "size": self.size,
            "potential": self.potential.describe(),
            "stages": [asdict(stage) for stage in self.stages],
            "seed": self.seed,
            "checkpoint_steps": self.checkpoint_steps,
        }


@dataclass(frozen=True)
class Quenched:
    """The last configuration, the columns of `dynamics.TRACE`, and the pair style of the MD."""

    atoms: Atoms
    trace: dict[str, Array]
    pair_style: str


def quench(
    recipe: Recipe,
    checkpoint_root: PathLike,
    ranks: int = 1,
    launcher: str = "mpiexec",
    share: float = 1.0,
) -> Quenched:
    """Run the protocol, or go on with it, until `share` of its steps are done."""
    crystal = recipe.unit_cell.repeat(repeats_for(recipe.unit_cell, recipe.size))
    probe = crystal if len(crystal) < 500 else recipe.unit_cell.repeat(2)
    run = dynamics.Run(
        crystal=crystal,
        potential=dynamics.fastest_variant(probe, recipe.potential),
        stages=list(recipe.stages),
        seed=recipe.seed,
        checkpoint_steps=recipe.checkpoint_steps,
        checkpoints=Checkpoints(checkpoint_root, digest(recipe.describe())),
        last_step=int(np.ceil(share * sum(stage.steps for stage in recipe.stages))),
        boiling_density=_BOILED * density(crystal),
        ranks=ranks,
    )
    dynamics.advance(run, launcher)
    state = run.checkpoints.latest()
    if state is None:
        raise PropagonError(f"The quench left no sound checkpoint in {run.checkpoints.folder}.")
    trace = dict(zip(dynamics.TRACE, state["trace"].T, strict=True))
    if trace["density"][-1] < run.boiling_density:
        raise PropagonError(
            f"The sample boiled: its density fell from {density(crystal):.2f} to "
            f"{trace['density'][-1]:.2f} g/cm³ near {trace['temperature'][-1]:.0f} K. Melt at "
            "fixed volume (nvt), start npt at a lower temperature, and check the potential."
        )
    if state["step"] < run.last_step:
        raise PropagonError(f"The last checkpoint in {run.checkpoints.folder} cannot be read.")
    glass = crystal.copy()
    glass.set_cell(state["cell"])
    glass.set_scaled_positions(state["scaled"] % 1.0)
    return Quenched(glass, trace, " ".join(run.potential.style))
