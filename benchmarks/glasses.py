"""The glasses that are timed. Tiled ones are fit for timing only."""

from pathlib import Path

from ase import Atoms

from propagon import read_glass
from propagon._forces.relax import in_spatial_order, relax
from propagon._lammps.potential import Potential, make_potential
from propagon._records.store import open_dataset, origin, save, stamp
from propagon._records.structures import atoms_from, atoms_record

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results/performance"
POTENTIALS: dict[str, Potential] = {
    "aSi": make_potential(["Si"], "tersoff", "SiC.tersoff"),
    "aSiC": make_potential(["Si", "C"], "vashishta", "SiC.vashishta"),
    "aSiO2": make_potential(["Si", "O"], "vashishta", "SiO.1990.vashishta"),
}


def quenched(material: str, size: int) -> Atoms:
    return read_glass(ROOT / f"resources/glasses/{material}/{size}/seed1.xyz.gz")


def relaxed(material: str, size: int) -> Atoms:
    """A reference glass, a tiling of the silica one, or a shipped glass at its minimum."""
    if material == "aSiO2":
        cell = read_glass(ROOT / "tests/data/reference/aSiO2_648.xyz")
        return in_spatial_order(cell.repeat(round((size / 648) ** (1 / 3))))
    if size == 216:
        return in_spatial_order(read_glass(ROOT / "tests/data/reference/aSi_216.xyz"))
    path, potential = RESULTS / f"{material}_{size}.nc", POTENTIALS[material]
    if not path.exists():
        minimum = relax(quenched(material, size), potential)
        save(stamp(atoms_record(minimum.atoms), origin(potential)), path)
    return atoms_from(open_dataset(path))
