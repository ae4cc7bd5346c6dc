"""The only part of the package that talks to LAMMPS."""

from propagon._lammps import forces  # noqa: F401  (registers LAMMPS with `open_session`)
