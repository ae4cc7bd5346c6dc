"""A glass whose force constants come from files: no potential, and no relaxation."""

import math
import os
from dataclasses import dataclass
from functools import cached_property

import xarray as xr
from ase import Atoms

from propagon._api.source import Source
from propagon._api.structure import checked_atoms
from propagon._core.errors import PropagonError
from propagon._forces.third_order import ThirdOrder
from propagon._imported.folder import File, find_files
from propagon._imported.second import Harmonic, read_second
from propagon._imported.third import read_third
from propagon._records import codecs
from propagon._records.store import stamp
from propagon._records.structures import atoms_record
from propagon._stages import costs
from propagon._stages.glass import element_masses, glass_checks

_OF_A_POTENTIAL = "potential", "pair_style", "pair_coeff", "calculator", "cutoff", "charges"


@dataclass(frozen=True)
class Imported:
    """The third-order file is read only when it is asked for."""

    harmonic: Harmonic
    third_file: File | None
    model = None

    @property
    def atoms(self) -> Atoms:
        return self.harmonic.second.atoms

    @property
    def anharmonic(self) -> bool:
        return self.third_file is not None

    @property
    def work(self) -> costs.Workload:
        """Triplets count once they are read; reading them checks the memory itself."""
        count, third = len(self.atoms), vars(self).get("_third")
        return costs.Workload(
            atoms=count,
            blocks=len(self.harmonic.second.blocks_pcc) / count,
            triplets=len(third.first_t) / count if third else 0.0,
            force_seconds=0.0,
            omega_top=800 / math.sqrt(self.atoms.get_masses().min()),
            stored=True,
        )

    @cached_property
    def _third(self) -> ThirdOrder:
        if self.third_file is None:
            folder = self.harmonic.file.path.parent
            raise PropagonError(
                f"Linewidths need third-order force constants, and {folder} holds only "
                "second-order ones, which give Allen-Feldman's κ and the damping."
            )
        return read_third(self.third_file, self.harmonic)

    def relaxed(self) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
        atoms, second, file = self.atoms, self.harmonic.second, self.harmonic.file.describe()
        glass, masses = glass_checks(atoms, None), element_masses(atoms)
        origin = {"lammps_version": "none", "potential_sha256": file["sha256"], "parameters": "{}"}
        given = {"second_order": file, "formula": atoms.get_chemical_formula(), "masses": masses}
        relaxed = stamp(atoms_record(atoms).assign(second.checks), origin, **given)
        checks = relaxed[list(second.checks)].assign(density=glass.density, size=len(atoms))
        return relaxed, stamp(codecs.second_order_record(second), origin, **given), checks

    def third_order(self, relaxed: xr.Dataset) -> xr.Dataset:
        record = codecs.third_order_record(self.atoms, self._third)
        assert self.third_file
        file = self.third_file.describe() | self._third.checks
        record = record.assign_attrs(force_constant_method="imported")
        return stamp(record, relaxed.attrs, third_order=file)


def imported_subject(glass: Atoms, source: Source) -> Imported:
    if given := [name for name in _OF_A_POTENTIAL if getattr(source, name) is not None]:
        raise PropagonError(
            f"Give either force constants or a potential: force_constants cannot go with "
            f"{' or '.join(given)}."
        )
    if source.units not in (None, "metal", "real"):
        raise PropagonError(f"units must be metal or real; got {source.units!r}.")
    if not isinstance(source.force_constants, str | os.PathLike) or source.force_constants == "":
        raise PropagonError(f"force_constants must name a folder; got {source.force_constants!r}.")
    atoms = checked_atoms(glass, source)
    second_file, third_file = find_files(source.force_constants, len(atoms))
    return Imported(read_second(second_file, atoms, source.units), third_file)
