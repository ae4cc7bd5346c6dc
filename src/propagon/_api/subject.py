"""A glass with the means to get its force constants."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import xarray as xr
from ase import Atoms

from propagon._api.source import Source
from propagon._api.structure import checked_atoms, lammps_potential
from propagon._core.errors import PropagonError
from propagon._forces.seam import Model, evaluator, open_session
from propagon._glass.fit import warn_of_better_order
from propagon._glass.shape import SHAPE, require_bulk, shape_of
from propagon._models import make_model, needs_calorine
from propagon._models.trial import tried_calculator
from propagon._runtime.progress import log
from propagon._stages import costs, forces
from propagon._stages.glass import element_masses, supplied_glass

_OF_A_POTENTIAL = "potential", "pair_style", "pair_coeff", "charges", "units"
#: A source that gives no stress has no pressure.
_CHECKS = "max_force", "rms_displacement", "first_force", "energy_drop", "pressure"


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
    model: Model
    anharmonic = True

    @cached_property
    def work(self) -> costs.Workload:
        return costs.workload_of(self.atoms, self.model)

    def relaxed(self) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
        atoms = self.atoms
        glass = supplied_glass(
            atoms, self.model, formula=atoms.get_chemical_formula(), masses=element_masses(atoms)
        )
        log.info("relaxing %d atoms", len(atoms))
        relaxed, second = forces.relax_stage(glass, self.model)
        checks = relaxed[[name for name in _CHECKS if name in relaxed]].assign(
            density=glass.density, size=len(atoms)
        )
        return relaxed, second, checks

    def third_order(self, relaxed: xr.Dataset) -> xr.Dataset:
        return forces.third_order_stage(relaxed, self.model)


def _require_one_source(source: Source) -> None:
    if source.calculator is None:
        if source.cutoff is not None:
            raise PropagonError(
                "cutoff belongs to a calculator; a potential's file or pair style states its own."
            )
        return
    given = [name for name in _OF_A_POTENTIAL if getattr(source, name) is not None]
    if given := [name for name in given if name != "units" or source.units != "metal"]:
        raise PropagonError(
            f"Give either a calculator or a potential: calculator cannot go with "
            f"{' or '.join(given)}."
        )


def _outside_lammps(glass: Atoms, atoms: Atoms, source: Source) -> Model:
    """A calculator or a NEP model, with the checks that a LAMMPS potential gets."""
    model: Model
    if source.calculator is not None:
        model = tried_calculator(glass, atoms, source.calculator, source.cutoff)
    else:
        words = source.pair_style, source.potential, source.pair_coeff, source.charges
        model = make_model(sorted(atoms.symbols.species()), *words, units=source.units)
    with open_session(model, atoms) as session:
        if not np.isfinite(session.forces(atoms.positions)).all():
            raise PropagonError("The potential gives no finite forces for this structure.")
        if session.cutoff() < atoms.info[SHAPE].link:
            atoms.info[SHAPE] = shape_of(atoms, session.cutoff())
            require_bulk(atoms.info[SHAPE], source.volume is not None)
    warn_of_better_order(glass.info, atoms, evaluator(model))
    return model


def subject_of(glass: Atoms, source: Source) -> Subject:
    if source.force_constants is not None:
        from propagon._imported.subject import imported_subject

        return imported_subject(glass, source)
    _require_one_source(source)
    atoms = checked_atoms(glass, source)
    words = source.pair_style, source.potential, source.pair_coeff
    if source.calculator is not None or needs_calorine(*words):
        return _Computed(atoms, _outside_lammps(glass, atoms, source))
    return _Computed(atoms, lammps_potential(glass, atoms, source))
