"""A glass with the means to get its force constants."""

from dataclasses import dataclass
from typing import Any, Protocol

import xarray as xr
from ase import Atoms

from propagon._api.source import Source
from propagon._api.structure import checked_atoms, lammps_potential
from propagon._lammps.potential import Potential
from propagon._runtime.progress import log
from propagon._stages import costs, forces
from propagon._stages.glass import supplied_glass


class Subject(Protocol):
    @property
    def atoms(self) -> Atoms: ...

    @property
    def model(self) -> Any:
        """What the stages take as their potential; None if the constants were imported."""

    @property
    def work(self) -> costs.Workload: ...

    @property
    def anharmonic(self) -> bool:
        """Whether third-order constants are to be had."""

    def relaxed(self) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
        """The minimum, its force constants, and the checks that every result carries."""

    def third_order(self, relaxed: xr.Dataset) -> xr.Dataset: ...


@dataclass(frozen=True)
class _Computed:
    atoms: Atoms
    model: Potential
    anharmonic = True

    @property
    def work(self) -> costs.Workload:
        return costs.workload_of(self.atoms, self.model)

    def relaxed(self) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
        atoms = self.atoms
        glass = supplied_glass(
            atoms, self.model, formula=atoms.get_chemical_formula(), masses=_masses(atoms)
        )
        log.info("relaxing %d atoms", len(atoms))
        relaxed, second = forces.relax_stage(glass, self.model)
        checks = relaxed[["max_force", "rms_displacement"]].assign(
            density=glass.density, size=len(atoms)
        )
        return relaxed, second, checks

    def third_order(self, relaxed: xr.Dataset) -> xr.Dataset:
        return forces.third_order_stage(relaxed, self.model)


def _masses(atoms: Atoms) -> dict[str, float]:
    elements = sorted(atoms.symbols.species())
    return {e: round(float(atoms.get_masses()[atoms.symbols == e].mean()), 6) for e in elements}


def subject_of(glass: Atoms, source: Source) -> Subject:
    atoms = checked_atoms(glass, source)
    return _Computed(atoms, lammps_potential(glass, atoms, source))
